"""What edits need to know of the cells: their pins, their sizes, and which can replace which."""

from functools import cached_property

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Flags, Floats, Ints, flags, floats, gather, ints
from aieda_core.base.errors import InputError, counted
from aieda_core.base.geometry import TURNS, turned_points
from aieda_core.editing.arguments import Names
from aieda_core.editing.loading import scenarios_of
from aieda_core.tables.schema import Tables
from aieda_core.tables.technology import SUPPLY_USES

_PIN_KIND = (
    pl.when(pl.col("use").is_in(SUPPLY_USES)).then(pl.lit("supply")).otherwise(pl.col("direction").cast(pl.String))
)


class CellLibrary:
    """A cell is a row of `cells`, and a cell pin one of `cell_pins`. Lengths are in DBU."""

    def __init__(self, tables: Tables) -> None:
        self._tables, cells, pins = tables, tables["cells"], tables["cell_pins"]
        self.names = Names("library cell", cells.height, cells["name"])
        self.size = np.stack([ints(cells["width"], 0), ints(cells["height"], 0)])
        self.cell_of_pin, self.lib_cell = ints(pins["cell_id"]), ints(cells["lib_cell_id"])
        self.is_signal = ~flags(pins["use"].is_in(SUPPLY_USES))  # by cell pin, like the next
        self.is_input = flags(pins["direction"] == "input")
        self.has_signal = np.bincount(self.cell_of_pin[self.is_signal], minlength=cells.height) > 0

    @cached_property
    def pin_offsets(self) -> Ints:
        """Return [x / y, cell pin, orientation], from the lower left corner of the placed cell."""
        pins, size, turns = self._tables["cell_pins"], self.size[:, self.cell_of_pin], np.arange(len(TURNS))
        x, y = (
            np.where(flags(pins[axis].is_null()), size[row] // 2, ints(pins[axis])) for row, axis in enumerate("xy")
        )
        far_corner = np.stack(turned_points(size[0][:, None], size[1][:, None], turns))
        return np.stack(turned_points(x[:, None], y[:, None], turns)) - far_corner.clip(max=0)

    @cached_property
    def family(self) -> Ints:
        """Return a number that cells with the same function and pins share.

        It is NONE without Liberty, and without signal pins, since a tap and a filler would else count as alike.
        """
        cells, pins = self._tables["cells"], self._tables["cell_pins"].sort("cell_id", "name")
        spelled = pins.group_by("cell_id").agg(pins=pl.format("{} {}", "name", _PIN_KIND).str.join(" "))
        function = self._tables["lib_cells"]["function_id"].gather(cells["lib_cell_id"])
        cells = cells.join(spelled, on="cell_id", how="left", maintain_order="left").with_columns(function=function)
        key = pl.format("{} {} {}", "function", pl.col("width").is_null(), "pins")
        return np.where(self.has_signal, ints(cells.select(key.rank("dense")).to_series()), NONE)

    @cached_property
    def is_usable(self) -> Flags:
        """Return which cells every scenario's Liberty files have, and the design's own files do not mark `dont_use`."""
        is_allowed = ~flags(self._tables["lib_cells"]["dont_use"])
        if "sdc_dont_use" in self._tables:
            is_allowed[ints(self._tables["sdc_dont_use"]["lib_cell_id"])] = False
        return gather(is_allowed, self.lib_cell, False) & self._is_in_scenarios

    def require_in_scenarios(self, cells: Ints) -> None:
        if len(lacking := cells[~self._is_in_scenarios[cells]]):
            raise InputError(f"a scenario's Liberty files lack {counted('cell', self.names.of(lacking))}")

    @cached_property
    def _is_in_scenarios(self) -> Flags:
        found, names = np.ones(len(self.lib_cell), np.bool_), self._tables["cells"]["name"]
        for scenario in scenarios_of(self._tables).values():
            found &= flags(names.is_in(scenario["lib_cells"]["name"].implode()))
        return found

    @cached_property
    def area(self) -> Floats:
        """Return each cell's area in m²: that of its outline, or without LEF that which Liberty states."""
        cells, dbu = self._tables["cells"], self._tables["design"]["dbu"][0] or np.nan
        outline = floats(cells["width"]) * floats(cells["height"]) * (1e-6 / dbu) ** 2
        stated = gather(floats(self._tables["lib_cells"]["area"]), self.lib_cell, np.nan)
        return np.where(np.isnan(outline), stated, outline)

    @cached_property
    def buffer_pins(self) -> Ints:
        """Return [cell, input / output] for the buffers, and NONE for other cells."""
        found, cell = np.full((len(self.lib_cell), 2), NONE), self.cell_of_pin
        is_buffer = flags(self._tables["cells"]["is_buffer"]) & (np.bincount(cell, self.is_signal, len(found)) == 2)
        pins = np.flatnonzero(is_buffer[cell] & self.is_signal)
        found[cell[pins], (~self.is_input[pins]).astype(np.int64)] = pins
        return np.where((found == NONE).any(axis=1, keepdims=True), NONE, found)

    def alternatives(self, cell: int) -> Ints:
        """Return the usable cells of a cell's family, from the smallest up. They may include the cell itself."""
        found = np.flatnonzero((self.family == self.family[cell]) & (self.family != NONE) & self.is_usable)
        return found[np.argsort(self.area[found], kind="stable")]

    def namesakes(self, cell_pins: Ints, cells: Ints) -> Ints:
        """Return for each cell pin the pin of the same name on another cell, or NONE."""
        name, keys, pins = self._pins_by_name
        wanted = cells * (len(name) + 1) + name[cell_pins]
        place = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
        return np.where(keys[place] == wanted, pins[place], NONE)

    @cached_property
    def _pins_by_name(self) -> tuple[Ints, Ints, Ints]:
        name = ints(self._tables["cell_pins"]["name"].rank("dense"))
        keys = self.cell_of_pin * (len(name) + 1) + name
        order = np.argsort(keys)
        return name, keys[order], order
