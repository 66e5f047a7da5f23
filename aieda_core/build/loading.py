"""A design as a step sees it: its tables by name, each analysis computed when it is first asked for."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from aieda_core.base.errors import collect_warnings
from aieda_core.base.remembering import remembered
from aieda_core.base.settings import Settings
from aieda_core.build.parameters import BuildParameters
from aieda_core.design import no_hierarchy
from aieda_core.formats import Inputs, Kind
from aieda_core.formats.liberty import included_files, read_liberty
from aieda_core.pipeline import Executor, Job, MemoryStore, Step
from aieda_core.steps import DEFAULT_SETTINGS, GRAPH, PROPAGATED_CLOCKS
from aieda_core.tables import layout, library, technology
from aieda_core.tables.schema import Tables

_DESIGN = tuple(table.name for table in (*library.TABLES, *technology.TABLES, *layout.TABLES))


class Layout(Executor):
    """A design's tables by name. The warnings of its analyses are dropped, since the datasets give them again."""

    def __init__(self, files: Inputs, settings: Mapping[str, Any], given: Tables) -> None:
        super().__init__(GRAPH, MemoryStore(given), files, settings)
        self.design_warnings: list[str] = []

    def compute(self, step: Step, job: Job) -> Tables:
        with collect_warnings() as warnings:
            tables = step.function(job)
        self.design_warnings += warnings if step.name == "design" else []
        return tables

    @property
    def libraries(self) -> Tables:
        return {table.name: self[table.name] for table in library.TABLES}

    @property
    def design(self) -> dict[str, Any]:
        """The tables of the libraries, the netlist and the layout alone."""
        return {name: self[name] for name in _DESIGN}

    def changed(self, tables: Tables) -> "Layout":
        """Return the design with these tables. Its constraints are read again, since ids may have changed."""
        if all(name in _DESIGN and frame is self[name] for name, frame in tables.items()):
            return self
        return Layout(self.files, self.settings, {**self.design, **no_hierarchy(), **tables})


def load_layout(files: Inputs, parameters: BuildParameters, has_clock_tree: bool = False) -> Layout:
    given = parameters.model_dump(include={"top", "clock_period", "sdc_env", "sdc_folders"})
    settings = DEFAULT_SETTINGS | Settings(**given, max_paths=0).model_dump() | {PROPAGATED_CLOCKS: has_clock_tree}
    return Layout(files, settings, _liberty(files.get(Kind.LIBERTY, ())))


@remembered(4, included_files)
def _liberty(files: Sequence[Path]) -> Tables:
    """Return the Liberty tables, which all steps share. Reading them takes longer than placing a small design."""
    with collect_warnings():  # the datasets give them
        frames = read_liberty(files)
    return {table.name: table.conform(frames[table.name]) for table in library.TABLES}
