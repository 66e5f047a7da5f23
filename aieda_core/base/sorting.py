"""Sorting, searching and heaps for kernels, which cannot call numpy's because those allocate."""

from aieda_core.base.arrays import Ints
from aieda_core.base.jit import routine

_GAPS = (1149241, 510774, 227011, 100894, 44842, 19930, 8858, 3937, 1750, 701, 301, 132, 57, 23, 10, 4, 1)


@routine
def sort_by_keys(order: Ints, count: int, major: Ints, minor: Ints) -> None:
    """Fill `order[:count]` with 0..count-1, sorted by (major, minor, index).

    Shell sort with Ciura's gaps: the quickest for the few items of most nets, and still fit for a million.
    """
    for index in range(count):
        order[index] = index
    for gap in _GAPS:
        for start in range(gap, count):
            item, hole = order[start], start
            key = (major[item], minor[item], item)
            while hole >= gap:
                other = order[hole - gap]
                if (major[other], minor[other], other) < key:
                    break
                order[hole] = other
                hole -= gap
            order[hole] = item


@routine
def spatial_key(layer: int, coordinate: int) -> int:
    """Return a key that sorts by layer, then by coordinate."""
    return (layer << 36) + coordinate


@routine
def first_at_least(values: Ints, low: int, high: int, wanted: float) -> int:
    """Return the first index in the sorted `values[low:high]` whose value is not below `wanted`, else `high`."""
    while low < high:
        middle = (low + high) // 2
        if values[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@routine
def find_root(parent: Ints, item: int) -> int:
    """Return the root of an item's set in a union-find forest, halving the path on the way."""
    while parent[item] != item:
        parent[item] = parent[parent[item]]
        item = parent[item]
    return item


@routine
def heap_push(heap: Ints, size: int, item: int) -> None:
    """Add an item to the binary heap `heap[:size]`."""
    hole = size
    while hole and heap[(hole - 1) >> 1] > item:
        heap[hole] = heap[(hole - 1) >> 1]
        hole = (hole - 1) >> 1
    heap[hole] = item


@routine
def heap_pop(heap: Ints, size: int) -> int:
    """Take the least item off a heap. `size` is the number of items that stay."""
    least, item, hole = heap[0], heap[size], 0
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        child += heap[child + 1] < heap[child]  # at most `item` itself, which ends the descent
        if heap[child] >= item:
            break
        heap[hole] = heap[child]
        hole = child
    heap[hole] = item
    return least
