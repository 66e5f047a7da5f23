"""What module instances, their pins and local nets stand for in the flat design.

Their ids follow those of the flat instances, pins and nets, so that each kind of object has one range of ids.
"""

from functools import cached_property

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Flags, Ints, flags, ints
from aieda_core.formats.sdc.netlist import Groups, Netlist

_FLAT_TABLES = {"cell": "instances", "pin": "pins", "net": "nets"}


class Hierarchy:
    """A net's segments, one in each module that it passes, form a tree whose branches are module pins.

    With the driver's segment as the root, a module pin or a segment stands for the loads beyond it.
    """

    def __init__(self, netlist: Netlist) -> None:
        self._netlist, tables = netlist, netlist.tables
        self.instances, self.pins, self.nets = tables["module_instances"], tables["module_pins"], tables["local_nets"]
        self.has_modules = not self.instances.is_empty()
        self.first = {kind: tables[name].height for kind, name in _FLAT_TABLES.items()}
        self._segment = np.append(ints(self.nets["segment"]), NONE)
        self._inner, self._outer = (self._segment[ints(self.pins[side])] for side in ("inner_id", "outer_id"))
        self._leaf = ints(tables["local_net_pins"]["pin_id"])
        self._leaf_segment = self._segment[ints(tables["local_net_pins"]["local_net_id"])]
        self._module_names = _plain(self.instances["name"])

    def split(self, kind: str, ids: Ints) -> tuple[Ints, Ints]:
        """Return the flat ids, and the others as rows of the hierarchy's own table."""
        if kind not in self.first:
            return ids, ids[:0]
        return ids[ids < self.first[kind]], ids[ids >= self.first[kind]] - self.first[kind]

    def flattened(self, kind: str, ids: Ints) -> Ints:
        """Return flat ids: the cells in a module instance, the loads beyond a module pin, the net of a local net."""
        flat, rows = self.split(kind, ids)
        if not len(rows):
            return flat
        if kind == "net":
            return np.union1d(flat, ints(self.nets["net_id"].gather(rows).drop_nulls()))
        return np.union1d(flat, self._cells_inside(rows) if kind == "cell" else self.loads_beyond(rows))

    def owners(self, names: pl.Series) -> Ints:
        """Return the module instance that holds each name, or NONE. It is the longest that the name starts with."""
        owner, rows, paths = np.full(len(names), NONE), np.arange(len(names)), _plain(names)
        modules = self._module_names.to_frame("path").with_row_index().unique("path", keep="first")
        while len(rows) and self.has_modules:
            paths = paths.str.extract("^(.*)/")
            owner[rows] = ints(paths.to_frame("path").join(modules, "path", "left", maintain_order="left")["index"])
            is_open = (owner[rows] == NONE) & flags(paths.is_not_null())
            rows, paths = rows[is_open], paths.filter(is_open)
        return owner

    def places(self, names: pl.Series) -> pl.DataFrame:
        """Return the `name` that each has within its module, and its `depth`, which is 0 in the top module."""
        if not self.has_modules:
            return pl.DataFrame({"name": names, "depth": np.zeros(len(names), np.int64)})
        owner = self.owners(names)
        skipped = np.append(ints(self._module_names.str.len_chars()) + 1, 0)[owner]
        places = pl.DataFrame({"name": _plain(names), "depth": self._depth[owner]})
        return places.with_columns(pl.col("name").str.slice(pl.Series(skipped)))

    def pins_of(self, module_instances: Ints) -> Ints:
        return np.flatnonzero(np.isin(ints(self.pins["module_instance_id"]), module_instances))

    def loads_beyond(self, module_pins: Ints) -> Ints:
        inner, outer = self._inner[module_pins], self._outer[module_pins]
        is_output = flags(self.pins["direction"].gather(module_pins) == "output")
        # Where the levels cannot tell, as at an open pin or between two drivers, the direction does.
        is_known = (outer != NONE) & (self._level[outer] != self._level[inner])
        is_leaving = np.where(is_known, self._level[outer] > self._level[inner], is_output)
        return self._loads_from(np.where(is_leaving, outer, inner))

    def loads_through(self, local_nets: Ints) -> Ints:
        return self._loads_from(self._segment[local_nets])

    def holds_driver(self, local_nets: Ints) -> Flags:
        return self._level[self._segment[local_nets]] == 0

    def pins_on(self, local_nets: Ints) -> Ints:
        """Return the ids of the pins and ports on these nets, with those of the module instances beside them."""
        segments = self._segment[local_nets]
        on_modules = np.flatnonzero(np.isin(self._outer, segments)) + self.first["pin"]
        return np.concatenate([self._leaves.of(segments), on_modules])

    def nets_of(self, pins: Ints) -> Ints:
        """Return the id of each pin's net, by the name that it has where the pin's instance stands."""
        flat, rows = self.split("pin", pins)
        known = self._netlist.tables["local_net_pins"].filter(np.isin(self._leaf, flat))
        local = np.union1d(ints(known["local_net_id"]), ints(self.pins["outer_id"].gather(rows).drop_nulls()))
        return np.append(self._netlist.related(flat[~np.isin(flat, self._leaf)], "net_id"), local + self.first["net"])

    def _loads_from(self, segments: Ints) -> Ints:
        found = [front := np.unique(segments[segments != NONE])]
        while len(front):
            found.append(front := np.unique(self._children.of(front)))
        pins = np.unique(self._leaves.of(np.concatenate(found)))
        return pins[~self._netlist.drives[pins]]

    def _cells_inside(self, module_instances: Ints) -> Ints:
        is_inside = np.isin(np.arange(self.instances.height + 1), module_instances)
        for _ in range(self._depth.max()):
            is_inside[:-1] |= is_inside[self._parent]
        return np.flatnonzero(is_inside[self._cell_owner])

    @cached_property
    def _cell_owner(self) -> Ints:
        return self.owners(self._netlist.tables["instances"]["name"])

    @cached_property
    def _parent(self) -> Ints:
        return self.owners(self.instances["name"])

    @cached_property
    def _depth(self) -> Ints:
        """The depth of what lies directly in each module instance, and last, 0 for the top module."""
        depth, above = np.zeros(self.instances.height + 1, np.int64), np.arange(self.instances.height)
        while (above != NONE).any():
            depth[:-1] += above != NONE
            above = np.append(self._parent, NONE)[above]
        return depth

    @cached_property
    def _leaves(self) -> Groups:
        return Groups(self._leaf_segment, self._leaf)

    @cached_property
    def _branches(self) -> tuple[Ints, Ints]:
        """The segments on the two sides of each connected module pin, in both directions."""
        inner, outer = self._inner[self._outer != NONE], self._outer[self._outer != NONE]
        return np.append(inner, outer), np.append(outer, inner)

    @cached_property
    def _level(self) -> Ints:
        """The number of module pins between each segment and a driver, or the top of a net without one."""
        neighbours, level = Groups(*self._branches), np.full(len(self._segment), NONE)
        tops = np.setdiff1d(self._segment[:-1], self._inner[self._outer != NONE])
        for roots in (self._leaf_segment[self._netlist.drives[self._leaf]], tops):
            front, distance = roots[level[roots] == NONE], 0
            while len(front):
                level[front], distance = distance, distance + 1
                front = np.unique(neighbours.of(front))
                front = front[level[front] == NONE]
        return level

    @cached_property
    def _children(self) -> Groups:
        source, target = self._branches
        is_onward = self._level[target] > self._level[source]
        return Groups(source[is_onward], target[is_onward])


def _plain(names: pl.Series) -> pl.Series:
    return names.str.replace_all("\\", "", literal=True)
