"""Write the pages that follow from the declarations: `make docs`."""

from collections.abc import Iterable
from pathlib import Path

import polars as pl

from aieda_core.build.parameters import BuildParameters
from aieda_core.build.steps import STEPS
from aieda_core.pipeline.step import Declaration
from aieda_core.steps.registry import GRAPH
from aieda_core.tables.schema import Column
from aieda_core.tables.sweep import INDEX
from aieda_core.workspace.outputs import Output

_NOTICE = "<!-- Made by `make docs` from the declarations in {}. -->"


def tables_page() -> str:
    topics = {step.does: step.writes for steps in GRAPH.stages.values() for step in steps if step.writes}
    parts = [
        _NOTICE.format("aieda_core/tables"),
        "# Tables",
        "Each table is `output/<tool>/data/tables/<design stage>/<table>.parquet`. Geometry is in the DEF's database "
        "units (DBU; `design.dbu` of them make a µm), and all else is SI. Ids are row numbers and hold within one "
        "design stage; names are the key across design stages. A column is null only where its last field says so. "
        "[Known](../guides/learning.md#leaks) is the design stage from which its values can be had.",
    ]
    parts.append(
        "\n".join(
            f"- {topic}: {', '.join(f'[{t.name}](#{t.name})' for t in tables)}" for topic, tables in topics.items()
        )
    )
    for topic, tables in topics.items():
        parts.append(f"## {topic}")
        for table in tables:
            rows = [
                (f"`{c.name}`", _type(c), c.unit, str(table.known[c.name]), c.meaning, c.null) for c in table.columns
            ]
            parts += [
                f"### {table.name}",
                table.meaning,
                _table(("Column", "Type", "Unit", "Known", "Meaning", "Null if"), rows),
            ]
    index = [(f"`{c.name}`", _type(c), c.unit, c.meaning, c.null) for c in INDEX.columns]
    parts += [
        "## A sweep's index",
        "A [sweep's](../guides/sweeps.md) `index.parquet` has these columns, and `parameters.NAME` for each parameter.",
        _table(("Column", "Type", "Unit", "Meaning", "Null if"), index),
    ]
    return "\n\n".join(parts) + "\n"


def steps_page() -> str:
    rows = [
        (
            stage,
            f"`{step.name}`",
            step.does,
            _needs(step),
            ", ".join(f"`{name}`" for name in step.settings),
            _writes(step),
        )
        for stage, steps in GRAPH.stages.items()
        for step in steps
    ]
    parts = [
        _NOTICE.format("aieda_core/steps"),
        "# Steps",
        "A step runs again when one of its settings, its files, its code or the tables that it reads has changed. "
        "It is left out when it lacks an input that it needs, or a table from a step that was left out.",
        _table(("Stage", "Step", "Does", "Needs", "Settings", "Writes"), rows),
    ]
    return "\n\n".join(parts) + "\n"


def parameters_page() -> str:
    rows = [
        (
            f"`{name}`",
            "" if field.default in (None, ()) else str(field.default).lower(),
            field.description or "",
            ", ".join(step.name for step in STEPS.values() if name in step.parameters),
        )
        for name, field in BuildParameters.model_fields.items()
    ]
    parts = [
        _NOTICE.format("aieda_core/build"),
        "# Build parameters",
        "`--set NAME=VALUE` stores one in `config/parameter.json`, and `NAME=null` restores its default. Lengths are "
        "in µm, times in ns and capacitances in pF. A list is JSON, or words with commas between them. A pattern may "
        "have `*` and `?`. A step runs again when one of its parameters changes.",
        _table(("Parameter", "Default", "Meaning", "Steps"), rows),
    ]
    return "\n\n".join(parts) + "\n"


PAGES = {
    "reference/tables.md": tables_page,
    "reference/steps.md": steps_page,
    "reference/parameters.md": parameters_page,
}


def _needs(step: Declaration) -> str:
    asked = [f"`--export {step.export}`"] if isinstance(step, Output) and step.export else []
    return ", ".join(([step.only_if.needs] if step.only_if else []) + asked)


def _writes(step: Declaration) -> str:
    return ", ".join(f"`{table.name}`" for table in step.writes) or "files"


def _type(column: Column) -> str:
    def spelled(dtype: object) -> str:
        if isinstance(dtype, pl.List):
            return f"list of {spelled(dtype.inner)}"
        if isinstance(dtype, pl.Struct):
            return f"struct: {', '.join(field.name for field in dtype.fields)}"
        return f"enum: {', '.join(dtype.categories)}" if isinstance(dtype, pl.Enum) else str(dtype).lower()

    return spelled(column.dtype)


def _table(header: tuple[str, ...], rows: Iterable[tuple[str, ...]]) -> str:
    lines = [header, ("---",) * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines)


if __name__ == "__main__":
    for name, page in PAGES.items():
        (Path(__file__).parent / name).write_text(page(), encoding="utf-8")
