"""What the search pays for wires, vias and access points, in pitches of plain wire."""

from typing import Any, NamedTuple

import numpy as np

from aieda_core.base.arrays import NONE, Flags, Floats, Ints
from aieda_core.base.jit import routine, subroutine
from aieda_core.build.routing.access import PARTS, access_part
from aieda_core.build.routing.faults import CLASH, fault_with
from aieda_core.build.routing.grid import BLOCKED, FIXED, HISTORY, NEAR_PIN, VIA, Graph, node_at
from aieda_core.build.routing.metal import FIXED_SHAPE, Metal, find_near
from aieda_core.build.routing.records import box_of, shifted, wire_box
from aieda_core.build.routing.rules import Kit

_OUT_OF_RANGE_COST = 20.0  # a factor on wires outside the layer range, which only lead to pins there


class Costs(NamedTuple):
    per_dbu: float
    layers: Floats  # a factor on each layer's wires
    patches: Floats  # by layer: what the patches of a stack of vias cost, up to that layer
    via: float = 4.0
    jog: float = 3.0  # a factor on wires across the tracks
    off_guide: float = 1.15  # a factor on wires outside the guides' layers and GCells
    kept: float = 0.7  # a factor on the net's last route, which spares most of the search for a new one
    greed: float = 1.25  # a factor on the estimate of the way that is left, which spares most of any search
    clash: float = 8.0  # for each element that another net is in the way of
    history: float = 1.2  # for each time that an element was at fault
    deadlock: float = 0.05  # how much that grows each time
    blocked: float = 1000.0  # for each element that a fixed shape is in the way of
    patience: float = np.inf  # the visits after which a search makes haste


def kit_costs(kit: Kit, is_used: Flags, pitch: int) -> Costs:
    patches = np.cumsum(kit.rules["padded_length"][::2]) / pitch
    return Costs(1 / pitch, np.where(is_used, 1.0, _OUT_OF_RANGE_COST), patches)


@routine
def stack_cost(costs: Costs, one: int, other: int) -> float:
    """Return the cost of the vias from one layer to another, with the patches between them."""
    low, high = min(one, other), max(one, other)
    return costs.via * (high - low) + costs.patches[max(high - 1, low)] - costs.patches[low]


@routine
def _history_cost(costs: Costs, faults: float) -> float:
    """Return the cost of a place's past faults.

    It starts low, or a dense place would fill with detours, and grows ever faster, to end a deadlock.
    """
    return costs.history * faults * (1 + costs.deadlock * faults)


@routine
def element_cost(
    graph: Graph, kit: Kit, metal: Metal, costs: Costs, net: int, x: int, y: int, element: int, found: Ints
) -> float:
    """Return what the surroundings add to the cost of a node's wire or via."""
    node = node_at(graph, graph.lines[x], graph.lines[y])
    cost = costs.clash * (graph.nodes[node, element] > 0) + _history_cost(costs, graph.nodes[node, HISTORY + element])
    fixed = graph.nodes[node, FIXED] >> 2 * element
    if fixed & BLOCKED or (fixed & NEAR_PIN and _meets_other_pin(graph, kit, metal, net, x, y, element, found)):
        cost += costs.blocked
    return cost


@subroutine
def _meets_other_pin(graph: Graph, kit: Kit, metal: Metal, net: int, x: int, y: int, element: int, found: Ints) -> bool:
    lines, plane = graph.lines, 2 * graph.lines[x].layer
    rule = kit.rules[plane]
    for part in range(3 if element == VIA else 1):
        if element == VIA:
            figure = kit.vias[rule.first_via + part]
            box, spacing = shifted(box_of(figure), lines[x].at, lines[y].at), figure.spacing
        else:
            box = wire_box(lines[x].at, lines[y].at, lines[x + 1 - element].at, lines[y + element].at, rule.half_width)
            spacing = rule.spacing
        count = find_near(metal, plane + part, box, spacing, found)
        for place in range(count):
            is_fixed = metal.shapes[found[place]].kind == FIXED_SHAPE
            if is_fixed and fault_with(metal, box, net, place, found, count) == CLASH:
                return True
    return False


@subroutine
def access_cost(graph: Graph, kit: Kit, metal: Metal, costs: Costs, point: Any, found: Ints) -> float:
    """Return an access point's cost. The net itself is ripped up, so every routed shape is another net's."""
    clashes = 0
    for part in range(PARTS):
        plane, box, spacing, _ = access_part(graph.lines, kit, point, part)
        for place in range(0 if plane == NONE else find_near(metal, plane, box, spacing, found)):
            if metal.shapes[found[place]].kind != FIXED_SHAPE:
                clashes += 1
                break
    return point.cost + _history_cost(costs, point.history) + costs.clash * min(clashes, 2)


@routine
def short_run_cost(graph: Graph, rule: Any, costs: Costs, x: int, y: int, run: int) -> float:
    """Return the cost of leaving a layer after a run that needs a patch: its length, and a clash if it has no room."""
    missing = rule.padded_length - run
    if missing <= rule.half_width:
        return 0.0
    lines, room = graph.lines, 0
    for way in (-1, 1):
        line = start = y if rule.axis else x
        while abs(lines[line].at - lines[start].at) < rule.padded_length:
            if lines[line].is_last if way > 0 else lines[line].is_first:
                break
            edge = lines[min(line, line + way)]
            node = node_at(graph, lines[x], edge) if rule.axis else node_at(graph, edge, lines[y])
            if graph.nodes[node, rule.axis] or graph.nodes[node, FIXED] >> 2 * rule.axis & BLOCKED:
                break
            line += way
        room += abs(lines[line].at - lines[start].at)
    return missing * costs.per_dbu + costs.clash * np.float64(room < rule.padded_length)
