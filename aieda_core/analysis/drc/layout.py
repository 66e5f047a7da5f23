"""The shapes of each layer, each with its owner and origin."""

from collections import defaultdict
from enum import IntEnum
from itertools import product
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from aieda_core.analysis.drc.boxes import contains, grown
from aieda_core.analysis.drc.contacts import find_contacts
from aieda_core.analysis.drc.index import build_index, touching
from aieda_core.analysis.drc.owners import NO_CONDUCTOR, Owners
from aieda_core.analysis.drc.piles import refuse_piles
from aieda_core.base.arrays import NONE, Array, Flags, Ints, flags, ints
from aieda_core.base.geometry import SIDES, rectangles_of
from aieda_core.base.threads import parallel_map
from aieda_core.design import instance_shapes, wiring_shapes
from aieda_core.tables.schema import Tables

_WIRING_AT_ONCE = 2**16  # rows; so few that their scratch space is used again and again


class Origin(IntEnum):
    WIRING = 0
    SPECIAL_WIRING = 1
    PORT = 2
    FILL = 3
    BLOCKAGE = 4
    PIN = 5
    OBSTRUCTION = 6


class Shapes(NamedTuple):
    boxes: Ints
    owner: Ints
    unit: Ints  # the instance, or past their ids the via, whose shapes are not checked against each other; or NONE
    origin: Array

    def take(self, rows: Ints) -> "Shapes":
        return Shapes(*(values.take(rows, axis=0) for values in self))

    def in_cell(self, rows: Ints) -> Flags:
        return self.origin[rows] >= Origin.PIN


class Layout:
    def __init__(self, tables: Tables) -> None:
        self._tables, self.owners = tables, Owners(tables)
        self.die = rectangles_of(tables["areas"].filter(kind="die"))
        self.instance_boxes = rectangles_of(tables["instances"])
        self._overlaps = _overlapping(self.instance_boxes, flags(tables["instances"]["llx"].is_not_null()))
        self._wiring = _wiring_by_layer(tables)
        self._special = _by_layer(wiring_shapes(_with_cut_hulls(tables), "special_wiring"))
        self._ports, self._areas = _by_layer(tables["port_shapes"]), _by_layer(tables["areas"].drop_nulls("layer_id"))

    def all_ports(self) -> Shapes:
        """Return the ports' shapes on all layers."""
        frame = self._tables["port_shapes"]
        return _shapes(frame, self.owners.of_port[ints(frame["port_id"])], NONE, Origin.PORT)

    def shapes(self, layer: int, spacing: int) -> tuple[Shapes, int]:
        """Return the layer's shapes, and how many at their start need checking.

        The rest are in cells that overlap no other, where only the library is to blame for what lies close.
        """
        figures = self._tables["cell_shapes"].filter(layer_id=layer)
        crowded, others = (self._cell_shapes(figures, chosen) for chosen in (self._overlaps, ~self._overlaps))
        is_cut = self._tables["layers"]["kind"][layer] == "cut"
        parts = [*self._drawn_shapes(layer, is_cut), crowded, others]
        if (special := self._special.get(layer)) is not None:
            if is_cut:
                special = self._cuts_with_neighbours(layer, special, parts, spacing)
            parts.insert(0, self._routed_shapes(special, Origin.SPECIAL_WIRING, is_cut))
        shapes = Shapes(*map(np.concatenate, zip(*parts, strict=True)))
        return shapes, len(shapes.owner) - len(others.owner)

    def _drawn_shapes(self, layer: int, is_cut: bool) -> list[Shapes]:
        parts = []
        if (wiring := self._wiring.get(layer)) is not None:
            parts.append(self._routed_shapes(wiring, Origin.WIRING, is_cut))
        if (ports := self._ports.get(layer)) is not None:
            parts.append(_shapes(ports, self.owners.of_port[ints(ports["port_id"])], NONE, Origin.PORT))
        if (areas := self._areas.get(layer)) is not None:
            for kind, origin in (("fill", Origin.FILL), ("routing_blockage", Origin.BLOCKAGE)):
                parts.append(_shapes(areas.filter(kind=kind), NO_CONDUCTOR, NONE, origin))
        return parts

    def _routed_shapes(self, frame: pl.DataFrame, origin: Origin, is_cut: bool) -> Shapes:
        first_unit = self._tables["instances"].height
        if origin == Origin.WIRING:
            owner = ints(frame["net_id"])
        else:
            owner = self.owners.of_special_net[ints(frame["special_net_id"])]
            first_unit += self._tables["wiring"].height
        return _shapes(frame, owner, first_unit + ints(frame["wiring_row"]) if is_cut else NONE, origin)

    def _cell_shapes(self, figures: pl.DataFrame, chosen: Flags) -> Shapes:
        if not (figures.height and chosen.any()):
            return _shapes(figures.clear(), NONE, NONE, Origin.PIN)
        frame = instance_shapes(self._tables, np.flatnonzero(chosen), figures)
        origin = np.where(flags(frame["cell_pin_id"].is_null()), np.int8(Origin.OBSTRUCTION), np.int8(Origin.PIN))
        return _shapes(frame, self.owners.of_cell_shapes(frame), ints(frame["instance_id"]), origin)

    def _cuts_with_neighbours(self, layer: int, hulls: pl.DataFrame, others: list[Shapes], reach: int) -> pl.DataFrame:
        """Power vias hold most of a design's cuts. Only those near another shape or the die's edge are written out."""
        boxes = rectangles_of(hulls)
        index = build_index(np.concatenate([boxes, *(part.boxes for part in others)]))
        neighbours = np.bincount(touching(index, grown(boxes, max(reach - 1, 0)))[0], minlength=len(boxes)) - 1
        is_inside = contains(self.die[0], boxes) if len(self.die) else True
        rows = np.unique(ints(hulls["wiring_row"])[(neighbours > 0) | np.logical_not(is_inside)])
        chosen = {
            "special_wiring": self._tables["special_wiring"][rows],
            "via_shapes": self._tables["via_shapes"].filter(layer_id=layer),
        }
        cuts = wiring_shapes(_wiring_tables(self._tables) | chosen, "special_wiring")
        return cuts.with_columns(wiring_row=rows[ints(cuts["wiring_row"])])


