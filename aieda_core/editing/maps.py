"""The maps, by name. Each is indexed [row, column] from the lower left bin."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.analysis.congestion import Grid, pin_rudy, rudy, rudy_dev, rudy_union, steiner_factors
from aieda_core.analysis.wirelength import aspect_ratios, l_ness
from aieda_core.base.arrays import Flags, Floats, Ints, expand, ints
from aieda_core.base.errors import InputError, one_of
from aieda_core.base.geometry import rectangles
from aieda_core.editing.arguments import Unanswerable
from aieda_core.editing.lengths import signal_wiring
from aieda_core.editing.placement import Placement
from aieda_core.editing.results import Results, required
from aieda_core.tables.technology import IS_SIGNAL_LAYER

DIRECTIONS = ("horizontal", "vertical")


class Question(NamedTuple):
    placement: Placement
    results: Results | None  # None for an evaluator that was built from arrays
    grid: Grid
    direction: str | None
    layer: str | None


class MapKind(NamedTuple):
    title: str
    unit: str
    compute: Callable[[Question], Floats | Ints]
    has_directions: bool = False
    has_layers: bool = False


def _density(question: Question, is_chosen: Flags | bool | None) -> Floats:
    if is_chosen is None:
        raise Unanswerable("it takes a Liberty file to tell which cells are flip-flops")
    return question.grid.coverage(
        question.placement.cell_boxes.compress(question.placement.offsets.is_placed & is_chosen, axis=0)
    )


def _logic_density(question: Question) -> Floats:
    """Return the density without fillers and taps, which cover a finished design evenly."""
    circuit = question.placement.circuit
    pins = np.bincount(circuit.pin_cell[circuit.nets.pin] + 1, minlength=len(circuit.is_macro) + 1)
    return _density(question, pins[1:] > 0)


def _pin_density(question: Question) -> Ints:
    placement, circuit = question.placement, question.placement.circuit
    x, y = placement.pin_points.compress(
        placement.offsets.is_pin_placed & (circuit.pin_net >= 0) & (circuit.pin_cell >= 0), axis=1
    )
    return question.grid.count_points(x, y)


def _rudy(question: Question, scale: Floats | float = 1.0) -> Floats:
    if question.direction is None:
        return rudy_union(question.grid, question.placement.wire_boxes, scale)
    return rudy(question.grid, question.placement.wire_boxes, scale)[DIRECTIONS.index(question.direction)]


def _lut_rudy(question: Question) -> Floats:
    nets, boxes = question.placement.pin_sets, question.placement.net_boxes
    width, height = (boxes[:, 2:] - boxes[:, :2]).T
    factors = steiner_factors(np.diff(nets.starts), aspect_ratios(width, height), l_ness(nets, boxes))
    return _rudy(question, factors[question.placement.offsets.has_wire])


def _pin_rudy(question: Question) -> Floats:
    starts, x, y = question.placement.pin_sets
    return pin_rudy(question.grid, question.placement.net_boxes, expand(np.diff(starts))[0], x, y)


def _rudy_dev(question: Question) -> Floats:
    horizontal, vertical = (_capacity(question._replace(direction=direction)) for direction in DIRECTIONS)
    shares = rudy_dev(question.grid, question.placement.wire_boxes, horizontal, vertical)
    return shares[0] + shares[1] if question.direction is None else shares[DIRECTIONS.index(question.direction)]


def _capacity(question: Question) -> Floats:
    """Return the length of the free tracks in a bin, over the bin's side along them."""
    grid, (gcells, stack, capacity) = question.grid, required(question.results).resources
    # A GCell's tracks run from its centre to the next one's. The first GCell's are taken back to the die's edge.
    x, y = (np.r_[edges[0], (edges[1:-1] + edges[2:]) // 2, edges[-1]] for edges in gcells)
    along_x, along_y = (capacity[_chosen_layers(question) & (stack.axis == axis)].sum(axis=0) for axis in range(2))
    horizontal = grid.gathered(Grid(x, gcells.y), along_x * np.diff(x)) / np.diff(grid.x)
    vertical = grid.gathered(Grid(gcells.x, y), along_y * np.diff(y)[:, None]) / np.diff(grid.y)[:, None]
    return (horizontal + vertical).clip(min=0)


def _overflow(question: Question) -> Floats:
    results = required(question.results)
    gcells = results.resources.grid
    overflow = results["gcells"]["overflow"].to_numpy().reshape(-1, *gcells.shape)
    return question.grid.gathered(gcells, overflow[_chosen_layers(question)].sum(axis=0)).clip(min=0)


def _chosen_layers(question: Question) -> Flags:
    """Return which layers of the router's stack the question is about."""
    results = required(question.results)
    stack = results.resources.stack
    is_chosen = np.isin(stack.layer_id, _layer_ids(results, question.layer))
    return is_chosen if question.direction is None else is_chosen & (stack.axis == DIRECTIONS.index(question.direction))


def _layer_ids(results: Results, name: str | None) -> Ints:
    layers = results["layers"].filter(IS_SIGNAL_LAYER)
    if name is not None:
        layers = layers.filter(name=one_of(name, "routing layer", layers["name"].to_list()))
    return ints(layers["layer_id"])


def _global_wire_density(question: Question) -> Floats:
    results = required(question.results)
    pieces = results["global_routes"]
    return _wire_density(question, pieces.with_columns(results["layers"]["width"].gather(pieces["layer_id"])))


def _wire_density(question: Question, pieces: pl.DataFrame) -> Floats:
    """Return the share of each bin that wires cover, without extensions. A slanted one is spread over its box."""
    layer_ids = _layer_ids(required(question.results), question.layer)
    wires = pieces.filter(pl.col("kind") == "wire", pl.col("layer_id").is_in(layer_ids.tolist()))
    if question.direction is not None:
        wires = wires.filter((pl.col("x1") == pl.col("x2")) == (question.direction == "vertical"))
    boxes, width = rectangles(*(ints(wires[name]) for name in ("x1", "y1", "x2", "y2"))), ints(wires["width"], 0)
    size = boxes[:, 2:] - boxes[:, :2]
    widening = np.where(size == 0, width[:, None], 0)
    boxes += np.hstack([-(widening // 2), widening - widening // 2])
    area = (size + widening).prod(axis=1, dtype=float)
    return question.grid.coverage(boxes, np.hypot(size[:, 0], size[:, 1]) * width / area.clip(min=1))


def _routed_wire_density(question: Question) -> Floats:
    return _wire_density(question, signal_wiring(required(question.results)))


_SHARE = "share of the bin's area"
MAPS = {
    "cell_density": MapKind("Cell density", _SHARE, lambda asked: _density(asked, True)),
    "logic_density": MapKind("Density of connected cells", _SHARE, _logic_density),
    "macro_density": MapKind("Macro density", _SHARE, lambda asked: _density(asked, asked.placement.circuit.is_macro)),
    "flip_flop_density": MapKind(
        "Flip-flop density", _SHARE, lambda asked: _density(asked, asked.placement.circuit.is_flip_flop)
    ),
    "pin_density": MapKind("Pin density", "pins", _pin_density),
    "net_density": MapKind("Net density", "nets", lambda asked: asked.grid.count_boxes(asked.placement.wire_boxes)),
    "rudy": MapKind("RUDY", "1/DBU", _rudy, True),
    "lut_rudy": MapKind("LUT-RUDY", "1/DBU", _lut_rudy, True),
    "pin_rudy": MapKind("PinRUDY", "1/DBU", _pin_rudy),
    "rudy_dev": MapKind("RUDY-dev", "demand / capacity", _rudy_dev, True),
    "capacity": MapKind("Routing capacity", "tracks", _capacity, True, True),
    "overflow": MapKind("Global route overflow", "tracks", _overflow, True, True),
    "wire_density": MapKind("Global route wire density", _SHARE, _global_wire_density, True, True),
    "routed_wire_density": MapKind("Routed wire density", _SHARE, _routed_wire_density, True, True),
}


def compute_map(name: str, question: Question) -> Floats:
    kind = MAPS[one_of(name, "map", MAPS)]
    if question.direction is not None:
        one_of(question.direction, "direction", DIRECTIONS)
        if not kind.has_directions:
            raise InputError(f"the map {name} has no directions")
    if question.layer is not None and not kind.has_layers:
        raise InputError(f"the map {name} has no layers")
    return np.ascontiguousarray(kind.compute(question), np.float64)
