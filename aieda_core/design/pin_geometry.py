"""Which pin, if any, lies under a point of a net's wiring."""

from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Ints, group_starts, ints
from aieda_core.base.geometry import SIDES, TURNS, rectangles_of
from aieda_core.base.jit import kernel, routine
from aieda_core.base.sorting import first_at_least, sort_by_keys, spatial_key
from aieda_core.design.netlist import net_pins
from aieda_core.design.pins import cell_origins
from aieda_core.tables.schema import Tables


class PinShapes(NamedTuple):
    """The placed pins of each net. A pin refers to its cell's rectangles, and says how they are placed."""

    starts: Ints  # CSR by net
    pin: Ints
    first_shape: Ints
    end_shape: Ints
    orientation: Ints
    origin_x: Ints
    origin_y: Ints
    layer: Ints  # by shape
    boxes: Ints


class Points(NamedTuple):
    """CSR: points of consecutive nets."""

    starts: Ints
    x: Ints
    y: Ints
    layer: Ints


class Axis(NamedTuple):
    """Nodes at `origin + index * step`. A coordinate snaps down to one of the `nodes`."""

    origin: int
    step: int
    nodes: int

    def snap(self, coordinate: Ints) -> Ints:
        return np.clip((coordinate - self.origin) // self.step, 0, self.nodes - 1)

    def coordinate(self, index: Ints) -> Ints:
        return self.origin + index * self.step


UNSNAPPED = Axis(-(2**32), 1, 2**33)


def pin_shapes(tables: Tables) -> PinShapes:
    pins, instances, cell_pins = tables["pins"], tables["instances"], tables["cell_pins"].height
    starts, pin = net_pins(tables["nets"], pins, placed_only=True)
    # Ports folcandidates the cell pins as owners of shapes, and count as placed at (0, 0).
    shapes = pl.concat(
        [
            tables["cell_shapes"].select("layer_id", *SIDES, owner="cell_pin_id").drop_nulls(),
            tables["port_shapes"].select("layer_id", *SIDES, owner=pl.col("port_id") + cell_pins),
        ]
    )
    shape_starts = group_starts(ints(shapes["owner"]), cell_pins + tables["ports"].height)
    owner = ints(pins["cell_pin_id"].fill_null(pins["port_id"] + cell_pins))[pin]
    instance = ints(pins["instance_id"])[pin]
    placing = (np.append(values, 0)[instance] for values in (ints(instances["orientation"]), *cell_origins(instances)))
    orientation, x, y = placing
    first, end = shape_starts[owner], shape_starts[owner + 1]
    return PinShapes(starts, pin, first, end, orientation, x, y, ints(shapes["layer_id"]), rectangles_of(shapes))


def covering_pins(
    shapes: PinShapes, points: Points, first_net: int = 0, x_axis: Axis = UNSNAPPED, y_axis: Axis = UNSNAPPED
) -> Ints:
    """Return, for each point, the first pin of its own net with a rectangle that holds it, edges included; else NONE.

    The rectangles' corners are snapped to the axes first.
    """
    result = np.full(len(points.x), NONE)
    candidates, order, key, sorted_key = np.empty((4, np.diff(points.starts).max(initial=0)), np.int64)
    _cover(shapes, points, first_net, x_axis, y_axis, candidates, order, key, sorted_key, result)
    return result


@kernel
def _cover(
    shapes: PinShapes,
    points: Points,
    first_net: int,
    x_axis: Axis,
    y_axis: Axis,
    candidates: Ints,
    order: Ints,
    key: Ints,
    sorted_key: Ints,
    result: Ints,
) -> None:
    for net in range(len(points.starts) - 1):
        pins = range(shapes.starts[first_net + net], shapes.starts[first_net + net + 1])
        # Most points lie above the layers that have pins, and need not be sorted.
        layers, count = 0, 0
        for pin in pins:
            for shape in range(shapes.first_shape[pin], shapes.end_shape[pin]):
                layers |= 1 << (shapes.layer[shape] & 63)
        for point in range(points.starts[net], points.starts[net + 1]):
            if layers >> (points.layer[point] & 63) & 1:
                candidates[count], key[count] = point, spatial_key(points.layer[point], points.x[point])
                count += 1
        sort_by_keys(order, count, key, key)
        for index in range(count):
            sorted_key[index] = key[order[index]]
        for pin in pins:
            for shape in range(shapes.first_shape[pin], shapes.end_shape[pin]):
                left, bottom, right, top = _placed_rectangle(shapes, pin, shape, x_axis, y_axis)
                index = first_at_least(sorted_key, 0, count, spatial_key(shapes.layer[shape], left))
                while index < count and sorted_key[index] <= spatial_key(shapes.layer[shape], right):
                    point = candidates[order[index]]
                    if result[point] == NONE and bottom <= points.y[point] <= top:
                        result[point] = shapes.pin[pin]
                    index += 1


@routine
def _placed_rectangle(shapes: PinShapes, pin: int, shape: int, x_axis: Axis, y_axis: Axis) -> tuple[int, int, int, int]:
    turn, box = TURNS[shapes.orientation[pin]], shapes.boxes[shape]
    x1 = _snapped(shapes.origin_x[pin] + turn[0] * box[0] + turn[1] * box[1], x_axis)
    y1 = _snapped(shapes.origin_y[pin] + turn[2] * box[0] + turn[3] * box[1], y_axis)
    x2 = _snapped(shapes.origin_x[pin] + turn[0] * box[2] + turn[1] * box[3], x_axis)
    y2 = _snapped(shapes.origin_y[pin] + turn[2] * box[2] + turn[3] * box[3], y_axis)
    return min(x1, x2), min(y1, y2), max(x1, x2), max(y1, y2)


@routine
def _snapped(coordinate: int, axis: Axis) -> int:
    if axis.step == 1 and axis.origin <= coordinate < axis.origin + axis.nodes:
        return coordinate
    return axis.origin + min(max((coordinate - axis.origin) // axis.step, 0), axis.nodes - 1) * axis.step
