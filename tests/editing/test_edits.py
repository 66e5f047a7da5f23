"""What each edit does to the netlist, what is refused, and what other programs make of the written files."""

import random
import re
import subprocess

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core import Evaluator, InputError, InputWarning, load_design
from aieda_core.formats.source import read_bytes
from support.designs import example_files
from support.edits import answers, assert_fresh, assert_same_bits, random_edit
from support.klayout import assert_same_geometry
from support.needs import require_program
from support.timing_kit import LIBRARY_TEXT, Circuit, with_sizes

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")

NS = 1e-9
SDC = """create_clock -name c -period 0.1 [get_ports ck]
set_input_delay 0 -clock c [get_ports i]; set_output_delay 0 -clock c [get_ports {o p}]
"""


def chain(folder, sdc=SDC, library=None, **options):
    """The input i drives a buffer, which drives two inverters with the outputs o and p."""
    circuit = Circuit(["ck", "i"], ["o", "p"]).add("BUF", "b", A="i", Y="n")
    circuit.add("INV", "u", A="n", Y="o").add("INV", "v", A="n", Y="p")
    for name, text in {"top.v": circuit.verilog(), "top.sdc": sdc, "cells.lib": library or with_sizes()}.items():
        (folder / name).write_text(text)
    return Evaluator(load_design(*(folder / name for name in ("top.v", "top.sdc", "cells.lib")), **options))


def nets_of(evaluator):
    pins = evaluator.table("pins").drop_nulls("net_id")
    return dict(zip(pins["name"], evaluator.table("nets")["name"].gather(pins["net_id"]), strict=True))


def test_a_worked_example(tmp_path):
    evaluator = chain(tmp_path)
    # The buffer falls in 0.12 + 10 × 0.002 with a slew of 0.04, and an inverter then rises in 0.06 + 0.25 × 0.04.
    assert (evaluator.wns() / NS, evaluator.tns() / NS) == pytest.approx((0.1 - 0.21, 2 * (0.1 - 0.21)))
    assert (evaluator.wns("hold") / NS, evaluator.tns("hold")) == (pytest.approx(0.12 + 0.05), 0)
    assert (evaluator.area(), evaluator.alternatives("b")) == (pytest.approx(3e-12, abs=0), ["BUF2"])
    evaluator.resize("b", "BUF2")  # its tables are 0.7 times the buffer's
    assert evaluator.arrival("o") / NS == pytest.approx(0.7 * 0.14 + 0.06 + 0.25 * 0.7 * 0.04)
    evaluator.remove_buffer("b")
    assert (evaluator.arrival("o") / NS, evaluator.area()) == pytest.approx((0.06, 2e-12), abs=1e-18)
    name = evaluator.insert_buffer("u/A", "BUF")
    assert evaluator.arrival([f"{name}/Y", "o", "p"]) / NS == pytest.approx([0.13, 0.13 + 0.06 + 0.25 * 0.02, 0.06])


def test_ids_stay_and_ports_keep_their_nets(tmp_path):
    evaluator = chain(tmp_path)
    pins, wired = evaluator.table("pins")["name"].to_list(), nets_of(evaluator)
    assert evaluator.insert_buffer("o", "BUF", name="last", net_name="early") == "last"
    assert nets_of(evaluator) == wired | {"u/Y": "early", "last/A": "early", "last/Y": "o"}
    evaluator.remove_buffer("last")
    assert nets_of(evaluator) == wired
    evaluator.remove_buffer("b")
    evaluator.insert_buffer("v/A", "BUF", name="b")
    assert evaluator.table("pins")["name"].to_list() == [*pins, "last/A", "last/Y", "b/A", "b/Y"]
    cells = evaluator.table("cells")["name"].gather(evaluator.table("instances")["cell_id"])
    assert cells.to_list() == ["(removed)", "INV", "INV", "(removed)", "BUF"]
    assert np.isnan(evaluator.slack(0)) and evaluator.slack("b/A") < 0


