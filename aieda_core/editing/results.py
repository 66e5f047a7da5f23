"""The tables of one state of an edited design, each worked out when it is first asked for."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import polars as pl

from aieda_core.analysis.global_route import Resources, routing_resources, routing_stack, why_unroutable
from aieda_core.analysis.timing import timing_tables
from aieda_core.editing.arguments import Unanswerable
from aieda_core.editing.edited_tables import EditedTables
from aieda_core.editing.scenario import Scenario
from aieda_core.formats import POST_ROUTE_KINDS
from aieda_core.pipeline import Declaration, Executor, Job, MemoryStore, Step
from aieda_core.tables import layout
from aieda_core.tables.schema import Tables

PATHS = 10  # for each clock and check
NEEDS_DESIGN = "this needs a technology or library, so an evaluator of a design from `load_design`"
_ROUTES = {table.name for table in layout.ROUTE_TABLES}


class Results(Executor):
    """The step graph in memory. It holds until the design's `history.time` is no longer `time`.

    After a change, the files that describe the loaded wires no longer count, but for the parasitics that nets keep.
    """

    def __init__(self, scenario: Scenario) -> None:
        design = scenario.design
        self.scenario, self.time = scenario, design.history.time
        self._has_changed = design.is_moved or design.is_edited
        names = scenario.parsed - _ROUTES if self._has_changed else scenario.brought
        files = {
            kind: found
            for kind, found in scenario.files.items()
            if not (self._has_changed and kind in POST_ROUTE_KINDS)
        }
        self._own: dict[str, pl.DataFrame] = {"gcell_grid": scenario.gcell_grid}
        store = MemoryStore(EditedTables(design, scenario.tables), names)
        super().__init__(scenario.graph, store, files, scenario.settings)

    def read(self, name: str, columns: Sequence[str | pl.Expr] | None = None) -> pl.DataFrame:
        if name in ("rc_nodes", "net_parasitics") and name not in self._own:
            self._own[name] = self.scenario.parasitics.table(name)
        return self._own[name] if name in self._own else super().read(name, columns)

    def lacks(self, step: Declaration) -> str | None:
        """These steps answer for any design, if only with an error of their own, since a move may place a netlist."""
        return None if step.name in ("wirelength", "global_route", "timing", "design_rules") else super().lacks(step)

    def compute(self, step: Step, job: Job) -> Tables:
        if step.name == "timing":  # the timer is kept from one placement to the next
            timer, trees = self.scenario.whole_timer, self.scenario.parasitics.trees(np.arange(self.rows("nets")))
            return timing_tables(self, timer, timer.update(trees), PATHS)
        if step.name == "global_route":
            self._require_tracks()
        return super().compute(step, job)

    def rows(self, name: str) -> int:
        return self[name].height

    @cached_property
    def resources(self) -> Resources:
        self._require_tracks()
        return routing_resources(self, *self.scenario.router[:2])

    def _require_tracks(self) -> None:
        if cause := why_unroutable(self, routing_stack(self, *self.scenario.router[:2])):
            raise Unanswerable(f"no global route: {cause}")


def required(results: Results | None) -> Results:
    if results is None:
        raise Unanswerable(NEEDS_DESIGN)
    return results
