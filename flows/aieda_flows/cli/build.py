"""Making a layout."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from aieda_core.base.settings import Settings
from aieda_core.workspace import DEFAULT_TOOL, Folders, assigned
from aieda_flows.cli.options import (
    Assignments,
    EachPath,
    Flag,
    PluginOption,
    ScenarioOption,
    SettingOptions,
    kinds_named,
)


def build(
    workspace: Path,
    /,
    *files: EachPath,
    paths: Path | None = None,
    assignments: Assignments = None,
    first: Annotated[str | None, Parameter(name="--from")] = None,
    until: str | None = None,
    rc: Path | None = None,
    without: str = "",
    tool: str = DEFAULT_TOOL,
    direct: Flag = False,
    force: Flag = False,
    scenario: ScenarioOption = None,
    plugin: PluginOption = None,
    settings: SettingOptions = None,
) -> None:
    """Lay out RTL or a netlist, and make datasets of it. The layouts are for data and experiments, not for tape-out.

    Args:
        workspace: The folder for the results. It is made if it is missing.
        files: RTL, a netlist or a DEF, with the SDC and the kit's LEF and Liberty files; or folders of them.
        paths: A path.json that lists such files. Its "parameters" count as --set.
        assignments: NAME=VALUE, such as seed=3 or core_utilization=0.6. May be repeated.
        first: The step at which the DEF that is given goes on. Without a design, a step to run again.
        until: The last step: synthesis, floorplan, PDN, fixFanout, place, CTS, optDrv, optSetup, optHold,
            legalization, route or filler.
        rc: Per-layer resistance and capacitance: an OpenRCX rule file, a setRC.tcl or a calibration.
        without: Kinds of stored or listed input to leave out, such as sdc.
        tool: The folder under output/ for the datasets.
        direct: Run without Prefect.
        force: Replace files that this program did not write, and a flow of scripts.
        scenario: NAME=FILE,FILE,... for the datasets' timing and power under other conditions too.
        plugin: A Python file with steps of your own. It may be given several times.
    """
    from aieda_core.execution import Build, prepare_build, with_system_verilog
    from aieda_core.formats import from_words
    from aieda_core.pipeline import using_plugins
    from aieda_core.workspace import Request
    from aieda_flows.cli.display import progress_display
    from aieda_flows.cli.running import carry_out_flow

    folders = Folders(workspace.expanduser().absolute(), tool)
    with using_plugins(plugin or ()):
        named, left_out = with_system_verilog(files), kinds_named(without)
        scenarios = from_words(scenario) if scenario else None
        request = Request(folders, named, paths, rc, left_out, None, settings or Settings(), force, scenarios=scenarios)
        with progress_display():
            request, redo_from = prepare_build(Build(request, assigned(assignments), first, until))
        carry_out_flow(request, redo_from, None, direct, "build")


COMMANDS = (build,)
