"""The step `CTS`: a buffered, balanced tree for every clock."""

import numpy as np
import polars as pl

from aieda_core.analysis.parasitics import rc_trees
from aieda_core.analysis.timing import LATE, Timer
from aieda_core.base.arrays import NONE, Floats, Ints, flags, floats, gather, group_starts, ints
from aieda_core.base.errors import collect_warnings, warn
from aieda_core.build.buffers import Buffer, Drive, buffers, drive_of
from aieda_core.build.clock_tree.network import ClockNets
from aieda_core.build.clock_tree.topology import Limits, Loads, Tree
from aieda_core.build.clock_tree.tuning import Latencies, tune
from aieda_core.build.loading import Layout
from aieda_core.build.netlist import Frames, Rewiring, is_dont_touch, pin_values, with_instances
from aieda_core.build.parameters import BuildParameters
from aieda_core.design import main_period
from aieda_core.editing import is_movable, legalize
from aieda_core.tables import constraints
from aieda_core.tables.schema import Tables

_TUNING_ROUNDS = 4
_SKEW_BOUND = 0.02  # of the period
_SLEW_FANOUT = 3.0  # the default slew limit, over the delay of a buffer without load
_SLOWEST = 2.0  # a buffer with more than this many times the least intrinsic delay is a delay cell


def clock_trees(layout: Layout, parameters: BuildParameters) -> Frames:
    """Replace the buffers of each clock's network by a tree. Its inverters, gates and dividers stay."""
    layout = layout.changed(_without_clock_buffers(layout))
    network, tables = ClockNets(layout), layout.design
    if not network.is_clock.any():
        if network.is_register_pin.any():
            warn("no clock reaches a register, so no clock tree was built")
        return tables
    choices = _clock_buffers(layout, parameters)
    tree, nets = Tree(choices, _limits(layout, parameters, choices)), network.from_the_leaves()
    pins, net_of_pin = tables["pins"], ints(tables["pins"]["net_id"])
    points, loads = np.column_stack([floats(pins[axis]) for axis in "xy"]), pin_values(tables, "capacitance", 0.0)
    feeds = dict(network.passes.group_by("pin").agg("target").sort("pin").iter_rows())
    _grow(tree, tables, nets, feeds, points, loads)

    period = main_period(layout["sdc_clocks"])
    bound = _SKEW_BOUND * (period or 0) if parameters.cts_skew_bound is None else parameters.cts_skew_bound * 1e-9
    best, least = _with_tree(tables, tree, nets), np.inf
    for attempt in range(_TUNING_ROUNDS if period else 0):
        result = _with_tree(tables, tree, nets) if attempt else best
        measured = np.where(network.is_register_pin, _measured(layout.changed(result), pins), np.nan)
        latencies = Latencies(tree, measured, net_of_pin, feeds, nets)
        if latencies.skew < least:
            best, least = result, latencies.skew
        if least <= bound:
            break
        tune(tree, latencies, net_of_pin, points, loads)
    if parameters.cts_skew_bound is not None and bound < least < np.inf:
        warn(f"the clock skew is {least * 1e9:.3g} ns, and cts_skew_bound asks for {parameters.cts_skew_bound:g}")
    return best


def _without_clock_buffers(layout: Layout) -> Frames:
    """Return the netlist without its clock buffers, but for those that are fixed or that a constraint names."""
    network, pins, instances = ClockNets(layout), layout["pins"], layout["instances"]
    instance, net = ints(pins["instance_id"]), ints(pins["net_id"])
    is_free = is_movable(layout) & flags(layout["cells"]["is_buffer"])[ints(instances["cell_id"])]
    is_free &= ~is_dont_touch(layout, "instance")
    for table in constraints.TABLES:
        for column in (column for column in table.columns if column.refers_to == "pins"):
            named = instance[ints(layout[table.name][column.name].drop_nulls())]
            is_free[named[named != NONE]] = False
    passes = network.passes.filter(is_free[instance[ints(network.passes["pin"])]])
    if passes.is_empty():
        return {}
    merged = np.arange(layout["nets"].height)
    merged[ints(passes["target"])] = ints(passes["source"])
    for _ in range(passes.height.bit_length()):
        merged = merged[merged]
    rewiring = Rewiring(layout)
    rewiring.net_of_pin[:] = gather(merged, net)
    rewiring.drop_instances(instance[ints(passes["pin"])])
    return rewiring.tables()


def _clock_buffers(tables: Tables, parameters: BuildParameters) -> list[Buffer]:
    choices = buffers(tables, parameters, parameters.cts_buffers, "cts_buffers")
    least = max(min(each.drive.intrinsic for each in choices), 1e-12)
    return [each for each in choices if parameters.cts_buffers or each.drive.intrinsic <= _SLOWEST * least] or choices


