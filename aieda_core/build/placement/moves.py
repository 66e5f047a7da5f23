"""A legal placement as the detailed placer holds it, and weighing and making one move in it."""

from typing import NamedTuple

import numpy as np

from aieda_core.base.arrays import NONE, Floats, Ints
from aieda_core.base.jit import routine, subroutine
from aieda_core.build.placement.problem import Nets
from aieda_core.editing import Segments


class Rows(NamedTuple):
    """All sites lie on one line."""

    first: Ints  # by segment
    owner: Ints  # by site: its cell, or NONE
    flip: Floats  # by segment: -1 if its cells are upside down
    room: Floats  # [column, row] of bins: the width of cells that each may still take
    origin: int  # the left edge of the bins
    bin_side: float
    height: float


class Cells(NamedTuple):
    segment: Ints
    site: Ints
    sites: Ints
    mirror: Floats  # 1 or -1
    width: Floats
    pin_starts: Ints
    pins: Ints
    net: Ints  # by pin
    points: Floats  # [pin, axis]
    length: Floats  # by net, weighted
    ends: Floats  # scratch


class Move(NamedTuple):
    """A cell goes to a site, and any `other` cell goes to the site `back` in the first one's segment."""

    cell: int
    segment: int
    site: int
    other: int
    back: int


@routine
def has_room(segments: Segments, rows: Rows, cells: Cells, move: Move) -> bool:
    """Return whether the move keeps both bins within their density, or makes neither fuller than the worse one was."""
    source = bin_of(segments, rows, cells.segment[move.cell], cells.site[move.cell])
    target = bin_of(segments, rows, move.segment, move.site)
    gained = cells.width[move.cell] - (0.0 if move.other == NONE else cells.width[move.other])
    before = min(rows.room[source], rows.room[target])
    after = min(rows.room[source] + gained, rows.room[target] - gained)
    return source == target or after >= min(before, -rows.bin_side * 0.1)


@subroutine
def gain_of(segments: Segments, rows: Rows, nets: Nets, cells: Cells, move: Move) -> float:
    """Return by how much the move would shorten the nets."""
    put_pins(segments, rows, nets, cells, move.cell, move.segment, move.site)
    if move.other != NONE:
        put_pins(segments, rows, nets, cells, move.other, cells.segment[move.cell], move.back)
    gain = shortening(nets, cells, move.cell, move.other, False)
    for each in (move.cell, move.other):
        if each != NONE:
            put_pins(segments, rows, nets, cells, each, cells.segment[each], cells.site[each])
    return gain


@subroutine
def commit(segments: Segments, rows: Rows, nets: Nets, cells: Cells, move: Move) -> None:
    home = cells.segment[move.cell]
    for each in (move.cell, move.other):
        if each != NONE:
            mark_sites(rows, cells, each, NONE)
            rows.room[bin_of(segments, rows, cells.segment[each], cells.site[each])] += cells.width[each]
    for each, segment, site in ((move.cell, move.segment, move.site), (move.other, home, move.back)):
        if each != NONE:
            cells.segment[each], cells.site[each] = segment, site
            mark_sites(rows, cells, each, each)
            put_pins(segments, rows, nets, cells, each, segment, site)
            rows.room[bin_of(segments, rows, segment, site)] -= cells.width[each]
    shortening(nets, cells, move.cell, move.other, True)


@subroutine
def gap_around(rows: Rows, segment: int, begin: int, end: int, reach: int) -> tuple[int, int]:
    """Widen a run of sites over the free ones beside it, by at most `reach` on each side."""
    least, most = max(begin - reach, rows.first[segment]), min(end + reach, rows.first[segment + 1])
    while begin > least and rows.owner[begin - 1] == NONE:
        begin -= 1
    while end < most and rows.owner[end] == NONE:
        end += 1
    return begin, end


@routine
def bin_of(segments: Segments, rows: Rows, segment: int, site: int) -> tuple[int, int]:
    x = segments.left[segment] + (site - rows.first[segment]) * segments.site_width[segment]
    return int((x - rows.origin) / rows.bin_side), int((segments.y[segment] - segments.y[0]) / rows.bin_side)


@routine
def mark_sites(rows: Rows, cells: Cells, cell: int, owner: int) -> None:
    rows.owner[cells.site[cell] : cells.site[cell] + cells.sites[cell]] = owner


@subroutine
def put_pins(segments: Segments, rows: Rows, nets: Nets, cells: Cells, cell: int, segment: int, site: int) -> None:
    """Move the cell's pins, but not yet the cell."""
    x = segments.left[segment] + (site - rows.first[segment]) * segments.site_width[segment] + cells.width[cell] / 2
    for pin in cells.pins[cells.pin_starts[cell] : cells.pin_starts[cell + 1]]:
        cells.points[pin, 0] = x + cells.mirror[cell] * nets.offset[0, pin]
        cells.points[pin, 1] = segments.y[segment] + rows.height / 2 + rows.flip[segment] * nets.offset[1, pin]


@subroutine
def shortening(nets: Nets, cells: Cells, cell: int, other: int, keep: bool) -> float:
    """Return by how much the nets of one or two cells are shorter than recorded. Each cell's nets are in order."""
    at, end = cells.pin_starts[cell], cells.pin_starts[cell + 1]
    other_at, other_end = (0, 0) if other == NONE else (cells.pin_starts[other], cells.pin_starts[other + 1])
    gain, last = 0.0, NONE
    while at < end or other_at < other_end:
        if other_at == other_end or (at < end and cells.pins[at] < cells.pins[other_at]):
            net, at = cells.net[cells.pins[at]], at + 1
        else:
            net, other_at = cells.net[cells.pins[other_at]], other_at + 1
        if net != last:
            length, last = net_length(nets, cells, net), net
            gain += cells.length[net] - length
            if keep:
                cells.length[net] = length
    return gain


@routine
def net_length(nets: Nets, cells: Cells, net: int) -> float:
    left = bottom = np.inf
    right = top = -np.inf
    for pin in range(nets.starts[net], nets.starts[net + 1]):
        x, y = cells.points[pin, 0], cells.points[pin, 1]
        left, right, bottom, top = min(left, x), max(right, x), min(bottom, y), max(top, y)
    return nets.weight[net] * (right - left + top - bottom)
