"""RC trees from the caller's own wires: a Π model on each segment."""

from typing import NamedTuple

import numpy as np

from aieda_core.analysis.parasitics import Network, RcTrees, layer_rc, network_trees, sums, walk_network
from aieda_core.base.arrays import NONE, Floats, Ints, group_starts
from aieda_core.base.errors import InputError, counted
from aieda_core.base.jit import kernel
from aieda_core.base.sorting import first_at_least
from aieda_core.design import NetPins
from aieda_core.editing.placement import Placement
from aieda_core.editing.results import Results


class _Points(NamedTuple):
    """Points of nets, sorted by net."""

    net: Ints
    x: Ints
    y: Ints


def own_trees(results: Results, placement: Placement, net: Ints, segments: Ints, layer: Ints | None) -> RcTrees:
    """Return a tree for each net, of which only those of the segments' nets mean anything.

    Ends at one place are joined, and each pin is wired to its net's nearest end. A loop is broken as in a SPEF.
    """
    names, pin_count = results["nets"]["name"], len(placement.circuit.pin_net)
    is_given, nets = np.bincount(net, minlength=len(names)) > 0, placement.circuit.nets
    pin, pin_net = nets.pin[is_given[nets.net]], nets.net[is_given[nets.net]]
    if not (is_placed := placement.offsets.is_pin_placed[pin]).all():
        raise InputError(f"some pins of {counted('net', names.gather(pin_net[~is_placed]))} are not placed")

    points, ends = _distinct_ends(net, segments)
    pins, nearest = _Points(pin_net, *placement.pin_points.take(pin, axis=1)), np.empty_like(pin)
    _find_nearest(pins, points, group_starts(points.net, len(names)), nearest)
    network = Network(
        pin_count, points.net, np.append(pin_count + ends[0], pin), pin_count + np.append(ends[1], nearest)
    )
    walk = walk_network(network, NetPins(group_starts(pin_net, len(names)), pin))
    if walk.is_loose.any():
        broken = counted("net", names.gather(walk.net[walk.is_loose]))
        raise InputError(f"the wires of {broken} are not connected; segments join only at their ends")

    stubs = np.column_stack([pins.x, pins.y, points.x[nearest], points.y[nearest]])
    layers = np.append(np.full(len(net), NONE) if layer is None else layer, np.full(len(pin), NONE))
    resistance, capacitance = _values(results, np.append(net, pin_net), np.vstack([segments, stubs]), layers)
    halves = sums(np.append(network.one, network.other), np.tile(capacitance / 2, 2), network.node_count)
    return network_trees(network, walk, resistance, halves)


def _distinct_ends(net: Ints, segments: Ints) -> tuple[_Points, Ints]:
    """Return the distinct points, and which of them each [end, segment] is."""
    ends = np.stack([np.tile(net, 2), segments[:, 0::2].T.ravel(), segments[:, 1::2].T.ravel()])
    order = np.lexsort(ends[::-1])
    is_new = np.diff(ends[:, order], prepend=NONE).any(axis=0)
    point = np.empty_like(order)
    point[order] = np.cumsum(is_new) - 1
    return _Points(*ends.take(order[is_new], axis=1)), point.reshape(2, -1)


def _values(results: Results, net: Ints, segments: Ints, layer: Ints) -> tuple[Floats, Floats]:
    """Return each segment's R and C by its Manhattan length. Without a layer, they are the Steiner estimate's."""
    span, layers = abs(segments[:, 2:] - segments[:, :2]).T, layer_rc(results, results.scenario.rc)
    nets = results["nets"]
    wires = results.scenario.parasitics.wire_rc_of(np.arange(nets.height))
    vias = wires.via_resistance * nets["pin_count"].to_numpy() / sums(net, span.sum(axis=0), nets.height).clip(1)
    estimates = wires.resistance + vias, wires.capacitance
    resistance, capacitance = (
        np.where(span > 0, span * np.where(layer == NONE, of_nets[:, net], of_layers[layer]), 0).sum(axis=0)
        for of_nets, of_layers in zip(estimates, (layers.resistance, layers.capacitance), strict=True)
    )
    if np.isnan(resistance + capacitance).any():
        raise InputError("the wires' layers have no resistance or no capacitance; load the platform's setRC.tcl too")
    return resistance, capacitance


@kernel
def _find_nearest(pins: _Points, points: _Points, starts: Ints, nearest: Ints) -> None:
    """Search outward from the pin's x, until no point can be nearer. A net's points are sorted by x."""
    for pin in range(len(nearest)):
        first, end, x, least = starts[pins.net[pin]], starts[pins.net[pin] + 1], pins.x[pin], 1 << 62
        middle = first_at_least(points.x, first, end, x)
        for step in range(-1, 2, 2):
            point = middle + min(step, 0)
            while first <= point < end and abs(points.x[point] - x) < least:
                gap = abs(points.x[point] - x) + abs(points.y[point] - pins.y[pin])
                if gap < least:
                    least, nearest[pin] = gap, point
                point += step