def _limits(layout: Layout, parameters: BuildParameters, choices: list[Buffer]) -> Limits:
    wires = layout["net_parasitics"].with_columns(length=layout["net_wirelength"]["steiner"]).drop_nulls("length")
    wires = wires.filter(pl.col("length") >= pl.col("length").quantile(0.9))  # in short ones, the vias count most
    capacitance = pl.sum_horizontal("ground_capacitance", "coupling_capacitance")
    totals = wires.select(capacitance.sum(), pl.col("resistance", "length").sum()).row(0)
    per_length = [max(total / max(totals[2], 1), 1e-30) for total in totals[:2]]
    strongest = choices[-1].drive
    usual = strongest.intrinsic_slew + _SLEW_FANOUT * strongest.intrinsic / 2
    usual = min(
        usual, 0.6 * floats(layout["lib_pins"].filter("is_clock")["max_transition"], np.inf).min(initial=np.inf)
    )
    slews = [
        usual if given is None else given * 1e-9
        for given in (parameters.cts_max_sink_tran, parameters.cts_max_buf_tran)
    ]
    fanout = min(parameters.cts_cluster_size or parameters.cts_max_fanout, parameters.cts_max_fanout)
    load = (parameters.cts_max_cap or np.inf) * 1e-12
    return Limits((fanout, parameters.cts_max_fanout), (slews[0], slews[1]), load, *per_length)


def _grow(tree: Tree, tables: Tables, nets: Ints, feeds: dict[int, list[int]], points: Floats, loads: Floats) -> None:
    pins, latency_of_net = tables["pins"], np.zeros(tables["nets"].height)
    sinks = pins.filter(pl.col("net_id").is_in(nets), ~pl.col("drives"), pl.col("x").is_not_null()).sort(
        "net_id", "pin_id"
    )
    sink, starts = ints(sinks["pin_id"]), group_starts(ints(sinks["net_id"]), len(latency_of_net))
    lib_pin, drivers = (
        ints(tables["cell_pins"]["lib_pin_id"].gather(pins["cell_pin_id"])),
        ints(tables["nets"]["driver_pin_id"]),
    )
    drives: dict[int, Drive | None] = {NONE: None}
    latency = np.zeros(pins.height)
    fed_by: dict[int, list[int]] = {}
    for pin, targets in feeds.items():
        for target in targets:
            fed_by.setdefault(target, []).append(pin)
    for net in nets.tolist():
        own, driver = sink[starts[net] : starts[net + 1]], drivers[net]
        if not len(own) or driver == NONE:
            continue
        if lib_pin[driver] not in drives:
            drives[lib_pin[driver]] = drive_of(tables, int(lib_pin[driver]), 8 * tree.choices[0].capacitance)
        source = points[own].mean(axis=0) if np.isnan(points[driver]).any() else points[driver]
        total = tree.grow(net, Loads(~own, points[own], loads[own], latency[own]), source, drives[lib_pin[driver]])
        np.maximum.at(latency, fed_by.get(net, np.zeros(0, np.int64)), total)


def _with_tree(tables: Tables, tree: Tree, nets: Ints) -> Frames:
    rewiring, count = Rewiring(tables), len(tree.cells)
    rewiring.set_use(nets, "clock")
    if count:
        cell, input_pin, output_pin = np.array([each[:3] for each in tree.cells]).T
        added = rewiring.add_instances("clock_buffer_", cell, np.array(tree.points))
        outputs = rewiring.add_nets("clock_net_", count, "clock")
        rewiring.connect(added, output_pin, outputs)
        inputs = rewiring.connect(added, input_pin, np.array(tree.net))
        node, parent = np.array([pair for pair in tree.parent.items() if pair[1] != NONE]).T
        rewiring.net_of_pin[np.where(node < 0, ~node, inputs[node.clip(0)])] = outputs[parent]
    tables = {**tables, **rewiring.tables()}
    return with_instances(tables, legalize(tables))


def _measured(layout: Layout, pins: pl.DataFrame) -> Floats:
    """Return the latency of the clock's rise at each of these pins, which are found by name."""
    with collect_warnings():
        timer = Timer(layout)
        latencies = timer.update(rc_trees(layout)).details[LATE].conditions.latencies[LATE]
    rises = timer.clocks.reached.filter(edge=0)
    names = layout["pins"]["name"].gather(timer.graph.pin[ints(rises["vertex"])])
    found = pl.DataFrame({"name": names, "latency": latencies[ints(rises["row"])]}).group_by("name").max()
    return floats(pins.join(found, on="name", how="left", maintain_order="left")["latency"])
