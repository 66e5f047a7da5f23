"""What the net-delay model sees: pin positions, the netlist and the libraries. Never a wire, a SPEF or a timing result.

Kits differ in delay by orders of magnitude. So physics gives the scale, as the Elmore delay of each net's Steiner
tree, and the features are ratios that mean the same in every kit.
"""

from typing import NamedTuple

import numpy as np

from aieda_core.base.arrays import NONE, Array, Floats, Ints, gather
from aieda_core.base.errors import InputError
from aieda_core.datasets import Stage, choice_code
from aieda_core.vectors import Forest

#: CircuitNet's order.
CORNERS = ("early_rise", "late_rise", "early_fall", "late_fall")
FEATURE_COUNT = 13

# Typical values, for what the libraries do not say. They are only the model's starting point.
_WIRE_CAPACITANCE = 1.7e-16  # F/µm; it hardly changes as wires shrink
_RESISTIVITY = 1.7e-2  # Ω µm, of copper; a wire is taken to be twice as thick as it is wide
_VIA_RESISTANCE = 10.0  # Ω
_PIN_CAPACITANCE = 1e-15  # F
_VIAS_AT_A_PIN = 1.5


class DelayInputs(NamedTuple):
    """The model's inputs, with a row for each edge from a driver to a sink that are both placed."""

    edge: Ints  # its row in `pin_edges`
    distance: Floats  # Manhattan, in µm
    estimate: Floats  # [edge, corner], in s
    features: Floats  # [edge, feature]


def delay_inputs(stage: Stage) -> DelayInputs:
    net, parent, pin, x, y = stage.ids("steiner_nodes", "net_id", "parent_id", "pin_id", "x", "y")
    source, target, kind = stage.ids("pin_edges", "source_id", "target_id", "kind")
    node_of = np.full(stage.height("pins") + 1, NONE)
    node_of[pin] = np.arange(len(pin))
    kept = (kind == choice_code("pin_edges", "kind", "net")) & (node_of[source] != NONE) & (node_of[target] != NONE)
    (drives,) = stage.ids("pins", "drives")
    kept &= (drives[source] == 1) & (drives[target] != 1)  # the trees hold no wire from an inout back to the driver
    if not kept.any():
        raise InputError(f"design stage {stage.name} has no net between placed pins", stage.root)
    source, target = source[kept], target[kept]
    driver, sink = node_of[source], node_of[target]

    dbu = stage.ids("design", "dbu")[0][0]
    pitch, resistance, via = _technology(stage, dbu)
    x, y, trees = x / dbu, y / dbu, Forest(parent)
    length = np.where(parent == NONE, 0, abs(x - x[parent]) + abs(y - y[parent]))
    own = np.vstack([_pin_capacitances(stage), np.zeros(len(CORNERS))])[pin] * (parent != NONE)[:, None]
    wire = (length * _WIRE_CAPACITANCE)[:, None]
    load = np.apply_along_axis(trees.below, 0, own + wire)
    total = np.apply_along_axis(trees.above, 0, load * (parent == NONE)[:, None])[sink]
    on_wires = np.apply_along_axis(trees.above, 0, resistance * length[:, None] * (load - wire / 2))[sink]
    estimate = on_wires + via * _VIAS_AT_A_PIN * (total + own[sink])

    dx, dy, along = abs(x[sink] - x[driver]), abs(y[sink] - y[driver]), trees.above(length)[sink]
    net_length, fanout = np.bincount(net, length)[net[sink]], np.bincount(net[sink])[net[sink]]
    (port,), (use,) = stage.ids("pins", "port_id"), stage.ids("nets", "use")
    features = (
        np.log1p((dx + dy) / pitch),
        np.log1p(net_length / pitch),
        np.log1p(dy / pitch),
        np.log((along + pitch) / (dx + dy + pitch)),
        np.log(fanout),
        _share(along, net_length),
        _share(on_wires[:, 0], estimate[:, 0]),
        _share(net_length * _WIRE_CAPACITANCE, total[:, 0]),
        _share(own[sink, 0], total[:, 0]),
        _share(load[sink, 0], total[:, 0]),
        port[source] != NONE,
        port[target] != NONE,
        use[net[sink]] == choice_code("nets", "use", "clock"),
    )
    return DelayInputs(np.flatnonzero(kept), dx + dy, estimate, np.column_stack(features))


def _share(part: Floats, whole: Floats) -> Floats:
    return np.divide(part, whole, out=np.zeros_like(part), where=whole > 0)


def _technology(stage: Stage, dbu: int) -> tuple[float, float, float]:
    """Return the pitch in µm, Ω/µm, and a via's Ω, on the two layers above the lowest, which carry most signals."""
    kind, width, pitch, ohms = stage.numbers("layers", "kind", "width", "pitch_y", "resistance")
    routing = np.flatnonzero((kind == choice_code("layers", "kind", "routing")) & (width > 0))
    if not len(routing):
        raise InputError("the LEF has no routing layer with a WIDTH", stage.root)
    signal = routing[:3][-2:]
    width, pitch = width[signal] / dbu, pitch[signal] / dbu
    per_length = _stated(ohms[signal], _RESISTIVITY / (2 * width)) / width
    cuts = ohms[routing[0] : signal[-1]][kind[routing[0] : signal[-1]] == choice_code("layers", "kind", "cut")]
    via = _stated(cuts, _VIA_RESISTANCE).mean() if len(cuts) else _VIA_RESISTANCE
    return _stated(pitch, 2 * width).mean(), per_length.mean(), via


def _stated(values: Floats, otherwise: Array | float) -> Floats:
    return np.where(values > 0, values, otherwise)


def _pin_capacitances(stage: Stage) -> Floats:
    """Return farads as [pin, corner], from the library, or for a port from `set_load`."""
    (cell_pin,), (lib_pin,) = stage.ids("pins", "cell_pin_id"), stage.ids("cell_pins", "lib_pin_id")
    columns = ["{1}_capacitance_{0}".format(*corner.split("_")) for corner in CORNERS]
    rows = gather(lib_pin, cell_pin, NONE)
    farads = np.column_stack([gather(values, rows, np.nan) for values in stage.numbers("lib_pins", *columns)])
    farads = np.nan_to_num(farads, nan=_PIN_CAPACITANCE) * (cell_pin != NONE)[:, None]
    if "sdc_port_loads" in stage:
        (pin,) = stage.ids("sdc_port_loads", "pin_id")
        for part in ("pin", "wire"):
            loads = stage.numbers("sdc_port_loads", *(f"{part}_{corner}" for corner in CORNERS))
            farads[pin] += np.nan_to_num(np.column_stack(loads)).clip(min=0)
    return farads
