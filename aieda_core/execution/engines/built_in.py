"""The built-in steps as steps of `flow.json`: their parameters, what they depend on, and carrying one out."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from aieda_core.base.errors import InputError, one_of
from aieda_core.base.files import draft_of, value_digest
from aieda_core.base.progress import progress
from aieda_core.base.settings import Settings
from aieda_core.build import BuildParameters, BuildStep
from aieda_core.formats import Inputs, Kind, read_head
from aieda_core.pipeline import function_digest
from aieda_core.workspace import ConfigFiles, Folders, digests_with_includes, listed_files, path_entries

#: The settings of a run that are also parameters of a build, so that a layout is timed and routed as it was made.
SHARED_SETTINGS = {
    "clock_period": "clock_period",
    "sdc_env": "sdc_env",
    "sdc_folders": "sdc_folders",
    "min_layer": "route_min_layer",
    "max_layer": "route_max_layer",
}
_PORT_DELAY = 0.2  # of the period
_CLOCK_SDC = """# Generated from the parameters clock and clock_period. The ports' delays are a fifth of the period.
create_clock -name clock -period {period:g} [get_ports {{{port}}}]
foreach port [all_inputs] {{
  if {{[get_full_name $port] ne {{{port}}}}} {{ set_input_delay {delay:g} -clock clock $port }}
}}
set_output_delay {delay:g} -clock clock [all_outputs]
"""


def checked_parameters(values: Mapping[str, Any], path: Path | None = None) -> BuildParameters:
    """Refuse unknown names and bad values. None stands for the default."""
    values = {name: value for name, value in values.items() if value is not None}
    for name in values:
        one_of(name, "parameter", BuildParameters.model_fields, "docs/reference/parameters.md lists them")
    try:
        return BuildParameters.model_validate(values)
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{fault['loc'][0]}: {fault['msg']}, not {values[str(fault['loc'][0])]!r}", path) from None


def stored_parameters(folders: Folders) -> BuildParameters:
    """Return those of `parameter.json`. Its other names may be for the user's scripts."""
    file = ConfigFiles(folders).parameters
    values = file.read().as_json()
    return checked_parameters(
        {name: values[name] for name in values if name in BuildParameters.model_fields}, file.path
    )


def settings_of(parameters: BuildParameters) -> dict[str, Any]:
    return {setting: getattr(parameters, name) for setting, name in SHARED_SETTINGS.items()}


def built_in_digest(step: BuildStep, inputs: Inputs, parameters: BuildParameters) -> str:
    """Return a digest of all that a step's result depends on. It is the same in every workspace."""
    settings = Settings(sdc_env=parameters.sdc_env, sdc_folders=parameters.sdc_folders)
    files = {
        kind.value: [digest for file in files for _, digest in digests_with_includes(kind, file, settings)]
        for kind, files in _read_by(step, inputs).items()
    }
    code = [function_digest(step.function), function_digest(carry_out)]
    return value_digest([step.name, code, files, parameters.model_dump(mode="json", include=set(step.parameters))])


def carry_out(step: BuildStep, inputs: Inputs, parameters: BuildParameters, outputs: Mapping[Kind, Path]) -> list[str]:
    """Write the step's outputs, and return its warnings."""
    from aieda_core.build import run_built_in

    return run_built_in(step, _read_by(step, inputs), parameters, outputs[Kind.DEF], outputs[Kind.VERILOG])


def _read_by(step: BuildStep, inputs: Inputs) -> Inputs:
    """Return the inputs that a step reads. With a DEF, the netlist beside it plays no part."""
    unread = [*(() if step.is_timed else (Kind.SDC, Kind.RC)), Kind.VERILOG if inputs.get(Kind.DEF) else Kind.DEF]
    return {kind: files for kind, files in inputs.items() if kind not in unread}


def update_clock_sdc(folders: Folders) -> None:
    """Make an SDC from the parameters `clock` and `clock_period`, unless the user has one."""
    parameters, listed, own = (
        stored_parameters(folders),
        listed_files(folders.config),
        folders.root / "input" / "clock.sdc",
    )
    if any(file.resolve() != own.resolve() for file in listed.get(Kind.SDC, ())):
        if parameters.clock:
            progress.warning("The parameter clock has no effect, since the design has an SDC.")
        return
    if not (parameters.clock and parameters.clock_period):
        if parameters.clock or parameters.clock_period:
            raise InputError("without an SDC, give both clock=PORT and clock_period=NS")
        return
    if not re.fullmatch(r"[\w$.\[\]]+", parameters.clock):
        raise InputError(f"clock: expected the name of a port, not {parameters.clock!r}")
    period = parameters.clock_period / _nanoseconds_in_a_unit(listed[Kind.LIBERTY][0])
    text = _CLOCK_SDC.format(port=parameters.clock, period=period, delay=_PORT_DELAY * period)
    if not (own.is_file() and own.read_text("utf-8") == text):
        with draft_of(own) as draft:
            draft.write_text(text, "utf-8")
    ConfigFiles(folders).paths.update(**path_entries({Kind.SDC: (own,)}, folders.config))


def _nanoseconds_in_a_unit(liberty: Path) -> float:
    """Return the first library's unit of time in ns, which is what an SDC counts in."""
    unit = re.search(rb'\btime_unit\s*:\s*"?\s*([\d.]+)\s*([munpf]?)s', read_head(liberty, 2**22), re.IGNORECASE)
    return float(unit[1]) * 1e3 ** (3 - b" munpf".index(unit[2].lower() or b" ")) if unit else 1.0
