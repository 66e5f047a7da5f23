"""The analyses of an edited design under one scenario's libraries, constraints and parasitics."""

from functools import cached_property
from typing import Any, NamedTuple

import polars as pl

from aieda_core.analysis.timing import Timer
from aieda_core.editing.design import EditedDesign
from aieda_core.editing.edited_tables import EditedTables, overlaid
from aieda_core.editing.loading import PARSED, input_files, script_variables
from aieda_core.editing.parasitics import NetParasitics
from aieda_core.editing.power import DesignPower
from aieda_core.editing.timing import DesignTiming, require_liberty
from aieda_core.formats import Kind, read_rc_file
from aieda_core.pipeline import Executor, Graph, MemoryStore
from aieda_core.steps import DEFAULT_SETTINGS, GRAPH
from aieda_core.tables import layout, routing
from aieda_core.tables.schema import Tables

TIMED = [table.name for table in GRAPH.steps["timing"].writes]


class RouterOptions(NamedTuple):
    min_layer: str | None
    max_layer: str | None
    gcell_size: tuple[int, int] | None


class Scenario:
    """What outlasts edits. `name` is None for the design's own files."""

    def __init__(
        self, name: str | None, tables: Tables, design: EditedDesign, graph: Graph, router: RouterOptions
    ) -> None:
        self.files, variables = input_files(tables), script_variables(tables)
        tables = _with_cell_ids_of(design.tables, tables)
        self.name, self.tables, self.design, self.graph, self.router = name, tables, design, graph, router
        self.settings: dict[str, Any] = DEFAULT_SETTINGS | {"sdc_env": variables} | router._asdict()
        self.rc = next(
            (read_rc_file(path, tables["libraries"], variables) for path in self.files.get(Kind.RC, ())), None
        )
        # The design may bring results along. Those hold until it changes, but for the ones that depend on our options.
        self.brought = set(tables) - graph.following([*TIMED, *(table.name for table in routing.ROUTER_TABLES)])
        self.loaded = Executor(graph, MemoryStore(tables, self.brought), self.files, self.settings)
        self.parsed = {name for name in tables if name in PARSED or name not in graph.tables}
        self.parasitics = NetParasitics(design, name, self.loaded, self.rc)
        self.timing = DesignTiming(design, tables, self.parasitics)
        self.power = DesignPower(design, tables, self.timing)
        self._whole_timer: tuple[int, Timer] | None = None

    @property
    def whole_timer(self) -> Timer:
        """Return a timer of the present netlist, for what the incremental one does not give, such as paths."""
        if self._whole_timer is None or self._whole_timer[0] != self.design.netlist_time:
            require_liberty(self.tables)
            self._whole_timer = self.design.netlist_time, Timer(EditedTables(self.design, self.tables))
        return self._whole_timer[1]

    @cached_property
    def gcell_grid(self) -> pl.DataFrame:
        design = self.tables["design"].row(0, named=True)
        if self.router.gcell_size is None or design["die_llx"] is None:
            return self.tables["gcell_grid"]
        rows = [
            (axis, design[f"die_ll{axis}"], max((design[f"die_ur{axis}"] - design[f"die_ll{axis}"]) // step, 1), step)
            for axis, step in zip("xy", self.router.gcell_size, strict=True)
        ]
        return pl.DataFrame(rows, layout.GCELL_GRID.schema, orient="row")


def _with_cell_ids_of(base: Tables, own: Tables) -> Tables:
    """Return a scenario's tables with the design's ids for cells, which differ where Liberty stands in for LEF."""
    if all(own[name]["name"].equals(base[name]["name"]) for name in ("cells", "cell_pins")):
        return own

    def linked(name: str, link: str) -> pl.DataFrame:
        ours, theirs = (
            each[name].with_columns(cell=each["cells"]["name"].gather(each[name]["cell_id"])) for each in (base, own)
        )
        found = ours.select("cell", "name").join(theirs, on=["cell", "name"], how="left", maintain_order="left")
        return base[name].with_columns(found[link])

    shared = {name: base[name] for name in ("instances", "pins", "cell_shapes")}
    shared |= {"cells": linked("cells", "lib_cell_id"), "cell_pins": linked("cell_pins", "lib_pin_id")}
    return overlaid(shared, own)
