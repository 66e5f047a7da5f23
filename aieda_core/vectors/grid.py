"""AiEDA's grid: nodes at half the track pitch of the second routing layer."""

from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Ints, expand, group_starts, ints, nullable
from aieda_core.base.errors import InputError
from aieda_core.base.limits import REPEATED_SHAPES
from aieda_core.design import Axis, PinShapes, Points, covering_pins
from aieda_core.tables.schema import Tables
from aieda_core.tables.technology import IS_SIGNAL_LAYER

SEGMENTS_AT_ONCE = 2**16  # so few that their scratch space is used again and again


class NodeGrid(NamedTuple):
    x: Axis
    y: Axis

    def frame(self) -> pl.DataFrame:
        names = ("origin_x", "step_x", "columns", "origin_y", "step_y", "rows")
        return pl.DataFrame([dict(zip(names, (*self.x, *self.y), strict=True))])


def stored_grid(tables: Tables) -> NodeGrid:
    row = tables["vector_grid"].row(0, named=True)
    return NodeGrid(
        Axis(row["origin_x"], row["step_x"], row["columns"]), Axis(row["origin_y"], row["step_y"], row["rows"])
    )


def node_grid(tables: Tables) -> NodeGrid:
    layer = tables["layers"].filter(IS_SIGNAL_LAYER).head(2).row(-1, named=True)
    design = tables["design"].row(0, named=True)

    def axis(name: str) -> Axis:
        low, high = design[f"die_ll{name}"], design[f"die_ur{name}"]
        tracks = _track_positions(tables["tracks"].filter(layer_id=layer["layer_id"], axis=name))
        pitch = int(np.diff(tracks).min()) if len(tracks) > 1 else layer[f"pitch_{name}"]
        if not pitch:
            raise InputError(f"layer {layer['name']} has neither TRACKS in the DEF nor a PITCH in the LEF")
        step = max(pitch // 2, 1)
        origin = low + int(tracks[0] - low) % step if len(tracks) else low
        return Axis(origin, step, max((high - origin) // step, 1))

    return NodeGrid(axis("x"), axis("y"))


def with_pins(shapes: PinShapes, grid: NodeGrid, segments: pl.DataFrame) -> pl.DataFrame:
    """Add `pin1_id` and `pin2_id` to segments that are sorted by net."""
    net = ints(segments["net_id"])
    first, last = (int(net[0]), int(net[-1])) if len(net) else (0, NONE)
    starts = group_starts(net - first, last - first + 1)

    def pins(end: int) -> pl.Series:
        column, row, layer = (ints(segments[name.format(end)]) for name in ("column{}", "row{}", "layer{}_id"))
        nodes = Points(starts, grid.x.coordinate(column), grid.y.coordinate(row), layer)
        return nullable(covering_pins(shapes, nodes, first, grid.x, grid.y).astype(np.int32))

    return segments.with_columns(pin1_id=pins(1), pin2_id=pins(2))


def _track_positions(statements: pl.DataFrame) -> Ints:
    statements = statements.unique()
    REPEATED_SHAPES.check(ints(statements["count"]).sum())
    statement, number = expand(ints(statements["count"]))
    return np.unique(ints(statements["start"])[statement] + number * ints(statements["step"])[statement])