def test_wrong_edits_change_nothing(tmp_path):
    evaluator = chain(tmp_path, SDC + "set_multicycle_path 2 -through [get_pins b/Y]")
    evaluator.remove_buffer(evaluator.insert_buffer("u/A", "BUF", name="gone"))
    before, tables = answers(evaluator), [evaluator.table(name) for name in ("instances", "pins", "nets")]
    wrong = {
        "function and pins": lambda: evaluator.resize(["b", "u"], ["BUF2", "BUF2"]),
        "unknown library cell": lambda: evaluator.resize("u", "INV9"),
        "at most once": lambda: evaluator.resize(["u", "u"], "INV2"),
        "expected 2 library cells": lambda: evaluator.resize(["u", "v"], ["INV2"]),
        "had been removed": lambda: evaluator.resize(3, "BUF2"),
        "unknown cell": lambda: evaluator.remove_buffer("gone"),
        "as a buffer": lambda: evaluator.insert_buffer("u/A", "INV"),
        "of one net": lambda: evaluator.insert_buffer(["u/A", "b/A"], "BUF"),
        "only connected inputs": lambda: evaluator.insert_buffer("b/Y", "BUF"),
        "at least one": lambda: evaluator.insert_buffer([], "BUF"),
        "already has": lambda: evaluator.insert_buffer("u/A", "BUF", net_name="v"),
        "letters, digits": lambda: evaluator.insert_buffer("u/A", "BUF", name="a b"),
        "cannot be placed": lambda: evaluator.insert_buffer("u/A", "BUF", [0, 0]),
        "its cell as a buffer": lambda: evaluator.remove_buffer("u"),
        "constraints name it": lambda: evaluator.remove_buffer("b"),
        "unknown check": lambda: evaluator.tns("late"),
        "unknown scenario": lambda: evaluator.tns(scenario="slow"),
    }
    for cause, edit in wrong.items():
        with pytest.raises(InputError, match=cause):
            edit()
    assert_same_bits(answers(evaluator), before)
    for name, table in zip(("instances", "pins", "nets"), tables, strict=True):
        assert_frame_equal(evaluator.table(name), table)


def test_trials_nest_and_an_error_undoes_them(tmp_path):
    evaluator = chain(tmp_path)
    with pytest.raises(ZeroDivisionError), evaluator.trial():
        with evaluator.trial() as inner:
            name = evaluator.insert_buffer("u/A", "BUF")
            inner.keep()
        assert evaluator.slack(f"{name}/A") < 0  # the first question, so the timer is built within the trial
        _ = 1 / 0
    assert evaluator.table("instances").height == 3 and evaluator.wns() / NS == pytest.approx(-0.11)
    with pytest.raises(InputError, match="has ended"):
        inner.keep()
    arrays = Evaluator.from_arrays([[0, 0], [3, 4]], [0, 0])
    with arrays.trial():
        arrays.move([0, 0], 1)
        assert arrays.wirelength() == 0
    assert arrays.wirelength() == 7


def test_dont_use_cells_are_no_alternatives(tmp_path):
    assert (
        chain(tmp_path, library=with_sizes().replace("cell(BUF2) {", "cell(BUF2) { dont_use : true;")).alternatives("b")
        == []
    )


def test_the_sdcs_dont_use_and_dont_touch_hold_too(tmp_path):
    evaluator = chain(tmp_path, SDC + "set_dont_use BUF2; set_dont_touch b")
    assert evaluator.alternatives("b") == []
    with pytest.raises(InputError, match="the constraints name it"):
        evaluator.remove_buffer("b")


def test_any_scenario_or_the_worst(tmp_path):
    (tmp_path / "slow.sdc").write_text(SDC + "set_timing_derate -late 2")
    (tmp_path / "few.lib").write_text(
        LIBRARY_TEXT.replace("cell(BUF)", "cell(BUF0)") + with_sizes().replace("planes", "more")
    )
    evaluator = chain(tmp_path, scenarios={"slow": [tmp_path / "slow.sdc"], "other_ids": [tmp_path / "few.lib"]})
    assert evaluator.wns(scenario="worst") / NS == pytest.approx(0.1 - 2 * 0.21)
    evaluator.resize("u", "INV2")
    evaluator.insert_buffer("v/A", "BUF2")
    assert evaluator.tns(scenario="worst") == evaluator.tns(scenario="slow") < evaluator.tns()
    assert evaluator.tns(scenario="other_ids") == pytest.approx(evaluator.tns(), abs=1e-20)
    np.testing.assert_array_equal(evaluator.slack(scenario="worst"), evaluator.slack(scenario="slow"))
    assert_fresh(evaluator, scenario="slow")


def test_pins_over_their_limits(tmp_path):
    limits = 'function : "A"; max_capacitance : 0.0015; max_fanout : 1; max_transition : 0.03;'
    evaluator = chain(tmp_path, library=with_sizes().replace('function : "A";', limits))
    (row,) = evaluator.limit_violations().drop("pin_id").rows()
    assert row[0] == "b/Y" and row[1:] == pytest.approx((0.04e-9, 0.03e-9, 2e-15, 1.5e-15, 2, 1), rel=1e-9, abs=0)
    assert_frame_equal(evaluator.limit_violations(), evaluator.table("limit_violations"))
    evaluator.remove_buffer("b")
    assert evaluator.limit_violations(scenario="worst").is_empty()


def test_the_sdc_gives_limits_too(tmp_path):
    limits = "set_max_transition 0.05 [current_design]; set_max_transition 0.03 [get_pins u/A]; set_max_fanout 1 top"
    evaluator = chain(tmp_path, SDC + limits + "; set_max_capacitance 0.0005 [get_ports i]")
    found = evaluator.limit_violations().select("pin", pl.col("max_slew") / NS, pl.col("max_load") * 1e15, "max_fanout")
    expected = [("b/Y", None, None, 1), ("u/A", pytest.approx(0.03), None, None), ("i", None, pytest.approx(0.5), None)]
    assert found.rows() == expected


