"""Detailed placement: legal moves that shorten the nets (after FastDP: Pan, Viswanathan and Chu, ICCAD 2005).

A cell moves to a gap or swaps with another cell near the median of its nets, neighbours swap, and cells are mirrored.
"""

import numpy as np

from aieda_core.base.arrays import NONE, Floats, Ints, expand, group_starts, offsets
from aieda_core.base.jit import kernel, routine
from aieda_core.base.sorting import first_at_least
from aieda_core.build.placement.moves import (
    Cells,
    Move,
    Rows,
    bin_of,
    commit,
    gain_of,
    gap_around,
    has_room,
    mark_sites,
    net_length,
    put_pins,
    shortening,
)
from aieda_core.build.placement.problem import Nets, Problem
from aieda_core.editing import IS_UPSIDE_DOWN, Segments

_MOST_PASSES = 5
_LEAST_GAIN = 0.002  # of a pass, as a share of the length
_LARGEST_NET = 100  # one cell seldom changes a larger net's length
_BIN_ROWS = 6  # the side of the squares in which density is watched
_NEIGHBOURS = 2  # cells or gaps that are tried on each side of the wanted place


def refine(
    problem: Problem, segments: Segments, left: Ints, bottom: Ints, density: float
) -> tuple[Ints, Ints, Floats, Floats]:
    """Improve a legal placement of cells that are one row high. No part of it is filled beyond `density`.

    Returns each cell's left and bottom edge, and -1 or 1 for whether it is upside down and whether it is mirrored.
    """
    count, nets, height = len(left), problem.nets, problem.size[1].max()
    span = segments.right.max() - segments.left.min() + 1
    segment = np.searchsorted(segments.y * span + segments.left, bottom * span + left, "right") - 1
    step, first = segments.site_width[segment], offsets(segments.sites)
    site, sites = (
        first[segment] + (left - segments.left[segment]) // step,
        np.ceil(problem.size[0] / step).astype(np.int64),
    )
    owner = np.full(first[-1], NONE)
    cell, number = expand(sites)
    owner[site[cell] + number] = cell
    side = _BIN_ROWS * height
    room = np.full((int(span // side) + 1, int(np.ptp(segments.y) // side) + 1), density * side * _BIN_ROWS)
    rows = Rows(first, owner, 1.0 - 2 * IS_UPSIDE_DOWN[segments.orientation], room, segments.left.min(), side, height)

    sizes = np.diff(nets.starts)
    net = np.repeat(np.arange(len(sizes)), sizes)
    pins = np.flatnonzero((nets.cell < count) & (sizes[net] <= _LARGEST_NET))
    pins = pins[np.argsort(nets.cell[pins], kind="stable")]
    starts = group_starts(nets.cell[pins], count)
    lists = (
        starts,
        pins,
        net,
        nets.offset.T.copy(),
        np.zeros(len(sizes)),
        np.empty((2, 2 * np.diff(starts).max() + 2)),
    )
    cells = Cells(segment, site, sites, np.ones(count), problem.size[0].copy(), *lists)
    _improve(segments, rows, nets, cells)
    left = segments.left[segment] + (site - first[segment]) * segments.site_width[segment]
    return left, segments.y[segment], rows.flip[segment], cells.mirror


@kernel
def _improve(segments: Segments, rows: Rows, nets: Nets, cells: Cells) -> None:
    total = 0.0
    for cell in range(len(cells.site)):
        put_pins(segments, rows, nets, cells, cell, cells.segment[cell], cells.site[cell])
        rows.room[bin_of(segments, rows, cells.segment[cell], cells.site[cell])] -= cells.width[cell]
    for net in range(len(cells.length)):
        cells.length[net] = net_length(nets, cells, net)
        total += cells.length[net]
    for _ in range(_MOST_PASSES):
        gain = 0.0
        for cell in range(len(cells.site)):
            gain += _relocate(segments, rows, nets, cells, cell)
            gain += _pass_neighbour(segments, rows, nets, cells, cell)
            gain += _mirror(segments, rows, nets, cells, cell)
        if gain < _LEAST_GAIN * total:
            break


@routine
def _relocate(segments: Segments, rows: Rows, nets: Nets, cells: Cells, cell: int) -> float:
    """Take the best gap or partner near the place at which the cell's nets are shortest."""
    x, y, distance = _wanted_place(segments, rows, nets, cells, cell)
    home, old = cells.segment[cell], cells.site[cell]
    if distance < segments.site_width[home]:
        return 0.0
    best, choice = 1e-6, Move(cell, NONE, NONE, NONE, NONE)
    mark_sites(rows, cells, cell, NONE)
    home_low, home_high = gap_around(rows, home, old, old + cells.sites[cell], 2 * cells.sites[cell])
    nearest = first_at_least(segments.level_y, 0, len(segments.level_y), y - rows.height / 2)
    for level in range(max(nearest - 1, 0), min(nearest + 2, len(segments.level_y))):
        low, high = segments.level_starts[level], segments.level_starts[level + 1]
        segment = max(first_at_least(segments.left, low, high, x + cells.width[cell] / 2) - 1, low)
        wanted = rows.first[segment] + int((x - segments.left[segment]) / segments.site_width[segment] + 0.5)
        middle = min(max(wanted + cells.sites[cell] // 2, rows.first[segment]), rows.first[segment + 1] - 1)
        for direction in (1, -1):
            site = middle
            for tried in range(_NEIGHBOURS + 1):
                if not rows.first[segment] <= site < rows.first[segment + 1]:
                    break
                other = rows.owner[site]
                begin, end = (
                    (site, site + 1) if other == NONE else (cells.site[other], cells.site[other] + cells.sites[other])
                )
                low, high = gap_around(rows, segment, begin, end, cells.sites[cell])
                place, back = min(max(wanted, low), high - cells.sites[cell]), NONE
                fits = high - low >= cells.sites[cell] and (tried > 0 or direction == 1)
                if other != NONE:
                    back = min(old, home_high - cells.sites[other])
                    fits = fits and back >= home_low and (high <= back or back + cells.sites[other] <= low)
                move = Move(cell, segment, place, other, back)
                if fits and has_room(segments, rows, cells, move):
                    gain = gain_of(segments, rows, nets, cells, move)
                    if gain > best:
                        best, choice = gain, move
                if other == NONE:
                    begin, end = low, high
                site = end if direction == 1 else begin - 1
    mark_sites(rows, cells, cell, cell)
    if choice.segment == NONE:
        return 0.0
    commit(segments, rows, nets, cells, choice)
    return best


@routine
def _pass_neighbour(segments: Segments, rows: Rows, nets: Nets, cells: Cells, cell: int) -> float:
    """Change places with the next cell on the right, if that is better."""
    segment, site = cells.segment[cell], cells.site[cell]
    end = gap_around(rows, segment, site, site + cells.sites[cell], cells.sites[cell])[1]
    if end == rows.first[segment + 1] or rows.owner[end] == NONE:
        return 0.0
    other = rows.owner[end]
    move = Move(cell, segment, end + cells.sites[other] - cells.sites[cell], other, site)
    gain = gain_of(segments, rows, nets, cells, move)
    if gain <= 1e-6:
        return 0.0
    commit(segments, rows, nets, cells, move)
    return gain


@routine
def _mirror(segments: Segments, rows: Rows, nets: Nets, cells: Cells, cell: int) -> float:
    cells.mirror[cell] *= -1
    put_pins(segments, rows, nets, cells, cell, cells.segment[cell], cells.site[cell])
    if shortening(nets, cells, cell, NONE, False) > 1e-6:
        return shortening(nets, cells, cell, NONE, True)
    cells.mirror[cell] *= -1
    put_pins(segments, rows, nets, cells, cell, cells.segment[cell], cells.site[cell])
    return 0.0


@routine
def _wanted_place(segments: Segments, rows: Rows, nets: Nets, cells: Cells, cell: int) -> tuple[float, float, float]:
    """Return the nearest lower left corner within the medians of the other pins' boxes, and its distance."""
    segment, count = cells.segment[cell], 0
    x = segments.left[segment] + (cells.site[cell] - rows.first[segment]) * segments.site_width[segment]
    for own in cells.pins[cells.pin_starts[cell] : cells.pin_starts[cell + 1]]:
        net = cells.net[own]
        for axis in range(2):
            low, high = np.inf, -np.inf
            for pin in range(nets.starts[net], nets.starts[net + 1]):
                if nets.cell[pin] != cell:
                    low, high = min(low, cells.points[pin, axis]), max(high, cells.points[pin, axis])
            _insert(cells.ends[axis], count, low - cells.points[own, axis])
            _insert(cells.ends[axis], count + 1, high - cells.points[own, axis])
        count += 2
    if count == 0:
        return x, segments.y[segment], 0.0
    across = min(max(0.0, cells.ends[0, count // 2 - 1]), cells.ends[0, count // 2])
    up = min(max(0.0, cells.ends[1, count // 2 - 1]), cells.ends[1, count // 2])
    if not np.isfinite(across + up):
        return x, segments.y[segment], 0.0
    return x + across, segments.y[segment] + up, abs(across) + abs(up)


@routine
def _insert(values: Floats, count: int, value: float) -> None:
    while count > 0 and values[count - 1] > value:
        values[count] = values[count - 1]
        count -= 1
    values[count] = value
