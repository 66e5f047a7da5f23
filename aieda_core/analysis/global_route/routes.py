"""The router on plain arrays: trees in, wires and vias on layers out."""

from typing import NamedTuple

import numpy as np

from aieda_core.analysis.global_route.assignment import Nodes, Pieces, assign_layers
from aieda_core.analysis.global_route.maze import rip_up
from aieda_core.analysis.global_route.patterns import route_patterns
from aieda_core.analysis.global_route.plane import Plane, empty_plane, first_paths, overflows
from aieda_core.analysis.global_route.resources import Resources
from aieda_core.analysis.wirelength import SteinerForest
from aieda_core.base.arrays import NONE, Flags, Ints


class Routes(NamedTuple):
    pieces: Pieces
    demand: Ints  # [layer, row, column], to be held against `Resources.capacity`
    initial_overflow: Ints  # [direction]: the total before rip-up


def route_forest(resources: Resources, forest: SteinerForest, pin_layers: Ints | None = None) -> Routes:
    """Route each edge of the trees as a connection of its own: patterns, rip-up, then layers.

    `pin_layers` holds a place in the stack for each pin that `forest.pin` refers to; by default the lowest layer.
    Every net gets connected, through a blockage if there is no other way. Pins off the die count to its outer GCells.
    """
    plane = empty_plane(resources)
    starts, x, y, parent = (np.require(values, np.int64, ["C", "W"]) for values in forest[:4])
    is_pin = forest.pin != NONE
    layer = np.full(len(x), NONE)
    layer[is_pin] = 0 if pin_layers is None else pin_layers[forest.pin[is_pin]].clip(0, len(resources.capacity) - 1)
    column, row = (
        np.searchsorted(edges[1:-1], at, side="right") for edges, at in zip(resources.grid, (x, y), strict=True)
    )

    place = _outside_blockages(plane, row * plane.columns + column, parent, is_pin)
    nodes, paths = Nodes(starts, x[place], y[place], layer), first_paths(parent, column[place], row[place])
    route_patterns(plane, paths)
    initial_overflow = overflows(plane)
    pieces, demand = assign_layers(resources, nodes, rip_up(plane, paths))
    return Routes(pieces, demand, initial_overflow)


def _outside_blockages(plane: Plane, cell: Ints, parent: Ints, is_pin: Flags) -> Ints:
    """Return, for each node, the node whose position it takes: a Steiner point in a sealed GCell joins its parent."""
    place = np.where(~is_pin & (parent != NONE) & plane.is_sealed[cell], parent, np.arange(len(cell)))
    while (place[place] != place).any():
        place = place[place]
    return place