def test_nets_that_keep_their_pins_keep_their_spef(shared):
    evaluator = Evaluator(load_design(shared / "designs/sky130hd-gcd"))
    loaded, nodes = evaluator.table("net_parasitics"), evaluator.table("rc_nodes")
    sink = evaluator.table("pins").filter(pl.col("name").str.ends_with("/D")).row(0, named=True)
    evaluator.resize(sink["instance_id"], evaluator.alternatives(sink["instance_id"])[-1])
    assert_frame_equal(evaluator.table("rc_nodes"), nodes)
    evaluator.insert_buffer(sink["name"], "sky130_fd_sc_hd__buf_1")
    now = evaluator.table("net_parasitics")
    assert now.filter(source="estimated")["net_id"].to_list() == [sink["net_id"], loaded.height]
    assert_frame_equal(now.filter(pl.col("source") != "estimated"), loaded.filter(pl.col("net_id") != sink["net_id"]))


def test_a_legalised_and_written_layout_reads_back(example, tmp_path):
    files = example_files(example)
    evaluator, chance = Evaluator(load_design(*files)), random.Random(0)
    for _ in range(12):
        random_edit(evaluator, chance)
    assert "overlap" in evaluator.check_placement()["fault"]
    area, count = evaluator.area(), evaluator.table("instances")["llx"].count()
    evaluator.legalize()
    assert evaluator.check_placement().is_empty() and evaluator.area() == area
    assert count - 100 < evaluator.table("instances")["llx"].count() < count  # only the fillers in the way are gone
    assert evaluator.table("instance_power")["ir_drop"].max() > 0
    with pytest.warns(InputWarning, match="no longer fit"):
        evaluator.write(tmp_path)
    again = Evaluator(load_design(*files[:-1], tmp_path / "design.def"))
    assert nets_of(again) == nets_of(evaluator) and again.check_placement().is_empty()
    assert_same_geometry([*files[:2], tmp_path / "design.def"])
    assert 0 < again.table("wiring").height == evaluator.table("wiring").height
    for each in (again, evaluator):
        each.move(each.positions)
    assert (again.wns(), again.power()) == pytest.approx((evaluator.wns(), evaluator.power()), rel=1e-3, abs=0)
    with pytest.raises(InputError, match="loaded from this file"):
        again.write(tmp_path)


def test_sta_agrees_on_the_netlist_and_on_the_replayed_edits(shared, tmp_path):
    require_program("sta")
    case = shared / "designs/sky130hd-gcd"
    sources = {
        "cells.lib": shared / "platforms/sky130hd/sky130hd_tt.lib.gz",
        "top.v": case / "design.v.gz",
        "top.sdc": case / "design.sdc.gz",
    }
    for name, source in sources.items():
        # Old releases of sta apply a library's default wire load, which later ones and we do not.
        (tmp_path / name).write_bytes(re.sub(rb"default_wire_load :.*", b"", read_bytes(source)))
    evaluator, chance = Evaluator(load_design(tmp_path)), random.Random(5)
    for _ in range(40):
        random_edit(evaluator, chance)
    for port in ("resp_val", "resp_msg[3]"):
        name = evaluator.insert_buffer(port, "sky130_fd_sc_hd__buf_2")
    evaluator.remove_buffer(name)
    with evaluator.trial():
        evaluator.insert_buffer("resp_val", "sky130_fd_sc_hd__buf_1")
    evaluator.write(tmp_path / "out")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == ["changes.tcl", "design.v"]
    ours = {pin.replace("\\", ""): evaluator.slack(pin) / NS for pin in evaluator.table("endpoints")["pin"]}
    report = "foreach end [find_timing_paths -group_count 999]"
    report += ' { puts "END [get_full_name [[$end vertex] pin]] [$end slack]" }'
    for netlist, replay in (("out/design.v", ""), ("top.v", "source out/changes.tcl")):
        script = [
            "read_liberty cells.lib",
            f"read_verilog {netlist}",
            "link_design gcd",
            replay,
            "read_sdc top.sdc",
            report,
        ]
        (tmp_path / "run.tcl").write_text("\n".join(script))
        done = subprocess.run(
            ["sta", "-no_init", "-no_splash", "-exit", "run.tcl"], cwd=tmp_path, capture_output=True, text=True
        )
        assert "Error" not in done.stdout + done.stderr, done.stdout
        theirs = {
            line.split()[1].replace("\\", ""): float(line.split()[2]) / NS
            for line in done.stdout.splitlines()
            if line.startswith("END")
        }
        assert ours == pytest.approx(theirs, abs=1e-3)
