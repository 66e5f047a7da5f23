"""Changing a netlist in bulk: adding and dropping cells and nets, and linking the pins again."""

import re
from typing import Literal

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Array, Flags, Floats, Ints, flags, floats, gather, ints, nullable
from aieda_core.base.errors import collect_warnings
from aieda_core.build.kit import is_filler
from aieda_core.design import link_pins
from aieda_core.tables.layout import INSTANCES, NETS, ORIENTATION, PINS, PORTS
from aieda_core.tables.schema import Tables

Frames = dict[str, pl.DataFrame]


class Rewiring:
    """Edits to the netlist of linked tables. New things take the next ids; `tables()` then closes all gaps."""

    def __init__(self, tables: Tables) -> None:
        self._tables, self._instances, self._nets = tables, tables["instances"], tables["nets"]
        pins = tables["pins"]
        self.net_of_pin = ints(pins["net_id"])  # may be written to
        self._pins = pins.select(pl.col("instance_id", "cell_pin_id", "port_id", "net_order").cast(pl.Int64))
        self._dropped = np.zeros(0, np.int64)
        self._last_names: dict[str, pl.Series] = {}

    def add_instances(self, prefix: str, cells: Ints, centres: Array | None = None) -> Ints:
        """Add instances, which are placed if they have centres, and return their ids."""
        first, size = self._instances.height, self._tables["cells"].select("width", "height")[cells]
        new = pl.DataFrame({"name": self._names(prefix, len(cells)), "cell_id": cells})
        new = new.with_columns(status=pl.lit("unplaced"), source=pl.lit("timing"))
        if centres is not None:
            llx, lly = np.rint(centres - size.to_numpy() / 2).astype(np.int64).T
            boxes = {"llx": llx, "lly": lly, "urx": size["width"] + llx, "ury": size["height"] + lly}
            new = new.with_columns(status=pl.lit("placed"), orientation=pl.lit("N"), **boxes)
        self._instances = pl.concat([self._instances, _typed_as(new, self._instances)], how="diagonal")
        return first + np.arange(len(cells))

    def add_nets(self, prefix: str, count: int, use: str = "signal") -> Ints:
        new = pl.DataFrame({"name": self._names(prefix, count)}).with_columns(use=pl.lit(use))
        self._nets = pl.concat([self._nets, _typed_as(new, self._nets)], how="diagonal")
        return self._nets.height - count + np.arange(count)

    def connect(self, instances: Ints, cell_pins: Ints | int, nets: Ints | int) -> Ints:
        """Put pins of new instances on nets, and return their places in `net_of_pin`."""
        count = len(instances)
        new = pl.DataFrame({"instance_id": instances, "cell_pin_id": np.full(count, cell_pins, np.int64)})
        self._pins = pl.concat([self._pins, new], how="diagonal")
        self.net_of_pin = np.append(self.net_of_pin, np.full(count, nets, np.int64))
        return len(self.net_of_pin) - count + np.arange(count)

    def drop_instances(self, instances: Ints) -> None:
        self._dropped = np.append(self._dropped, instances)

    def set_use(self, nets: Ints, use: str) -> None:
        self._nets = self._nets.with_columns(self._nets["use"].clone().scatter(np.unique(nets), use))

    def _names(self, prefix: str, count: int) -> pl.Series:
        if prefix not in self._last_names:
            self._last_names[prefix] = pl.concat([self._instances["name"], self._nets["name"]])
        names = fresh_names(self._last_names[prefix], prefix, count)
        if count:
            self._last_names[prefix] = names[-1:]
        return names

    def tables(self) -> Frames:
        """Return the changed tables. Nets that lost all their pins are gone."""
        tables, stays = self._tables, np.ones(self._instances.height, bool)
        stays[self._dropped] = False
        instance_id = np.where(stays, np.cumsum(stays) - 1, NONE)
        instance, port = ints(self._pins["instance_id"]), ints(self._pins["port_id"])
        net = np.where(gather(stays, instance, True), self.net_of_pin, NONE)
        is_kept = (np.bincount(net[net != NONE], minlength=self._nets.height) > 0) | flags(self._nets["pin_count"] == 0)
        net_id = np.where(is_kept, np.cumsum(is_kept) - 1, NONE)

        pins = self._pins.with_columns(instance_id=gather(instance_id, instance), net_id=gather(net_id, net))
        ports = tables["ports"].with_columns(net_id=nullable(ints(pins["net_id"])[port != NONE]))
        connections = pins.filter(pl.col("net_id") != NONE).sort("net_id", "net_order", maintain_order=True)
        instances = INSTANCES.conform(self._instances.filter(stays).drop("instance_id").with_row_index("instance_id"))
        nets = self._nets.filter(is_kept).drop("net_id").with_row_index("net_id")
        with collect_warnings():  # they were given when the design was read
            pins, nets = link_pins(
                tables["cells"], tables["cell_pins"], instances, ports, nets, connections.fill_null(NONE)
            )
        return {
            "instances": instances,
            "ports": PORTS.conform(ports),
            "pins": PINS.conform(pins),
            "nets": NETS.conform(nets),
            "wiring": _renumbered(tables["wiring"], "net_id", net_id, drops=True),
            "special_nets": _renumbered(tables["special_nets"], "net_id", net_id),
            "special_pins": _renumbered(tables["special_pins"], "instance_id", instance_id, drops=True),
        }


