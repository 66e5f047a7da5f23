"""The step `fixFanout`: tie cells for constants, and buffer trees for nets with too many sinks."""

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Flags, Floats, Ints, flags, floats, gather, ints
from aieda_core.base.errors import InputError, counted
from aieda_core.build.buffers import Buffer, best_for, buffers, inverters
from aieda_core.build.clock_tree.network import ClockNets
from aieda_core.build.clustering import centres_of, clusters
from aieda_core.build.kit import IS_SUPPLY, tie_outputs
from aieda_core.build.loading import Layout
from aieda_core.build.netlist import Frames, Rewiring, is_dont_touch, pin_values
from aieda_core.build.parameters import BuildParameters
from aieda_core.build.placement.placer import free_boxes, sketch
from aieda_core.editing import is_movable
from aieda_core.tables.schema import Tables


def fix_fanout(layout: Layout, parameters: BuildParameters) -> Frames:
    """Clocks are left to their own step. A sketch of the placement decides which sinks share a buffer."""
    tables, nets, pins = layout.design, layout["nets"], layout["pins"]
    net, is_sink = (
        ints(pins["net_id"]),
        flags(~pins["drives"] & pins["port_id"].is_null() & pins["net_id"].is_not_null()),
    )
    driver, capacitance = ints(nets["driver_pin_id"]), pin_values(tables, "capacitance", 0.0)
    limit = (
        gather(pin_values(tables, "max_fanout", np.inf), driver, np.inf).clip(2, parameters.max_fanout).astype(np.int64)
    )
    load_limit = gather(pin_values(tables, "max_capacitance", np.inf), driver, np.inf)
    is_over = np.bincount(net[is_sink], minlength=nets.height) > limit
    is_over |= np.bincount(net[is_sink], capacitance[is_sink], nets.height) > load_limit
    is_over &= can_be_buffered(layout) & ~ClockNets(layout).is_clock

    rewiring = Rewiring(tables)
    _tie_constants(layout, parameters, rewiring)
    if is_over.any():
        is_loose = is_movable(tables) & flags(tables["instances"]["llx"].is_null())
        rough = sketch(tables, is_loose, free_boxes(tables, is_movable(tables)), parameters.seed)
        points, choices = (
            np.column_stack([floats(rough["pins"][axis], 0) for axis in "xy"]),
            buffers(layout, parameters),
        )
        heavy = np.flatnonzero(is_sink & gather(is_over, net, False))
        heavy = heavy[np.argsort(net[heavy], kind="stable")]
        for sinks in np.split(heavy, np.flatnonzero(np.diff(net[heavy])) + 1):
            buffer = best_for(choices, capacitance[sinks].mean() * min(limit[net[sinks[0]]], len(sinks)))
            most = int(np.clip(buffer.max_load / (2 * capacitance[sinks].mean() or 1e-18), 2, limit[net[sinks[0]]]))
            _buffer_tree(rewiring, net[sinks[0]], sinks, points[sinks], buffer, most, not is_loose.any())
    return {**tables, **rewiring.tables()}


def can_be_buffered(tables: Tables) -> Flags:
    """Return which nets have one driver, no pin that works both ways, and no `set_dont_touch`."""
    pins, nets = tables["pins"].drop_nulls("net_id"), tables["nets"]
    both_ways = np.bincount(
        ints(pins.filter(~pl.col("direction").is_in(["input", "output"]))["net_id"]), minlength=nets.height
    )
    drivers = np.bincount(ints(pins.filter("drives")["net_id"]), minlength=nets.height)
    return (drivers == 1) & (both_ways == 0) & flags(nets["constant"].is_null()) & ~is_dont_touch(tables, "net")


def _buffer_tree(
    rewiring: Rewiring, net: int, sinks: Ints, points: Floats, buffer: Buffer, most: int, is_placed: bool
) -> None:
    while True:
        count = -(-len(sinks) // most)
        group = clusters(points, count, most)
        points, outputs = centres_of(points, group, count), rewiring.add_nets("fanout_net_", count)
        added = rewiring.add_instances("fanout_", np.full(count, buffer.cell_id), points if is_placed else None)
        rewiring.net_of_pin[sinks] = outputs[group]
        rewiring.connect(added, buffer.output_pin, outputs)
        sinks = rewiring.connect(added, buffer.input_pin, net)
        if count <= max(most // 4, 1):  # the driver is often a weak gate
            return


def _tie_constants(tables: Tables, parameters: BuildParameters, rewiring: Rewiring) -> None:
    """Give each pin on a constant a tie cell of its own, which the placer puts right beside it."""
    pins, ties = tables["pins"], tie_outputs(tables, parameters)
    is_supply = gather(flags(tables["cell_pins"].select(IS_SUPPLY).to_series()), ints(pins["cell_pin_id"]), False)
    is_supply |= gather(flags(tables["ports"].select(IS_SUPPLY).to_series()), ints(pins["port_id"]), False)
    constant = gather(ints(tables["nets"]["constant"]), ints(pins["net_id"]))
    for value in (False, True):
        if not len(tied := np.flatnonzero((constant == value) & ~is_supply & flags(~pins["drives"]))):
            continue
        points = None if pins["x"].gather(tied).has_nulls() else pins.select("x", "y")[tied].to_numpy()
        nets = rewiring.net_of_pin[tied] = rewiring.add_nets("tie_net_", len(tied))
        if value not in ties:
            if not (ties and (inverting := inverters(tables, parameters))):
                raise InputError(
                    f"the kit has no tie cell for {counted('pin', pins['name'].gather(tied))}; see tie_cells"
                )
            inverter = min(inverting, key=lambda each: each.width)
            added = rewiring.add_instances("tie_", np.full(len(tied), inverter.cell_id), points)
            rewiring.connect(added, inverter.output_pin, nets)
            rewiring.connect(added, inverter.input_pin, nets := rewiring.add_nets("tie_net_", len(tied)))
        output = ties.get(value, ties.get(not value, NONE))
        cells = np.full(len(tied), tables["cell_pins"]["cell_id"][output])
        rewiring.connect(rewiring.add_instances("tie_", cells, points), output, nets)
