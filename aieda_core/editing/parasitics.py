"""The RC tree of each net of an edited design: the loaded one until its pins move or change, and then an estimate."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import polars as pl

from aieda_core.analysis.parasitics import (
    RcTrees,
    WireRc,
    build_parasitics,
    chosen_model,
    layer_rc,
    rc_nodes,
    rc_trees,
    steiner_trees,
    wire_rc,
)
from aieda_core.analysis.wirelength import net_lengths, steiner_forest
from aieda_core.base.arrays import NONE, Array, Ints
from aieda_core.base.ragged import Ragged
from aieda_core.editing.design import EditedDesign
from aieda_core.editing.edited_tables import EditedTables, overlaid, pin_positions
from aieda_core.formats import RcFile
from aieda_core.tables import layout
from aieda_core.tables.schema import Tables


class TreeStore:
    """RC trees by net, of which any can be replaced."""

    def __init__(self, trees: RcTrees) -> None:
        self._nodes = Ragged(trees.starts, *_relative(trees))

    def take(self, nets: Ints) -> RcTrees:
        self._nodes.reserve(nets.max(initial=0) + 1)
        starts, (back, *columns) = self._nodes.take(nets)
        return RcTrees(starts, np.where(back == 0, NONE, np.arange(len(back)) - back), *columns)

    def put(self, nets: Ints, trees: RcTrees) -> None:
        self._nodes.reserve(nets.max(initial=0) + 1)
        self._nodes.put(nets, trees.starts, *_relative(trees))


def _relative(trees: RcTrees) -> tuple[Array, ...]:
    """Return the columns, with each parent as the number of rows back to it."""
    back = np.where(trees.parent == NONE, 0, np.arange(len(trees.parent)) - trees.parent)
    return back, *trees[2:]


def _ideal(count: int) -> RcTrees:
    ids, values = np.empty(0, np.int64), np.empty(0)
    return RcTrees(np.zeros(count + 1, np.int64), ids, values, values, ids)


class NetParasitics:
    """Trees are worked out when they are first asked for, and kept until the design says that they have changed."""

    def __init__(self, design: EditedDesign, scenario: str | None, loaded: Tables, rc: RcFile | None) -> None:
        """`loaded` has the scenario's tables before any edit, with its parasitics."""
        self._design, self._scenario, self._loaded, self._rc = design, scenario, loaded, rc
        self._store, self._is_known, self._seen = TreeStore(_ideal(0)), np.zeros(0, np.bool_), 0
        self._has_warned = False

    @cached_property
    def wire_rc(self) -> WireRc:
        """Return the values per length of each loaded net."""
        return wire_rc(self._loaded, layer_rc(self._loaded, self._rc), self._rc)

    def wire_rc_of(self, nets: Ints) -> WireRc:
        return WireRc(*(values.take(self._design.nets["origin"][nets], axis=1) for values in self.wire_rc))

    def changed_since(self, time: int) -> Ints:
        """Return the nets whose trees may have changed after `time`, some of them more than once."""
        design = self._design
        moved = design.pins_of_instances(design.instances.changed_since(time, "x")).rows
        pins = np.append(moved, design.pins.changed_since(time, "wired_cell_pin"))
        found = [design.nets.changed_since(time, name) for name in ("driver", "is_estimated", "has_own_wires")]
        return np.concatenate([design.nets_of_pins(pins), *found])

    def trees(self, nets: Ints, with_own_wires: bool = True) -> RcTrees:
        """Return the trees of distinct nets."""
        design = self._design
        if len(self._is_known) < design.nets.capacity:
            self._is_known = np.pad(self._is_known, (0, design.nets.capacity - len(self._is_known)))
        self._is_known[self.changed_since(self._seen)], self._seen = False, design.history.time
        if len(missing := nets[~self._is_known[nets]]):
            is_estimated = design.nets["is_estimated"][missing]
            self._fill(missing[is_estimated], self._estimated)
            self._fill(missing[~is_estimated], lambda kept: self._loaded_trees.take(kept))
            self._is_known[missing] = True
        trees, own = self._store.take(nets), np.flatnonzero(design.nets["has_own_wires"][nets])
        if not with_own_wires or not len(own):
            return trees
        mixed = TreeStore(trees)
        mixed.put(own, TreeStore(design.own_wires[self._scenario]).take(nets[own]))
        return mixed.take(np.arange(len(nets)))

    def table(self, name: str) -> pl.DataFrame:
        """Return `rc_nodes` or `net_parasitics`."""
        nets = self._design.nets
        if name == "rc_nodes":
            return rc_nodes(self.trees(np.arange(nets.count), with_own_wires=False))
        is_estimated = nets.used("is_estimated")
        parts = [self._estimated_tables()[name].filter(is_estimated)] if is_estimated.any() else []
        parts += (
            [self._loaded[name].filter(~is_estimated[: nets.loaded])] if not parts or not is_estimated.all() else []
        )
        return pl.concat(parts).sort("net_id")

    @cached_property
    def _loaded_trees(self) -> TreeStore:
        return TreeStore(rc_trees(self._loaded))

    def _fill(self, nets: Ints, source: Callable[[Ints], RcTrees]) -> None:
        if len(nets):
            self._store.put(nets, source(nets))

    def _estimated(self, nets: Ints) -> RcTrees:
        """The usual cases are spared the way through the tables, which takes all nets."""
        starts, pins = self._design.pins_of_nets(nets)
        (x, y), is_placed = self._design.pin_points(pins, "wired_cell_pin")
        has_estimate = bool(is_placed.any())
        if has_estimate:
            wires = self.wire_rc_of(nets)
            is_unknown = np.isnan(wires.resistance + wires.capacitance)
            if is_placed.all() and not is_unknown.any():
                return steiner_trees(steiner_forest(starts, x, y), wires, pins)
            has_estimate = not (is_unknown.all() and self._has_warned)
        if not len(pins) or (not has_estimate and chosen_model(self._loaded) is None):
            return _ideal(len(nets))
        self._has_warned = True  # the tables say what is missing
        return TreeStore(rc_trees(self._estimated_tables())).take(nets)

    def _estimated_tables(self) -> Tables:
        edited = EditedTables(self._design, self._loaded)
        own = {table.name: table.empty() for table in (layout.WIRING, *layout.ROUTE_TABLES)}
        own["pins"] = edited["pins"].with_columns(**pin_positions(self._design, "wired_cell_pin"))
        tables = overlaid(own, edited)
        if own["pins"]["x"].count():
            own["steiner_nodes"] = net_lengths(tables)["steiner_nodes"]
        return overlaid(build_parasitics(tables, None, self._rc), tables)
