"""The steps optDrv, optSetup and optHold, judged by a whole analysis of what they return."""

import re
from itertools import product

import numpy as np
import polars as pl
import pytest

from aieda_core.base.errors import collect_warnings
from aieda_core.build.clock_tree.synthesis import clock_trees
from aieda_core.build.fanout import fix_fanout
from aieda_core.build.loading import load_layout
from aieda_core.build.netlist import without_fillers
from aieda_core.build.parameters import BuildParameters
from aieda_core.build.repair.buffer_models import BufferModels
from aieda_core.build.repair.buffer_options import BUFFER, Terms, X
from aieda_core.build.repair.buffer_search import Trees, best_buffers
from aieda_core.build.repair.steps import optimise_hold, optimise_limits, optimise_setup
from aieda_core.build.repair.weights import SLEW_WEIGHT
from aieda_core.editing.legalizing.checking import check_placement
from aieda_core.formats.inputs import sort_files
from aieda_core.formats.verilog.writer import write_verilog
from support.building import assert_equivalent, example_kit
from support.designs import assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")

USUAL = BuildParameters()


def layout_with(example, folder, period=10, more=""):
    (folder / "top.sdc").write_text(
        f"create_clock -name clk -period {period} [get_ports clk]; set_load 0.02 [all_outputs]\n"
        "set_input_delay 0.4 -clock clk [all_inputs -no_clocks]; set_output_delay 0.1 -clock clk [all_outputs]\n" + more
    )
    layout = load_layout(
        sort_files([*example_kit(example), example / "mac_route.def.gz", folder / "top.sdc"]), USUAL, True
    )
    return layout.changed(without_fillers(layout.design | {"wiring": layout["wiring"].clear()}))


def worst(layout, check):
    return layout["clock_timing"][f"{check}_wns"].min()


def cells_of(layout):
    return dict(
        zip(layout["instances"]["name"], layout["cells"]["name"].gather(layout["instances"]["cell_id"]), strict=True)
    )


def clock_pins(layout):
    return set(layout["pin_timing"].filter("is_clock")["pin"])


def data_violations(layout):
    return layout["limit_violations"].filter(~pl.col("pin").is_in(clock_pins(layout)))


@pytest.mark.parametrize("limit", ["set_max_transition 0.25", "set_max_fanout 4", "set_max_capacitance 0.04"])
def test_every_limit_is_met(example, tmp_path, limit):
    before = layout_with(example, tmp_path, more=f"{limit} [current_design]")
    after = before.changed(optimise_limits(before, USUAL))
    assert data_violations(before).height > 0 and data_violations(after).is_empty()
    assert check_placement(after).is_empty() and clock_pins(after) == clock_pins(before)


def test_a_limit_that_cannot_be_met_gets_a_warning_and_a_legal_layout(example, tmp_path):
    before = layout_with(example, tmp_path, more="set_max_transition 0.005 [current_design]")
    with collect_warnings() as warnings:
        tables = optimise_limits(before, USUAL)
    assert "over a limit" in warnings[-1] and check_placement(before.changed(tables)).is_empty()


def test_without_constraints_or_wire_values_the_steps_still_run(example, tmp_path):
    lef = re.sub(r"(?m)^\s*(RESISTANCE|\w*CAPACITANCE) .*$", "", (example / "tech.lef").read_text())
    (tmp_path / "tech.lef").write_text(lef)
    files = [tmp_path / "tech.lef", *example_kit(example)[1:], example / "mac_place.def.gz"]
    layout = load_layout(sort_files(files), USUAL)
    for step in (optimise_limits, optimise_setup, optimise_hold):
        layout = layout.changed(step(layout, USUAL))
    assert set(layout["net_parasitics"]["source"]) == {"ideal"} and layout["limit_violations"].is_empty()


def test_setup_improves_and_the_logic_stays(example, tmp_path, monkeypatch):
    before = layout_with(example, tmp_path, period=1.4)
    tables = optimise_setup(before, USUAL)
    after = before.changed(tables)
    assert 0.85 * worst(before, "setup") < worst(after, "setup") and worst(before, "setup") < 0
    assert check_placement(after).is_empty() and clock_pins(after) == clock_pins(before)
    for name, layout in (("before.v", before), ("after.v", after)):
        write_verilog(layout, tmp_path / name)
    assert_equivalent(tmp_path, [example / "cells.lib"], "mac", tmp_path / "before.v", tmp_path / "after.v")
    monkeypatch.setenv("AIEDA_THREADS", "1")
    assert_same_tables(optimise_setup(before, USUAL), tables)


