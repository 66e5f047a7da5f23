"""Running the steps of a stage side by side, as far as what they read allows."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextvars import copy_context

from aieda_core.base.threads import thread_count
from aieda_core.pipeline.step import Outcome, Step

MANY_ROWS = 5_000_000  # from here on, a step takes gigabytes


def run_in_order(steps: Sequence[Step], run: Callable[[Step], Outcome | None], largest_table: int = 0) -> list[Outcome]:
    """Return the outcomes in the steps' order, however they end. `run` gives None for a step that it leaves out."""
    earlier = _writers_of_inputs(steps)
    waiting = sorted(range(len(steps)), key=_chain_lengths(earlier).__getitem__, reverse=True)
    ended: dict[int, Outcome | None] = {}
    running: dict[Future[Outcome | None], int] = {}
    # Each step has threads of its own, and adds to the peak of memory.
    workers = min(thread_count(), 1 if largest_table > MANY_ROWS else 3)
    with ThreadPoolExecutor(workers) as pool:
        while waiting or running:
            for number in [number for number in waiting if earlier[number] <= ended.keys()][: workers - len(running)]:
                waiting.remove(number)
                running[pool.submit(copy_context().run, run, steps[number])] = number
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                ended[running.pop(future)] = future.result()
    return list(filter(None, (ended[number] for number in sorted(ended))))


def _writers_of_inputs(steps: Sequence[Step]) -> list[set[int]]:
    writer = {table.name: number for number, step in enumerate(steps) for table in step.writes}
    return [{writer[name] for name in step.inputs if name in writer} for step in steps]


def _chain_lengths(earlier: list[set[int]]) -> list[int]:
    """Return how many steps wait for each, one after another. The longest chain should start first."""
    lengths = [0] * len(earlier)
    for number in reversed(range(len(earlier))):
        for other in earlier[number]:
            lengths[other] = max(lengths[other], lengths[number] + 1)
    return lengths
