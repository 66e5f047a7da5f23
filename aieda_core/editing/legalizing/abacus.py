"""Abacus (Spindler, Schlichtmann and Johannes, ISPD 2008), for cells that are one row high.

From left to right, each cell is appended to the segment where that adds least to the squared displacement of all
cells. A cell's shift is the number of free sites before it. Shifts cannot fall along a segment, so the best ones are
an isotonic regression: cells that abut form a cluster, whose shift is the mean of those that they want.
"""

from typing import NamedTuple

import numpy as np

from aieda_core.base.arrays import NONE, Floats, Ints
from aieda_core.base.jit import kernel, routine
from aieda_core.base.sorting import first_at_least
from aieda_core.editing.legalizing.segments import Segments


class _Cells(NamedTuple):
    x: Floats
    y: Floats
    width: Ints
    segment: Ints
    before: Ints  # sites that earlier cells of its segment take


class _Clusters(NamedTuple):
    """A cluster has the number of its last cell."""

    size: Floats
    wanted: Floats  # sum over its cells
    shift: Floats
    previous: Ints
    last: Ints  # by segment, as are the two below
    used: Ints
    promised: Ints


def abacus(segments: Segments, x: Floats, y: Floats, width: Ints) -> tuple[Ints, Ints]:
    """Return each cell's segment, or NONE if there is no room, and its left edge. Cells are given by lower left."""
    order = np.lexsort((y, x + width / 2))
    count, promises = len(order), np.full(len(order), NONE)
    while True:
        cells = _Cells(x[order], y[order], width[order], promises.copy(), np.zeros(count, np.int64))
        last, used, promised = (np.full(len(segments.y), value) for value in (NONE, 0, 0))
        kept = promises != NONE
        np.add.at(promised, promises[kept], -(-cells.width[kept] // segments.site_width[promises[kept]]))
        clusters = _Clusters(
            np.zeros(count), np.zeros(count), np.zeros(count), np.full(count, NONE), last, used, promised
        )
        left = np.zeros(count, np.int64)
        _append_all(segments, cells, clusters, left)
        if not _promise_room(segments, cells, promises):
            back = np.argsort(order)
            return cells.segment[back], left[back]


def _promise_room(segments: Segments, cells: _Cells, promises: Ints) -> bool:
    """Reserve room in the next try for the cells that found none, and return whether all of them got some."""
    homeless, kept = np.flatnonzero(cells.segment == NONE), promises != NONE
    room = segments.sites * segments.site_width
    if not len(homeless) or cells.width.sum() > room.sum():
        return False
    steps = segments.site_width[promises[kept]]
    np.subtract.at(room, promises[kept], -(-cells.width[kept] // steps) * steps)
    for cell in homeless[np.argsort(-cells.width[homeless], kind="stable")]:
        beside = np.maximum(segments.left - cells.x[cell], cells.x[cell] - segments.right).clip(0)
        distance = np.where(room >= cells.width[cell], beside + abs(segments.y - cells.y[cell]), np.inf)
        if np.isinf(distance[nearest := distance.argmin()]):
            return False
        step = segments.site_width[nearest]
        promises[cell], room[nearest] = nearest, room[nearest] + cells.width[cell] // -step * step
    return True


@kernel
def _append_all(segments: Segments, cells: _Cells, clusters: _Clusters, left: Ints) -> None:
    for cell in range(len(left)):
        segment = cells.segment[cell]
        if segment == NONE:
            segment = cells.segment[cell] = _best_segment(segments, cells, clusters, cell)
        else:
            clusters.promised[segment] += cells.width[cell] // -segments.site_width[segment]
        if segment != NONE:
            _append(segments, cells, clusters, cell, segment, True)
    for cell in range(len(left) - 1, -1, -1):
        segment = cells.segment[cell]
        if segment != NONE:
            cluster = clusters.last[segment]
            if cell == clusters.previous[cluster]:
                cluster = clusters.last[segment] = cell
            site = int(clusters.shift[cluster] + 0.5) + cells.before[cell]
            left[cell] = segments.left[segment] + site * segments.site_width[segment]


@routine
def _best_segment(segments: Segments, cells: _Cells, clusters: _Clusters, cell: int) -> int:
    x, y, levels = cells.x[cell], cells.y[cell], segments.level_y
    above = first_at_least(levels, 0, len(levels), y)
    below, best, least = above - 1, NONE, np.inf
    while below >= 0 or above < len(levels):
        if below < 0 or (above < len(levels) and levels[above] - y < y - levels[below]):
            level, above = above, above + 1
        else:
            level, below = below, below - 1
        vertical = (levels[level] - y) ** 2
        if vertical >= least:
            break
        first, end = segments.level_starts[level], segments.level_starts[level + 1]
        nearest = max(first_at_least(segments.left, first, end, x + 0.5) - 1, first)
        for direction in (-1, 1):
            segment = nearest + (direction > 0)
            while first <= segment < end:
                left = segments.left[segment]
                right = left + segments.sites[segment] * segments.site_width[segment]
                if vertical + max(left - x, x - right, 0.0) ** 2 >= least:
                    break
                cost = vertical + _append(segments, cells, clusters, cell, segment, False)
                if cost < least:
                    best, least = segment, cost
                segment += direction
    return best


@routine
def _append(segments: Segments, cells: _Cells, clusters: _Clusters, cell: int, segment: int, keep: bool) -> float:
    """Return what the cell adds to the squared horizontal displacement in this segment."""
    step, used = segments.site_width[segment], clusters.used[segment]
    sites = -(cells.width[cell] // -step)
    free = float(segments.sites[segment] - used - sites)
    if free < clusters.promised[segment]:
        return np.inf
    wanted = (cells.x[cell] - segments.left[segment]) / step - used
    count, cost, previous = 1.0, wanted**2, clusters.last[segment]
    shift = min(max(wanted, 0.0), free)
    while previous != NONE and clusters.shift[previous] > shift:
        old = clusters.shift[previous]
        cost -= old * (clusters.size[previous] * old - 2 * clusters.wanted[previous])
        count, wanted = count + clusters.size[previous], wanted + clusters.wanted[previous]
        shift, previous = min(max(wanted / count, 0.0), free), clusters.previous[previous]
    if keep:
        clusters.size[cell], clusters.wanted[cell], clusters.shift[cell] = count, wanted, shift
        clusters.previous[cell], clusters.last[segment] = previous, cell
        cells.before[cell], clusters.used[segment] = used, used + sites
    return (cost + shift * (count * shift - 2 * wanted)) * step**2