def test_only_allowed_cells_are_added(example, tmp_path):
    before = layout_with(example, tmp_path, period=1.4)
    old = cells_of(before)

    def added(parameters):
        return {
            cell
            for name, cell in cells_of(before.changed(optimise_setup(before, parameters))).items()
            if old.get(name) != cell
        }

    favourite = min(added(USUAL))
    assert favourite not in added(BuildParameters(dont_use=favourite))


def nets_of(layout):
    pins = layout["pins"].drop_nulls("net_id").group_by("net_id").agg(pl.col("name").sort())
    return dict(zip(layout["nets"]["name"].gather(pins["net_id"]), pins["name"].to_list(), strict=True))


@pytest.mark.parametrize("step", [fix_fanout, clock_trees, optimise_limits, optimise_setup, optimise_hold])
def test_the_sdc_keeps_a_step_from_the_cells_and_nets_that_it_would_change_or_add(example, tmp_path, step):
    tight = "set_max_transition 0.25 [current_design]; set_clock_uncertainty -hold 0.35 clk\n"
    parameters = BuildParameters(max_fanout=8, repair_setup_rounds=6)

    def changes(more):
        before = layout_with(example, tmp_path, period=1.4, more=tight + more)
        after = before.changed(step(before, parameters))
        old, new, old_nets, new_nets = cells_of(before), cells_of(after), nets_of(before), nets_of(after)
        clocks = before["nets"].filter(use="clock")["name"]
        nets = {name for name in old_nets if new_nets.get(name) != old_nets[name] and name not in clocks}
        added = {cell for name, cell in new.items() if old.get(name) != cell}
        return {name for name in old if new.get(name) != old[name]}, nets, added

    cells, nets, added = changes("")
    marks = f"set_dont_touch [get_cells {{{' '.join(cells)}}}]; set_dont_touch [get_nets {{{' '.join(nets)}}}]"
    other_cells, other_nets, _ = changes(marks)
    assert (cells or nets) and not cells & other_cells and not nets & other_nets
    assert min(added) not in changes(f"set_dont_use {min(added)}")[2]


def test_hold_is_met_without_failing_setup(example, tmp_path):
    before = layout_with(example, tmp_path, more="set_clock_uncertainty -hold 0.35 clk")
    after = before.changed(optimise_hold(before, BuildParameters(repair_hold_margin=0.02)))
    assert worst(before, "hold") < -0.1e-9 and worst(after, "hold") > 0.01e-9 and worst(after, "setup") > 0
    assert check_placement(after).is_empty()


def test_a_full_core_gets_a_warning_and_stays_legal(example, tmp_path):
    before = layout_with(example, tmp_path, more="set_clock_uncertainty -hold 30 clk")
    with collect_warnings() as warnings:
        tables = optimise_hold(before, USUAL)
    assert "too full" in warnings[-1] and check_placement(before.changed(tables)).is_empty()


@pytest.mark.parametrize("seed", range(5))
def test_the_search_finds_the_cheapest_buffers_on_a_wire(seed):
    """The wire has three pieces, and so four places for a buffer."""
    chance, none = np.random.default_rng(seed), np.full(2, np.inf)
    area, load, delay, drive, slew, slew_drive = chance.uniform(0.5, 2, (6, 2))
    models = BufferModels(np.arange(2), area, load, delay, drive, slew, slew_drive, none, none, none)
    ohms, farads, sink, driver = 1.5, 4.0, 6.0, 3.0

    def cost(places):
        total, behind, elmore = 0.0, sink, 0.0
        for place, buffer in enumerate(places):
            if place:
                step = ohms * (behind + farads / 2)
                total, elmore, behind = total + step, elmore + step, behind + farads
            if buffer is not None:
                its_slew = np.hypot(slew[buffer] + slew_drive[buffer] * behind, 2 * elmore)
                total += delay[buffer] + drive[buffer] * behind + SLEW_WEIGHT * its_slew + area[buffer]
                behind, elmore = load[buffer], 0.0
        return total + driver * behind

    nodes = np.array([[0, 2], [300, 0], [0, 0], [-1, 0], [0, 1]])
    values = np.array([[0, 3 * ohms], [0, 3 * farads], [0, sink], [0, 1], [0, 1]], float)
    trees = Trees(*nodes, *values, *np.array([[driver], [np.inf], [np.inf], [np.inf], [0]]))
    found = best_buffers(trees, models, np.empty((0, 4), np.int64), Terms(1.0, 1.0, 0.0, 101.0), 2)
    chosen = {row[X] // 100: row[BUFFER] for row in found.buffers[: found.starts[-1]]}
    least = min(map(cost, product([None, 0, 1], repeat=4)))
    assert chosen and cost([chosen.get(place) for place in range(4)]) == pytest.approx(least, rel=0.01)
