"""`aieda eval`."""

import re
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from aieda_core.base.errors import InputError, collect_warnings
from aieda_flows.cli.messages import printable
from aieda_flows.cli.options import EachPath, Flag

if TYPE_CHECKING:
    from aieda_core.editing import Evaluation, Plan


def evaluate(
    *files: EachPath,
    rc: Path | None = None,
    out: Path | None = None,
    models: str | None = None,
    maps: str | None = None,
    bins: str | None = None,
    region: Literal["core", "die"] | None = None,
    force: Flag = False,
) -> None:
    """Print a design's wirelength, congestion and timing, and write heat maps and the timing report.

    Args:
        files: Design files or folders of them, in any order; or iEDA's iEval JSON file, to which others are added.
        rc: Per-layer resistance and capacitance: OpenRCX's rule file, a setRC.tcl or a calibration.
        out: The folder for the results. If left out, those of the iEval file, else ./evaluation.
        models: Wirelength models, such as hpwl,steiner or kHPWL; or none. If left out, all that the files allow.
        maps: Maps, such as cell_density,rudy,overflow; or none. If left out, all that the files allow.
        bins: Columns and rows of the maps, such as 256 or 128x64. If left out, those of the iEval file, else 64.
        region: What the bins cover. If left out, the core.
        force: Replace files that this program did not write.
    """
    from aieda_core.base.errors import one_of
    from aieda_core.base.settings import Settings
    from aieda_core.editing import Evaluation, Evaluator, file_contents, model_name, read_design, save_files
    from aieda_flows.cli.display import progress_display

    options: dict[str, Any] = {"out": out.expanduser(), "plots": None} if out else {}
    if models is not None:
        options["models"] = tuple(one_of(model_name(name), "model", Evaluator.MODELS) for name in _listed(models))
    if maps is not None:
        options["maps"] = tuple(one_of(name, "map", Evaluator.MAPS) for name in _listed(maps))
    options |= ({} if bins is None else {"bins": _bin_counts(bins)}) | ({"region": region} if region else {})
    with progress_display(), collect_warnings() as warnings:
        plan = replace(_plan((*files, rc) if rc else files), **options)
        evaluation = Evaluation(Evaluator(read_design(plan.files, Settings()), gcell_size=plan.gcell_size), plan)
        folders = file_contents(evaluation, plan)
    save_files(folders, force)
    _show(evaluation, warnings, list(folders))


def _plan(files: tuple[Path, ...]) -> "Plan":
    from aieda_core.editing import Plan, read_config
    from aieda_core.formats import kind_of

    # A calibration is JSON too.
    configs = [file for file in files if file.suffix.lower() == ".json" and not kind_of(file.expanduser())]
    if not files or len(configs) > 1:
        raise InputError("name a design's files, or one iEval JSON file")
    plan = read_config(configs[0].expanduser()) if configs else Plan()
    return replace(plan, files=(*plan.files, *(file for file in files if file not in configs)))


def _listed(names: str) -> list[str]:
    return [name for name in dict.fromkeys(map(str.strip, names.lower().split(","))) if name not in ("", "none")]


def _bin_counts(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"([1-9]\d{0,8})(?:[x,]([1-9]\d{0,8}))?", text.strip().lower())):
        raise InputError(f"--bins takes a number or two, such as 256 or 128x64, not {text!r}")
    return int(match[1]), int(match[2] or match[1])


def _show(evaluation: "Evaluation", warnings: list[str], folders: list[Path]) -> None:
    from rich.table import Column, Table

    from aieda_flows.cli.terminal import plain_console

    console = plain_console()
    table, topic = Table(Column(style="dim"), "", Column(justify="right"), "", box=None, show_header=False), ""
    for figure in evaluation.figures:
        value = f"{figure.value:,.2f}" if figure.unit == "µm" else f"{figure.value:,.6g}"
        table.add_row(figure.topic * (figure.topic != topic), printable(figure.name), value, figure.unit)
        topic = figure.topic
    console.print(printable(evaluation.design), style="bold")
    console.print(table)
    for warning in dict.fromkeys(warnings):
        console.print(f"warning: {printable(warning)}", style="yellow", soft_wrap=True)
    for cause, names in evaluation.left_out.items():
        console.print(f"Left out {', '.join(names)}: {printable(cause)}", soft_wrap=True)
    console.print(f"The results are in {' and '.join(printable(str(folder)) for folder in folders)}", soft_wrap=True)
