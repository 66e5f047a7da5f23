"""One thread's memory for searching: what it knows of each node that it has come to, and the queue."""

from typing import Any, NamedTuple

import numpy as np

from aieda_core.base.arrays import Array, Floats, Ints
from aieda_core.base.jit import routine, subroutine
from aieda_core.base.sorting import heap_pop, heap_push
from aieda_core.build.routing.grid import PAGE_BITS, PAGE_NODES
from aieda_core.build.routing.metal import MOST_FOUND
from aieda_core.build.routing.records import as_int, record

#: What a node is to the net in hand.
ON_OLD_ROUTE, IN_TREE, AT_ROOT = 1, 2, 4
MOST_GOALS = 3
#: `corridor` has three bits for each layer: for a guide in the GCell, for one near it, and for being allowed there.
MOST_LAYERS = 21
NEARBY, ALLOWED = MOST_LAYERS, 2 * MOST_LAYERS

VISIT = record(
    cost="f4",
    search="i4",  # the number of the search that `cost` is from; negative once it is final
    previous="i4",  # the visit before it, or -1 - the access point that it starts from
    x_line="i4",
    y_line="i4",
    run="i4",  # how far it has come on this layer
    came_by="i1",  # 1 if it came up to this layer, -1 if down, else 0
    role="i1",
)
GOAL = record(llx="i8", lly="i8", urx="i8", ury="i8", layer="i8", distance="f8")
STATE = record(pages="i8", search="i8", queued="i8", written="i8", goals="i8", visited="i8", greed="f8", is_full="?")


class Scratch(NamedTuple):
    state: Array  # one STATE
    slots: Array  # by page of the graph: its place in `visits`, if `owners` agrees
    owners: Ints
    visits: Array  # VISIT
    heap: Ints  # priority × 2^32 + visit
    corridor: Ints  # by GCell
    goals: Array  # GOAL
    root_costs: Floats
    found: Ints
    routes: Ints  # the results


def new_scratch(pages: int, gcells: int, most_points: int, size: int) -> Scratch:
    """Return memory for searches that come to at most `size` pages."""
    nodes = size * PAGE_NODES
    return Scratch(
        np.zeros(1, STATE),
        np.zeros(pages, np.int32),
        np.zeros(size, np.int64),
        np.zeros(nodes, VISIT),
        np.empty(nodes, np.int64),
        np.zeros(gcells, np.int64),
        np.zeros(MOST_GOALS, GOAL),
        np.zeros(most_points),
        np.empty(MOST_FOUND, np.int64),
        np.empty(nodes, np.int64),
    )


@routine
def visit_at(scratch: Scratch, x_line: Any, y_line: Any) -> int:
    """Return a node's row of `visits`. When there is no room, the state says so, and the row is a wrong one."""
    number = x_line.offset + y_line.offset
    page = number >> PAGE_BITS
    slot = as_int(scratch.slots[page])
    if slot >= scratch.state[0].pages or scratch.owners[slot] != page:
        slot = _open_page(scratch.state, scratch.slots, scratch.owners, scratch.visits, page)
    return (slot << PAGE_BITS) + (number & (PAGE_NODES - 1))


@subroutine
def _open_page(states: Array, slots: Array, owners: Ints, visits: Array, page: int) -> int:
    state = states[0]
    if state.pages == len(owners):
        state.is_full = True
        return 0
    slots[page], owners[state.pages] = state.pages, page
    for row in range(state.pages << PAGE_BITS, (state.pages + 1) << PAGE_BITS):
        visits[row].search = visits[row].role = 0
    state.pages += 1
    return state.pages - 1


@routine
def write(scratch: Scratch, number: int) -> None:
    state = scratch.state[0]
    state.is_full |= state.written == len(scratch.routes)
    if not state.is_full:
        scratch.routes[state.written] = number
        state.written += 1


@routine
def push(scratch: Scratch, item: int) -> None:
    state = scratch.state[0]
    state.is_full |= state.queued == len(scratch.heap) - 1
    heap_push(scratch.heap, state.queued, item)
    state.queued += not state.is_full


@routine
def pop(scratch: Scratch) -> int:
    state = scratch.state[0]
    state.queued -= 1
    return heap_pop(scratch.heap, state.queued)