def pin_values(tables: Tables, column: str, null: float) -> Floats:
    """Return a column of `lib_pins` for each pin of the design."""
    lib_pin = tables["cell_pins"]["lib_pin_id"].gather(tables["pins"]["cell_pin_id"])
    return floats(tables["lib_pins"][column].gather(lib_pin), null)


def is_dont_touch(tables: Tables, noun: Literal["instance", "net"]) -> Flags:
    """Return which instances or nets the SDC tells the steps to leave alone."""
    ids = ints(tables["sdc_dont_touch"][f"{noun}_id"].drop_nulls())
    return np.bincount(ids, minlength=tables[f"{noun}s"].height) > 0


def fresh_names(taken: pl.Series, prefix: str, count: int) -> pl.Series:
    """Return names of the prefix and a number, going on from the highest one that is taken."""
    numbers = taken.str.extract(rf"^{re.escape(prefix)}(\d{{1,15}})$").cast(pl.Int64).drop_nulls()
    first = int(numbers.to_numpy().max(initial=-1)) + 1
    return prefix + pl.int_range(first, first + count, eager=True).cast(pl.String)


def with_instances(tables: Tables, instances: pl.DataFrame) -> Frames:
    """Return the tables with these instances in place of their own, and the pins moved with them."""
    moved = {**tables, "instances": instances}
    return moved | Rewiring(moved).tables()


def with_row_cells(
    tables: Tables, prefix: str, cells: Ints, left: Ints, bottom: Ints, orientation: Ints, status: str
) -> Frames:
    """Return the tables with more cells that have no signal pin, such as taps. All ids stay as they are."""
    instances, size = tables["instances"], tables["cells"].select("width", "height")[cells]
    new = size.select(
        instance_id=pl.int_range(pl.len()) + instances.height,
        name=fresh_names(instances["name"], prefix, len(cells)),
        cell_id=cells,
        status=pl.lit(status),
        source=pl.lit("dist"),
        orientation=ORIENTATION.categories.gather(orientation),
        llx=left,
        lly=bottom,
        urx=size["width"] + left,
        ury=size["height"] + bottom,
    )
    return {**tables, "instances": pl.concat([instances, _typed_as(new, instances)], how="diagonal", rechunk=True)}


def without_instances(tables: Tables, dropped: Flags) -> Frames:
    if not dropped.any():
        return dict(tables)
    rewiring = Rewiring(tables)
    rewiring.drop_instances(np.flatnonzero(dropped))
    return {**tables, **rewiring.tables()}


def without_fillers(tables: Tables) -> Frames:
    """Fixed cells stay, since a tap or an end cap need not be marked as one."""
    instances = tables["instances"]
    is_loose = (
        flags(instances["status"] != "fixed")
        | flags(tables["cells"]["subclass"] == "spacer")[ints(instances["cell_id"])]
    )
    return without_instances(tables, is_filler(tables)[ints(instances["cell_id"])] & is_loose)


def _typed_as(new: pl.DataFrame, old: pl.DataFrame) -> pl.DataFrame:
    return new.cast({name: old.schema[name] for name in new.columns})


def _renumbered(frame: pl.DataFrame, column: str, new_ids: Ints, drops: bool = False) -> pl.DataFrame:
    old = ints(frame[column])
    new = gather(new_ids, old)
    return frame.with_columns(nullable(new).cast(pl.Int32).alias(column)).filter(
        (new != NONE) | (old == NONE) | (not drops)
    )
