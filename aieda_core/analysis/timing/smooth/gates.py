"""Late delays and slews from lumped loads and Elmore delays, and the way back to those."""

from math import hypot, log
from typing import NamedTuple

import numpy as np

from aieda_core.analysis.timing.driver_model import DERATE, LOWER, UPPER, Delays, Models, Stages, drive_delay
from aieda_core.analysis.timing.lookup import LookupTables, along, load_curve
from aieda_core.analysis.timing.terms import DRIVE, LATCH, LATE
from aieda_core.base.arrays import NONE, Floats, Ints
from aieda_core.base.jit import kernel, routine

SLEW_PROBE, _LOAD_PROBE = 1e-16, 1e-20  # s and F; the tables are linear between their points, so small ones are exact


class WireLoads(NamedTuple):
    total: Floats  # [net, edge]
    elmore: Floats  # [pin, edge]


@kernel
def time_gates(models: Models, stages: Stages, drivers: Ints, loads: WireLoads, results: Delays) -> None:
    """Time each gate by its slowest arc. A wire adds its own step response to the slew, as a root of squares."""
    for driver in drivers:
        for edge in range(2):
            load, worst_slew = loads.total[stages.net[driver], edge], np.nan
            for row in range(stages.gates.starts[driver], stages.gates.starts[driver + 1]):
                link = stages.gates.rows[row]
                for choice in range(_choices(models, stages, link, edge)):
                    slot, _, _, _, delay, slew = _arc(models, stages, results, link, choice, edge, load)
                    if not np.isnan(delay) and not results.delay[link, slot] >= delay:
                        results.delay[link, slot] = delay
                    if not np.isnan(slew) and not worst_slew >= slew:
                        worst_slew = slew
            outside = drive_delay(stages, driver, LATE, edge, load, results)
            if not np.isnan(worst_slew):
                results.slew[driver, edge] = worst_slew
            for row in range(stages.wires.starts[driver], stages.wires.ends[driver]):
                link = stages.wires.rows[row]
                sink = stages.target[link]
                results.delay[link, 3 * edge] = loads.elmore[sink, edge] + outside
                slew = hypot(
                    results.slew[driver, edge], _step_slew(models, stages, sink, edge) * loads.elmore[sink, edge]
                )
                if not results.slew[sink, edge] >= slew:
                    results.slew[sink, edge] = slew


@kernel
def back_through_gates(
    models: Models, stages: Stages, drivers: Ints, loads: WireLoads, results: Delays, by: Delays, by_loads: WireLoads
) -> None:
    """Take the derivatives `by` delays and slews back to the loads. Equality finds the arc that gave each maximum."""
    for driver in drivers[::-1]:
        for edge in range(2):
            net, slew_here = stages.net[driver], results.slew[driver, edge]
            by_outside = _back_through_wires(models, stages, driver, edge, loads, results, by, by_loads)
            load, by_slew = loads.total[net, edge], by.slew[driver, edge]
            outside = drive_delay(stages, driver, LATE, edge, load, results)
            results.slew[driver, edge] = slew_here
            for row in range(stages.gates.starts[driver], stages.gates.starts[driver + 1]):
                link = stages.gates.rows[row]
                for choice in range(_choices(models, stages, link, edge)):
                    slot, delays, slews, transition, delay, slew = _arc(
                        models, stages, results, link, choice, edge, load
                    )
                    for is_slew in range(2):
                        weight = 0.0
                        if is_slew and slew == slew_here:
                            weight, by_slew = by_slew, 0.0
                        elif not is_slew and delay == results.delay[link, slot]:
                            weight, by.delay[link, slot] = by.delay[link, slot], 0.0
                            if stages.role[link] == DRIVE and delay == outside:
                                weight, by_outside = by_outside, 0.0
                        table = slews if is_slew else delays
                        if weight != 0 and table != NONE:
                            per_slew, per_load = _slopes(models.tables, table, transition, load)
                            by.slew[stages.slew_row[link], choice & 1] += weight * per_slew
                            by_loads.total[net, edge] += weight * per_load
            if stages.drive[driver] != NONE:
                resistance = stages.drive_resistance[stages.drive[driver], LATE, edge]
                if not np.isnan(resistance):
                    by_loads.total[net, edge] += resistance * (by_outside + by_slew)


@routine
def _back_through_wires(
    models: Models,
    stages: Stages,
    driver: int,
    edge: int,
    loads: WireLoads,
    results: Delays,
    by: Delays,
    by_loads: WireLoads,
) -> float:
    """Return the derivative by a delay that all the driver's wires share."""
    by_all, slew_here = 0.0, results.slew[driver, edge]
    for row in range(stages.wires.starts[driver], stages.wires.ends[driver]):
        link = stages.wires.rows[row]
        sink = stages.target[link]
        factor, elmore = _step_slew(models, stages, sink, edge), loads.elmore[sink, edge]
        by_all += by.delay[link, 3 * edge]
        by_loads.elmore[sink, edge] += by.delay[link, 3 * edge]
        slew = hypot(slew_here, factor * elmore)
        if slew == results.slew[sink, edge] and slew > 0:
            by.slew[driver, edge] += by.slew[sink, edge] * slew_here / slew
            by_loads.elmore[sink, edge] += by.slew[sink, edge] * factor * factor * elmore / slew
    return by_all


@routine
def _choices(models: Models, stages: Stages, link: int, edge: int) -> int:
    """Return twice the link's arcs, for the two edges at its input. Paths do not go through latches here."""
    if stages.role[link] == LATCH or not stages.cases[link] >> edge & 1:
        return 0
    return 2 * (models.arcs.starts[stages.bundle[link] + 1] - models.arcs.starts[stages.bundle[link]])


@routine
def _arc(
    models: Models, stages: Stages, results: Delays, link: int, choice: int, edge: int, load: float
) -> tuple[int, int, int, float, float, float]:
    """Return the slot, the tables of delay and slew, the input's slew, and the delay and slew, or NaN for none."""
    arcs, tables = models.arcs, models.tables
    arc, slot = arcs.starts[stages.bundle[link]] + (choice >> 1), 2 * (choice & 1) + edge
    delays, slews = arcs.delay_table[arc, edge], arcs.slew_table[arc, edge]
    transition, delay, slew = results.slew[stages.slew_row[link], choice & 1], np.nan, np.nan
    if arcs.slots[arc] >> slot & 1 and not arcs.is_early_only[arc]:
        slew = 0.0 if slews == NONE else along(tables, load_curve(tables, slews, transition), load)
        if stages.arcs[link] >> (choice >> 1) & 1:
            curve = load_curve(tables, delays, transition)
            delay = along(tables, curve, load) - (along(tables, curve, 0.0) if stages.role[link] == DRIVE else 0.0)
    return slot, delays, slews, transition, delay, slew


@routine
def _slopes(tables: LookupTables, table: int, transition: float, load: float) -> tuple[float, float]:
    curve = load_curve(tables, table, transition)
    value, slower = along(tables, curve, load), along(tables, load_curve(tables, table, transition + SLEW_PROBE), load)
    return (slower - value) / SLEW_PROBE, (along(tables, curve, load + _LOAD_PROBE) - value) / _LOAD_PROBE


@routine
def _step_slew(models: Models, stages: Stages, sink: int, edge: int) -> float:
    """Return the slew of a step behind a wire, in units of its Elmore delay."""
    marks = models.thresholds[stages.library[sink], edge]
    return log((1 - marks[LOWER]) / (1 - marks[UPPER])) / marks[DERATE]
