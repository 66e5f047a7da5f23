"""Power from a simulator's file: matching its names, what it lacks, and its windows."""

import json

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core import Evaluator, InputError, Workspace, load_design
from aieda_core.analysis.power.analysis import analyse_power
from aieda_core.base.errors import collect_warnings
from aieda_core.design.simulation import Part, simulated_tables
from support.designs import aieda, example_files, load_quietly, read_json
from support.dumps import nets_of, saif_text, vcd_text
from support.parasitics_design import written

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")

QUICK = ("--direct", "--patch-size", 200, "--max-paths", 20)
GCD = "field/designs/nangate45-gcd-vcd"


def toggling(count):
    """In 1 ns."""
    return [(1000 * step // (count + 1), "01"[step % 2]) for step in range(count + 1)]


@pytest.fixture(scope="module")
def mac(example):
    return load_quietly(*example_files(example))


def at_ports(tables, count):
    return {name.replace("\\", ""): toggling(count) for name in tables["ports"]["name"]}


def bound(tables, folder, text, scope=None):
    with collect_warnings() as warnings:
        found = simulated_tables(written(folder / "a.vcd", text), tables, Part(scope))
    return found["simulation"]["scope"][0], found["simulated_activity"], warnings


def test_the_scope_is_found_or_given(mac, tmp_path):
    text = vcd_text(at_ports(mac, 3), 1000, ("tb", "soc", "core"))
    text = text.replace("$scope module soc", "$var wire 1 ~~ clk $end $scope module soc")
    for given in (None, "tb.soc.core", "/tb/soc/core/"):
        scope, pins, _ = bound(mac, tmp_path, text, given)
        assert scope == "tb/soc/core" and pins["activity"].to_numpy() == pytest.approx(3e9)
    with pytest.raises(InputError, match="no signals in the scope 'tb/dut'; the design's names fit 'tb/soc/core'"):
        bound(mac, tmp_path, text, "tb/dut")


def test_a_pins_name_annotates_its_net(mac, tmp_path):
    pin = mac["pins"].drop_nulls(["instance_id", "net_id"]).row(7, named=True)
    instance, _, name = pin["name"].rpartition("/")
    _, pins, _ = bound(mac, tmp_path, vcd_text({name: toggling(1)}, 1000, ("tb", instance)), "tb")
    assert pins["pin_id"].to_list() == mac["pins"].filter(net_id=pin["net_id"])["pin_id"].to_list()


@pytest.mark.parametrize("names", [["clk", "tx", "rx"], ["tx"]])
def test_a_dump_of_another_design_is_refused(mac, tmp_path, names):
    with pytest.raises(InputError, match="is it of another one"):
        bound(mac, tmp_path, vcd_text(dict.fromkeys(names, toggling(2)), 1000))


def test_what_a_dump_lacks_is_propagated_and_a_scenario_has_its_own(mac, example, tmp_path, capsys):
    busy = written(tmp_path / "busy", vcd_text(at_ports(mac, 1), 1000))
    idle = written(tmp_path / "idle", vcd_text(at_ports(mac, 0), 1000, ("bench",)))
    listing = {"scenarios": {"busy": {"activity_path": str(busy)}}}
    listing["scenarios"]["idle"] = {"activity_path": str(idle), "activity_scope": "bench"}
    paths = written(tmp_path / "path.json", json.dumps(listing))
    assert aieda("run", tmp_path / "ws", *example_files(example), paths, *QUICK, "--export", "none") == 0
    workspace = Workspace(tmp_path / "ws")
    assert workspace.manifest()["labels"]["activity"]["source"] == "guess" and "a guess" in capsys.readouterr().out

    pins = workspace.table("activity", scenario="busy").collect()
    is_on_port = mac["pins"]["net_id"].is_in(mac["pins"].drop_nulls("port_id")["net_id"].implode())
    assert set(pins.filter(is_on_port)["source"]) == {"simulation"}
    assert (pins.filter(~is_on_port)["source"] == "propagated").mean() > 0.8
    label = workspace.manifest(scenario="busy")["labels"]["activity"]
    assert (label["source"], label["annotated_share"]) == (
        "simulation",
        pytest.approx((pins["source"] == "simulation").mean(), abs=0.01),
    )
    switching = [
        workspace.table("instance_power", scenario=name).collect()["switching"].sum() for name in ("busy", "idle")
    ]
    assert switching[0] > 0 == switching[1]
    assert (
        Evaluator(load_design(*example_files(example), paths)).table("simulation", scenario="idle")["scope"][0]
        == "bench"
    )


def test_nets_alone_and_a_saif_give_the_tables_of_the_whole_dump(shared, tmp_path):
    design = load_design(shared / GCD)
    timed = dict(design) | {"pin_timing": Evaluator(design).table("pin_timing")}
    expected, (waveforms, end) = analyse_power(timed), nets_of(shared / GCD / "design.vcd.gz")
    for text in (vcd_text(waveforms, end), saif_text(waveforms, end)):
        found = analyse_power(timed | {"simulated_activity": bound(timed, tmp_path, text)[1]})
        for table in ("net_power", "cell_power"):
            assert_frame_equal(found[table], expected[table], rel_tol=1e-9, abs_tol=0)


def test_a_dump_of_another_netlist_of_the_same_rtl_is_refused(shared):
    with pytest.raises(InputError, match="is it of another netlist"):
        load_design(shared / "designs/sky130hd-gcd", shared / GCD / "design.vcd.gz")


def test_windows_keep_the_mean_and_show_the_idle_third(shared, tmp_path):
    root = tmp_path / "ws"
    assert aieda("run", root, shared / GCD, *QUICK, "--windows", 3, "--export", "circuitnet") == 0
    windows, whole, spans = (
        Workspace(root).table(name).collect() for name in ("window_power", "instance_power", "windows")
    )
    means = windows.group_by("instance_id").mean().sort("instance_id")
    for column in ("internal", "switching", "leakage", "total", "ir_drop"):
        assert means[column].to_numpy() == pytest.approx(whole[column].to_numpy(), rel=1e-6, abs=1e-18)
    total = windows.group_by("window").agg(pl.col("total").sum()).sort("window")["total"]
    assert total[1] < 0.6 * min(total[0], total[2])
    slots = np.load(next(root.glob("output/**/power_t/*.npy"))).sum(axis=(1, 2))
    areas = Workspace(root).table("instances").select((pl.col("urx") - pl.col("llx")) * (pl.col("ury") - pl.col("lly")))
    weighted = windows["total"].to_numpy().reshape(3, -1) @ areas.collect().to_numpy()[:, 0]
    assert len(slots) == 20 and slots[10] / slots[0] == pytest.approx(weighted[1] / weighted[0], rel=0.02)

    start, end = (spans[side][2] * 1e9 for side in ("start", "end"))
    words = ("--activity-start", start, "--activity-end", end, "--windows", 0, "--export", "none")
    assert aieda("run", root, "--direct", *words) == 0
    assert Workspace(root).table("instance_power").collect()["total"].sum() == pytest.approx(total[2], rel=0.02)
    assert read_json(root / "output/iEDA/data/tables/route/manifest.json")["settings"]["activity_scope"] == "tb/dut"