def _shapes(frame: pl.DataFrame, owner: Ints | int, unit: Ints | int, origin: Array | int) -> Shapes:
    count = frame.height
    owners, units = np.broadcast_to(owner, count), np.broadcast_to(unit, count)
    return Shapes(rectangles_of(frame), owners, units, np.broadcast_to(np.asarray(origin, np.int8), count))


def _by_layer(frame: pl.DataFrame) -> dict[int, pl.DataFrame]:
    return {layer: part for (layer,), part in frame.partition_by("layer_id", as_dict=True).items()}


def _wiring_by_layer(tables: Tables) -> dict[int, pl.DataFrame]:
    """Return the regular wiring's shapes on each layer: its wires, then its patches, then its vias."""
    given, pieces = _wiring_tables(tables), defaultdict[int, list[pl.DataFrame]](list)

    def pieces_from(start: int) -> dict[tuple[Any, ...], pl.DataFrame]:
        shapes = wiring_shapes(given | {"wiring": given["wiring"].slice(start, _WIRING_AT_ONCE)})
        return shapes.with_columns(pl.col("wiring_row") + start).partition_by("layer_id", "kind", as_dict=True)

    parts = parallel_map(pieces_from, range(0, given["wiring"].height, _WIRING_AT_ONCE))
    for wanted, part in product(("wire", "rect", "via"), parts):
        for (layer, kind), piece in part.items():
            if kind == wanted:
                pieces[layer].append(piece)
    return {layer: pl.concat(of_layer) for layer, of_layer in pieces.items()}


def _wiring_tables(tables: Tables) -> dict[str, pl.DataFrame]:
    return {name: tables[name] for name in ("wiring", "special_wiring", "vias", "via_shapes", "layers")}


def _with_cut_hulls(tables: Tables) -> dict[str, pl.DataFrame]:
    """Replace the cuts of each via by one rectangle round them."""
    figures = tables["via_shapes"]
    is_cut = (tables["layers"]["kind"] == "cut").gather(figures["layer_id"])
    hulls = figures.filter(is_cut).group_by("via_id", "layer_id", maintain_order=True)
    merged = hulls.agg(pl.col(SIDES[:2]).min(), pl.col(SIDES[2:]).max())
    return _wiring_tables(tables) | {"via_shapes": pl.concat([figures.filter(~is_cut), merged])}


def _overlapping(boxes: Ints, is_placed: Flags) -> Flags:
    placed = np.flatnonzero(is_placed)
    # Half-open boxes, so that cells that only abut do not touch.
    index, each = build_index(boxes[placed] - np.array([0, 0, 1, 1])), np.arange(len(placed))
    refuse_piles(index)
    _, first, second = find_contacts(index, each, each, len(placed), staggered_axes=0)
    overlaps = np.zeros(len(boxes), bool)
    overlaps[placed[first]] = overlaps[placed[second]] = True
    return overlaps
