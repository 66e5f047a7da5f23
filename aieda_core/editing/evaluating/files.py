"""The files of an evaluation: figures and lengths as CSV, the timing report, and the maps."""

from pathlib import Path

import polars as pl

from aieda_core.editing.evaluating.evaluation import Evaluation
from aieda_core.editing.evaluating.plan import Plan
from aieda_core.editing.results import PATHS
from aieda_core.exports import names_as_text, timing_report
from aieda_core.report import heat_map_csv, heat_map_png


def file_contents(evaluation: Evaluation, plan: Plan) -> dict[Path, dict[str, bytes]]:
    """Return the content of every file by folder, so that nothing is written unless all can be."""
    schema = {"topic": pl.String(), "name": pl.String(), "value": pl.Float64(), "unit": pl.String()}
    reports = {
        "summary.csv": names_as_text(pl.DataFrame(evaluation.figures, pl.Schema(schema), orient="row")).write_csv()
    }
    if evaluation.net_lengths.width > 1:
        reports["wirelength.csv"] = names_as_text(evaluation.net_lengths).write_csv()
    if evaluation.timing:
        reports["timing.rpt"] = timing_report(evaluation.timing, PATHS)
    folders = {plan.out.resolve(): {name: text.encode() for name, text in reports.items()}}
    plots = folders.setdefault((plan.plots or plan.out).resolve(), {})
    for stem, title, unit, (x, y), values in evaluation.pictures:
        plots[f"{stem}.csv"] = heat_map_csv(values)
        plots[f"{stem}.png"] = heat_map_png(
            values, x / evaluation.dbu, y / evaluation.dbu, f"{evaluation.design}: {title}", unit
        )
    return folders
