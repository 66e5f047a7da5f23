"""Rip-up and reroute with negotiated congestion (McMurchie and Ebeling, PathFinder, 1995), by A* search."""

from typing import NamedTuple

import numpy as np

from aieda_core.analysis.global_route.plane import (
    BEND_COST,
    BLOCKED_HARM,
    Paths,
    Plane,
    add_demand,
    edge_cost,
    overflows,
)
from aieda_core.analysis.global_route.stack import HORIZONTAL, VERTICAL
from aieda_core.base.arrays import NONE, Floats, Ints
from aieda_core.base.jit import kernel, routine
from aieda_core.base.sorting import heap_pop, heap_push

_ROUNDS = 12
_LEAST_GAIN = 0.02  # of the overflow in a round; below it, a design is taken to be as good as it gets
_HISTORY_COST = 2.0
_DETOUR_PER_TRACK = 2  # the GCells of detour that a track of overflow is worth; more would only spread the trouble
_FIRST_MARGIN, _MORE_MARGIN = 6, 4  # GCells around a connection's box, and what each round adds
_GREED = 1.2  # overrating the way that is left spares most of the search, for paths that are hardly worse
# Searching stops after this many GCells, so that a hopeless design takes little longer than a good one.
_LEAST_VISITS, _VISITS_PER_CROSSING = 4_000_000, 40
_CELL_BITS, _TOP_PRIORITY = 32, 2.0**30


class _Search(NamedTuple):
    cost: Floats  # by GCell
    previous: Ints
    state: Ints  # `stamp` while it waits in the heap, `stamp + 1` once it is settled
    heap: Ints  # priority and GCell in one number


class _Progress(NamedTuple):
    visits_left: int
    turns_used: int
    stamp: int


def rip_up(plane: Plane, paths: Paths) -> Paths:
    """A new path is kept only if it causes no more overflow than the old one, so the total never rises.

    Its detour must be worth what it saves, too. Leaving a full blockage is worth any detour and overflow elsewhere.
    """
    cells, overflow = plane.rows * plane.columns, overflows(plane).sum()
    search = _Search(
        np.empty(cells), np.empty(cells, np.int64), np.zeros(cells, np.int64), np.empty(4 * cells + 1, np.int64)
    )
    progress = _Progress(_LEAST_VISITS + _VISITS_PER_CROSSING * int(paths.crossings.sum()), len(paths.turns), 0)
    for number in range(_ROUNDS):
        if overflow == 0 or progress.visits_left <= 0:
            break
        room = int(paths.turn_count.sum()) + 2 * int(paths.crossings.sum()) + 4 * (plane.rows + plane.columns)
        paths = paths._replace(turns=np.append(paths.turns[: progress.turns_used], np.empty(room, np.int64)))
        plane.history[plane.demand > plane.capacity] += _HISTORY_COST
        progress = _Progress(*_reroute(plane, paths, search, _FIRST_MARGIN + number * _MORE_MARGIN, progress))
        before, overflow = overflow, overflows(plane).sum()
        if number >= 2 and before - overflow < _LEAST_GAIN * before:
            break
    return paths


@kernel
def _reroute(plane: Plane, paths: Paths, search: _Search, margin: int, progress: _Progress) -> tuple[int, int, int]:
    visits_left, turns_used, stamp = progress
    leave, lay, lift = np.int64(0), np.int64(1), np.int64(-1)  # literals would each be compiled anew
    for node in range(len(paths.parent)):
        harm = add_demand(plane, paths, node, leave) if paths.crossings[node] and visits_left > 0 else 0
        if harm == 0:
            continue
        add_demand(plane, paths, node, lift)
        parent, reach = paths.parent[node], margin
        start, end = (
            paths.row[parent] * plane.columns + paths.column[parent],
            paths.row[node] * plane.columns + paths.column[node],
        )
        # The way round a blockage may be of any length, but from deep within one there is none to look for.
        if harm >= BLOCKED_HARM and not (plane.is_buried[start] or plane.is_buried[end]):
            reach = plane.rows + plane.columns
        stamp += 2
        visits_left -= _search(plane, search, end, start, reach, stamp)
        old_first, old_count, old_length = paths.first[node], paths.turn_count[node], paths.crossings[node]
        count = _trace(search.previous, plane.columns, start, paths.turns, turns_used)
        if count:
            paths.first[node], paths.turn_count[node] = turns_used, count
            gain = harm - add_demand(plane, paths, node, lay)
            if gain >= 0 and paths.crossings[node] - old_length <= _DETOUR_PER_TRACK * gain:
                turns_used += count
                continue
            add_demand(plane, paths, node, lift)
            paths.first[node], paths.turn_count[node] = old_first, old_count
        add_demand(plane, paths, node, lay)
    return visits_left, turns_used, stamp


@routine
def _search(plane: Plane, search: _Search, cell: int, goal: int, margin: int, stamp: int) -> int:
    """Leave the way back from the goal in `search.previous`, and return the number of GCells visited."""
    columns, upward = plane.columns, plane.rows * plane.columns
    column, row, goal_column, goal_row = cell % columns, cell // columns, goal % columns, goal // columns
    left, right = max(min(column, goal_column) - margin, 0), min(max(column, goal_column) + margin, columns - 1)
    bottom, top = max(min(row, goal_row) - margin, 0), min(max(row, goal_row) + margin, plane.rows - 1)
    search.cost[cell], search.previous[cell], search.state[cell], search.heap[0] = 0.0, NONE, stamp, cell
    waiting, visits = 1, 0
    while waiting:
        waiting -= 1
        cell = heap_pop(search.heap, waiting) & ((1 << _CELL_BITS) - 1)
        if search.state[cell] != stamp:
            continue
        search.state[cell] = stamp + 1
        visits += 1
        row = cell // columns
        column = cell - row * columns
        if cell == goal:
            break
        for way in range(4):
            axis, step = way // 2, way % 2 * 2 - 1
            to_column, to_row = column + step * (axis == HORIZONTAL), row + step * (axis == VERTICAL)
            to = to_row * columns + to_column
            if not (left <= to_column <= right and bottom <= to_row <= top) or search.state[to] > stamp:
                continue
            # Into a sealed goal, such as a macro's pin, all ways are blocked: seeking a better one would be in vain.
            is_forced = to == goal and plane.is_sealed[goal]
            cost = search.cost[cell] + (1.0 if is_forced else edge_cost(plane, axis * upward + min(cell, to)))
            cost += BEND_COST * (search.previous[cell] != 2 * cell - to)
            if search.state[to] < stamp or cost < search.cost[to]:
                search.cost[to], search.previous[to], search.state[to] = cost, cell, stamp
                estimate = cost + _GREED * (abs(goal_column - to_column) + abs(goal_row - to_row))
                heap_push(search.heap, waiting, int(min(16 * estimate, _TOP_PRIORITY)) << _CELL_BITS | to)
                waiting += 1
    return visits


@routine
def _trace(previous: Ints, columns: int, cell: int, turns: Ints, first: int) -> int:
    """Write the way from `cell` as turns. Returns their number, or 0 if there is no room for them."""
    at = first
    while previous[cell] != NONE:
        if at + 2 > len(turns):
            return 0
        while previous[cell] != NONE and previous[cell] // columns == cell // columns:
            cell = previous[cell]
        while previous[cell] != NONE and previous[cell] // columns != cell // columns:
            cell = previous[cell]
        turns[at], turns[at + 1] = cell % columns, cell // columns
        at += 2
    return at - first
