"""An edited design as tables, with the ids that the evaluator uses."""

from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Flags, Ints, expand, ints, masked, nullable
from aieda_core.editing.design import EditedDesign
from aieda_core.tables import layout, technology
from aieda_core.tables.schema import Tables

REMOVED = "(removed)"  # the name of the cell that removed instances have; it has no size and no Liberty cell


class EditedTables(Mapping[str, pl.DataFrame]):
    """The tables of one scenario, of which those that edits change are built when they are first asked for.

    They must be read before the next edit. The routing graphs are still those of the loaded wires.
    """

    def __init__(self, design: EditedDesign, loaded: Tables) -> None:
        self.design, self.loaded = design, loaded
        self._builders = _AFTER_AN_EDIT if design.is_edited else _AFTER_A_MOVE if design.is_moved else {}
        self._built: dict[str, pl.DataFrame] = {}

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self._builders:
            return self.loaded[name]
        if name not in self._built:
            self._built[name] = _DECLARED[name].conform(self._builders[name](self))
        return self._built[name]

    def __contains__(self, name: object) -> bool:
        return name in self.loaded

    def __iter__(self) -> Iterator[str]:
        return iter(self.loaded)

    def __len__(self) -> int:
        return len(self.loaded)


def overlaid(own: Tables, others: Tables) -> Tables:
    """Return `own` in front of `others`, without asking either for a table, since that may compute it."""
    return ChainMap(own, others)  # type: ignore[arg-type]  # it is never written to


def has_stale_wires(design: EditedDesign) -> Flags:
    """Return for each loaded net whether its routing no longer reaches its pins."""
    is_stale, count = design.nets["is_estimated"][: design.nets.loaded].copy(), design.pins.loaded
    is_resized = design.pins["cell_pin"][:count] != ints(design.tables["pins"]["cell_pin_id"])
    nets = design.nets["origin"][design.nets_of_pins(np.flatnonzero(is_resized))]
    is_stale[nets[~design.is_supply[nets]]] = True
    return is_stale


def pin_positions(design: EditedDesign, column: str = "cell_pin") -> dict[str, pl.Series]:
    """Return the columns x and y of `pins`."""
    (x, y), is_placed = design.pin_points(np.arange(design.pins.count), column)
    return {"x": masked(x, is_placed), "y": masked(y, is_placed)}


def _grown(frame: pl.DataFrame, count: int) -> pl.DataFrame:
    """Return the frame with null rows up to `count`, and its first column as the row number."""
    grown = pl.concat([frame, frame.clear(count - frame.height)], rechunk=True) if count > frame.height else frame
    return grown.with_columns(pl.Series(frame.columns[0], np.arange(count, dtype=np.int32)))


def _instances(tables: EditedTables) -> pl.DataFrame:
    design = tables.design
    cell, x, y, orientation, is_placed = map(design.instances.used, ("cell", "x", "y", "orientation", "is_placed"))
    width, height = (np.append(side, 0)[cell] for side in design.library.size)
    width, height = np.where(orientation & 1, [height, width], [width, height])
    box = {"llx": x, "lly": y, "urx": x + width, "ury": y + height}
    orientations = pl.Series(layout.ORIENTATION.categories, dtype=layout.ORIENTATION)
    status = pl.col("status").replace("unplaced", "placed").fill_null("placed")
    return _grown(tables.loaded["instances"], len(cell)).with_columns(
        **{side: masked(values, is_placed) for side, values in box.items()},
        name=design.instance_names.all(),
        cell_id=np.where(cell == NONE, len(design.library.lib_cell), cell),
        status=pl.when(pl.Series(is_placed)).then(status).otherwise(pl.lit("unplaced")),
        source=pl.col("source").fill_null("timing"),
        orientation=orientations.gather(masked(orientation, is_placed)),
    )


def _moved_pins(tables: EditedTables) -> pl.DataFrame:
    return tables.loaded["pins"].with_columns(**pin_positions(tables.design))


