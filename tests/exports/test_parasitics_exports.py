import re
import subprocess

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core.analysis.parasitics.build import build_parasitics
from aieda_core.analysis.timing.analysis import analyse_timing
from aieda_core.base.errors import collect_warnings
from aieda_core.design.annotation import read_delays
from aieda_core.editing.loading import load_design
from aieda_core.exports.sdf import write_sdf
from aieda_core.exports.spef import write_spef
from aieda_core.formats.source import read_bytes
from aieda_core.formats.spef.reader import read_spef
from support.designs import example_files
from support.needs import require_program
from support.parasitics_design import PIN_LOAD, elmore

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")

ODD_NAMES = ["a/b$1", r"r\[3\]", "c:d", "*1", "12", "e(f)", 'g"h', "i//j", "k.l", "é", r"m\\n", "o[1]p", "<b>,", "q/*"]


@pytest.fixture(scope="module")
def timed(example):
    tables = dict(load_design(*example_files(example)))
    tables |= build_parasitics(tables)
    return tables | analyse_timing(tables, 1)


def renamed(tables):
    """The first nets, ports and instances, fillers aside, get odd names."""
    tables, pins, count = tables.copy(), tables["pins"], len(ODD_NAMES)
    used = pins["instance_id"].drop_nulls().unique().sort()[:count]
    for table, rows, mark in (("nets", range(count), ""), ("ports", range(count), ""), ("instances", used, "u")):
        names = tables[table]["name"].clone().scatter(list(rows), [mark + name for name in ODD_NAMES])
        tables[table] = tables[table].with_columns(names)
    instance = tables["instances"]["name"].gather(pins["instance_id"])
    names = instance + "/" + tables["cell_pins"]["name"].gather(pins["cell_pin_id"])
    tables["pins"] = pins.with_columns(name=names.fill_null(tables["ports"]["name"].gather(pins["port_id"])))
    return tables


@pytest.mark.parametrize("change", [dict, renamed])
def test_spef_is_read_back(timed, tmp_path, change, monkeypatch):
    monkeypatch.setattr("aieda_core.exports.spef._NODES_AT_ONCE", 500)
    tables = change(timed)
    write_spef(tables, tmp_path / "a.spef")
    with collect_warnings() as warnings:
        again = tables | build_parasitics(tables, read_spef(tmp_path / "a.spef"))
    assert warnings == []
    total = pl.sum_horizontal("^.*_capacitance$").alias("total")
    totals = (side["net_parasitics"].select(total) for side in (tables, again))
    assert_frame_equal(*totals, rel_tol=1e-6, abs_tol=0)
    assert elmore(again, PIN_LOAD) == pytest.approx(elmore(tables, PIN_LOAD), rel=1e-5, abs=0)


@pytest.mark.parametrize("change", [dict, renamed])
def test_sdf_is_read_back(timed, tmp_path, change, monkeypatch):
    monkeypatch.setattr("aieda_core.exports.sdf._ARCS_AT_ONCE", 101)
    tables = change(timed)
    falls = pl.col("delay_late_fall", "delay_early_fall")
    tables["arc_timing"] = tables["arc_timing"].with_columns(pl.when(pl.col("source_id") % 7 > 0).then(falls))
    write_sdf(tables, tmp_path / "a.sdf")
    with collect_warnings() as warnings:
        again = read_delays(tmp_path / "a.sdf", tables)["sdf_delays"]
    assert warnings == []
    assert_frame_equal(
        again, tables["arc_timing"].drop("^lib_arc_.*$"), check_column_order=False, rel_tol=1e-6, abs_tol=0
    )


def test_design_without_parasitics_or_delays(timed, tmp_path):
    tables = timed | {name: timed[name].clear() for name in ("rc_nodes", "arc_timing")}
    with collect_warnings() as warnings:
        write_spef(tables, tmp_path / "a.spef")
    write_sdf(tables, tmp_path / "a.sdf")
    assert "describes no net" in warnings[0] and "*D_NET" not in (tmp_path / "a.spef").read_text()
    assert read_delays(tmp_path / "a.sdf", tables)["sdf_delays"].is_empty()


@pytest.mark.parametrize(("kind", "write", "tolerance"), [("spef", write_spef, 0.01), ("sdf", write_sdf, 1e-4)])
def test_opensta_reads_them(timed, example, tmp_path, kind, write, tolerance):
    require_program("sta")
    (tmp_path / "mac.v").write_bytes(read_bytes(example / "mac_route.v.gz"))
    write(timed, tmp_path / "ours")
    worst = timed["endpoints"].filter(check="setup").sort("arrival").row(-1, named=True)
    script = f"""read_liberty {{{example / "cells.lib"}}}; read_verilog mac.v; link_design {timed["design"]["name"][0]}
        read_sdc {{{example / "mac.sdc"}}}
        read_{kind} ours
        report_checks -path_delay max -digits 6 -to {{{worst["pin"]}}}"""
    (tmp_path / "run.tcl").write_text(script + "\n")
    command = ["sta", "-no_init", "-no_splash", "-exit", "run.tcl"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True, timeout=60)
    output = result.stdout + result.stderr
    assert "Error" not in output and "ours" not in output
    arrival = float(re.search(r"([\d.]+) +data arrival time", output)[1]) * timed["libraries"]["time_unit"][0]
    assert arrival / worst["arrival"] == pytest.approx(1, abs=tolerance)
