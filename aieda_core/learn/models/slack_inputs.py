"""What the slack model sees: the timing of a placement, with ideal clocks and estimated wires.

A clock tree delays the registers but not the ports, so the worst path into an endpoint may become another. Each
endpoint therefore has two candidates: its worst path from a register, and that from an input.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from aieda_core.base.arrays import NONE, Flags, Floats, Ints, gather
from aieda_core.base.errors import InputError
from aieda_core.datasets import Stage, choice_code, require_known

PLACE = "place"
FEATURE_COUNT = 19

_EDGES = ("rise", "fall")
_TIE = 1e-3  # in gate delays. scipy reads a weight of 0 as no edge


class SlackInputs(NamedTuple):
    """The model's inputs, with a row for each pin that has a setup check."""

    pin: Ints  # at the placement
    unit: float  # the design's median gate delay in s, in which times mean the same in every kit
    slacks: Floats  # [endpoint, from a register / an input], in s; infinite without such a path
    features: Floats  # [endpoint, the same, feature]

    @property
    def slack(self) -> Floats:
        return self.slacks.min(axis=1)


def placement_of(stage: Stage) -> Stage:
    if PLACE not in stage.siblings:
        advice = "`aieda build` makes one, and so does `aieda run --stage place`"
        raise InputError(f"the slack model starts from the design stage {PLACE}; {advice}", stage.root)
    placed = stage.sibling(PLACE)
    require_known(placed, {"the slack": ("endpoints", "slack")}, PLACE)
    return placed


def setup_slacks(stage: Stage) -> Floats:
    """Return each pin's setup slack, or NaN."""
    pin, check = stage.ids("endpoints", "pin_id", "check")
    slacks, is_setup = np.full(stage.height("pins"), np.nan), check == choice_code("endpoints", "check", "setup")
    slacks[pin[is_setup]] = stage.numbers("endpoints", "slack")[0][is_setup]
    return slacks


def slack_inputs(stage: Stage) -> SlackInputs:
    pin, check, kind, clock = stage.ids("endpoints", "pin_id", "check", "kind", "capture_clock_id")
    is_setup = check == choice_code("endpoints", "check", "setup")
    if not is_setup.any():
        raise InputError(
            f"design stage {stage.name} has no constrained endpoint; does its SDC have a clock?", stage.root
        )
    pin, kind, slack = pin[is_setup], kind[is_setup], stage.numbers("endpoints", "slack")[0][is_setup]
    graph, (periods,) = _Graph(stage), stage.numbers("clock_timing", "period")
    period = gather(periods, clock[is_setup], periods.max(initial=graph.unit))
    is_start, is_clock = (flag == 1 for flag in stage.ids("pin_timing", "is_startpoint", "is_clock"))
    is_port = stage.ids("pins", "port_id")[0] != NONE
    lags, sums = zip(
        *(graph.worst_paths(is_start & chosen, pin) for chosen in (~is_port, is_port & ~is_clock)), strict=True
    )
    lag = np.column_stack(lags)
    lag[np.isinf(lag).all(axis=1), 0] = 0  # such as a clock that is used as data
    slacks = slack[:, None] + (lag - lag.min(axis=1, keepdims=True)) * graph.unit

    registers = np.log1p((is_start & ~is_port).sum()) / 4  # with which the clock's latency grows
    is_output, is_reset, is_gating = (
        kind == choice_code("endpoints", "kind", name) for name in ("output", "asynchronous", "clock_gating")
    )
    aim = 0.05 * period  # repair aims a little above no slack

    def features(from_input: int) -> Floats:
        own = np.where(np.isinf(slacks[:, from_input]), slack, slacks[:, from_input])
        lack, worst_lack = (np.maximum(aim - value, 0) / graph.unit for value in (own, slack.min()))
        gates, delay, on_wires, from_wires, slow = sums[from_input].T
        gains = np.subtract(from_input, is_output, dtype=float)  # 1 if only the capturing clock is delayed
        nearness = np.exp(-np.maximum(own - aim, 0) / period * 8)
        columns = (
            *(from_input, is_output, is_reset, is_gating, gains, gains * registers, registers),
            *(gates / 10, delay / 10, on_wires, from_wires, slow / 4),
            *(np.tanh(own / period), nearness, nearness * slow / 4),
            *(np.log1p(lack), np.minimum(lack, delay / 4), np.minimum(lack, slow), np.log1p(worst_lack)),
        )
        return np.column_stack(np.broadcast_arrays(*columns))

    return SlackInputs(pin, graph.unit, slacks, np.stack([features(0), features(1)], axis=1))


class _Graph:
    """The timed arcs, each with how much sooner its signal arrives than its target's latest. Times are in `unit`."""

    def __init__(self, stage: Stage) -> None:
        source, target, is_net = stage.ids("arc_timing", "source_id", "target_id", "is_net")
        delays = np.array(stage.numbers("arc_timing", *(f"delay_late_{edge}" for edge in _EDGES)))
        arrivals = np.array(stage.numbers("pin_timing", *(f"arrival_late_{edge}" for edge in _EDGES)))
        delay = np.fmax(*delays)
        through_gates = delay[(is_net == 0) & (delay > 0)]
        self.unit = float(np.median(through_gates)) if len(through_gates) else 1e-11
        # An arc's sense is not stored, so the pairing of edges that comes nearest to the arrival is taken for it.
        gaps = abs(arrivals[None, :, target] - delays[None] - arrivals[:, None, source])
        gap = np.fmin.reduce(gaps.reshape(4, -1)) / self.unit
        self._count = count = arrivals.shape[1]
        self._keys, rows = np.unique(np.where(np.isnan(gap), NONE, source * count + target), return_index=True)
        timed = rows[self._keys != NONE]
        self._gaps = csr_array((gap[timed] + _TIE, (source[timed], target[timed])), (count, count))

        net, (load,) = stage.ids("pins", "net_id")[0], stage.numbers("pin_timing", "load_late_rise")
        wire = np.nansum(stage.numbers("net_parasitics", "ground_capacitance", "coupling_capacitance"), axis=0)
        wire_share = np.divide(gather(wire, net, 0), load, out=np.zeros(count), where=load > 0)[target]
        on_wire, in_gate = (np.nan_to_num(delay) / self.unit * (is_net == side) for side in (1, 0))
        parts = (1 - is_net, on_wire + in_gate, on_wire, in_gate * wire_share, np.maximum(in_gate - 1.5, 0))
        self._parts = np.column_stack(parts)[rows]

    def worst_paths(self, starts: Flags, ends: Ints) -> tuple[Floats, Floats]:
        """Return by how much the worst path from `starts` beats each end's arrival, and the sums of its arcs' parts."""
        if not starts.any():
            return np.full(len(ends), np.inf), np.zeros((len(ends), self._parts.shape[1]))
        lag, before, _ = dijkstra(self._gaps, indices=np.flatnonzero(starts), min_only=True, return_predecessors=True)
        sums, walking, at = np.zeros((len(ends), self._parts.shape[1])), np.arange(len(ends)), ends
        while len(walking := walking[goes_on := before[at] >= 0]):
            at, after = before[at[goes_on]].astype(np.int64), at[goes_on]
            sums[walking] += self._parts[np.searchsorted(self._keys, at * self._count + after)]
        return lag[ends], sums