def _pins(tables: EditedTables) -> pl.DataFrame:
    design, loaded = tables.design, tables.loaded["pins"]
    instance, cell_pin, net = map(design.pins.used, ("instance", "cell_pin", "net"))
    is_removed = (cell_pin == NONE) & (instance != NONE)
    cell_pins = nullable(np.where(is_removed, tables.loaded["cell_pins"].height, cell_pin))
    order, nets = np.append(ints(loaded["net_order"]), np.full(len(net) - loaded.height, NONE)), _rewired(design)
    starts, pins = design.pins_of_nets(nets)
    order[pins] = expand(np.diff(starts))[1]
    return _grown(loaded, len(net)).with_columns(
        **pin_positions(design),
        name=design.pin_names.all(),
        instance_id=nullable(instance),
        cell_pin_id=cell_pins,
        net_id=nullable(net),
        net_order=masked(order, net != NONE),
        direction=pl.coalesce(tables["cell_pins"]["direction"].gather(cell_pins), "direction"),
        drives=pl.col("drives").fill_null(pl.Series(~design.pins.used("is_sink"))) & pl.Series(~is_removed),
    )


def _rewired(design: EditedDesign) -> Ints:
    """Return the nets whose pins are not the loaded ones."""
    now, was = design.pins.used("net"), np.full(design.pins.count, NONE)
    was[: design.pins.loaded] = ints(design.tables["pins"]["net_id"])
    nets = np.unique(np.concatenate([now[now != was], was[now != was]]))
    return nets[nets != NONE]


def _nets(tables: EditedTables) -> pl.DataFrame:
    design, loaded = tables.design, tables.loaded["nets"]
    origin, members = design.nets.used("origin"), design.members
    return _grown(loaded, len(origin)).with_columns(
        *loaded.select("use", "rule")[origin],
        name=design.net_names.all(),
        pin_count=(members.ends - members.starts)[: len(origin)],
        driver_pin_id=nullable(design.nets.used("driver")),
    )


def _ports(tables: EditedTables) -> pl.DataFrame:
    pins = tables.loaded["pins"].drop_nulls("port_id").sort("port_id")["pin_id"]
    return tables.loaded["ports"].with_columns(net_id=nullable(tables.design.pins["net"][ints(pins)]))


def _cells(tables: EditedTables) -> pl.DataFrame:
    flags = dict.fromkeys(["is_sequential", "is_buffer", "is_inverter"], False)
    return _with_row_for_removed(tables, "cells", name=REMOVED, cell_class="core", width=0, height=0, **flags)


def _cell_pins(tables: EditedTables) -> pl.DataFrame:
    cell = tables.loaded["cells"].height
    return _with_row_for_removed(tables, "cell_pins", name=REMOVED, cell_id=cell, direction="input", use="signal")


def _with_row_for_removed(tables: EditedTables, table: str, /, **row: object) -> pl.DataFrame:
    frame = tables.loaded[table]
    if NONE not in tables.design.instances.used("cell"):
        return frame
    return pl.concat([frame, pl.DataFrame([{frame.columns[0]: frame.height, **row}], frame.schema)])


def _wiring(tables: EditedTables) -> pl.DataFrame:
    wiring = tables.loaded["wiring"]
    return (
        wiring.clear() if tables.design.is_moved else wiring.filter(~has_stale_wires(tables.design)[wiring["net_id"]])
    )


def _special_pins(tables: EditedTables) -> pl.DataFrame:
    """Where the DEF lists supply pins one by one, a new instance joins the net that most pins of that name are on."""
    listed, design = tables.loaded["special_pins"], tables.design
    cell = design.instances.used("cell")
    usual = listed.filter(pl.col("instance_id").is_not_null().all().over("pin")).group_by("pin", "special_net_id").len()
    usual = usual.sort("len", "special_net_id").unique("pin", keep="last")
    new = np.arange(design.instances.loaded, len(cell))
    supplies = tables.loaded["cell_pins"].filter(~design.library.is_signal).select("cell_id", pin="name")
    added = pl.DataFrame({"instance_id": new, "cell_id": cell[new]}).cast(pl.Int32).join(supplies, on="cell_id")
    added = added.join(usual, on="pin").sort("special_net_id", "instance_id", "pin").select(listed.columns)
    kept = listed.filter(np.append(cell != NONE, True)[ints(listed["instance_id"])])
    return pl.concat([kept, added]).sort("special_net_id", maintain_order=True)


_DECLARED = {table.name: table for table in layout.TABLES + technology.TABLES}
_Builders = dict[str, Callable[[EditedTables], pl.DataFrame]]
_AFTER_A_MOVE: _Builders = {"instances": _instances, "pins": _moved_pins, "wiring": _wiring}
_AFTER_AN_EDIT: _Builders = _AFTER_A_MOVE | {
    "pins": _pins,
    "nets": _nets,
    "ports": _ports,
    "cells": _cells,
    "cell_pins": _cell_pins,
    "special_pins": _special_pins,
}
