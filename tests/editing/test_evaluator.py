"""The evaluator on designs: moves against fresh loads, the technology's maps, timing and design rules."""

import gzip
import re

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core import Evaluator, InputError, InputWarning, load_design
from aieda_core.analysis.congestion.maps import placement_maps
from aieda_core.analysis.parasitics.build import build_parasitics
from aieda_core.analysis.timing import timer
from aieda_core.analysis.timing.analysis import analyse_timing
from aieda_core.analysis.wirelength.nets import net_lengths
from support.designs import example_files, simple_def, written

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")
ORIENTATIONS = ["N", "W", "S", "E", "FN", "FW", "FS", "FE"]
QUANTITIES = [(name, corner) for name in ("slack", "arrival", "required") for corner in ("late", "early")]


@pytest.fixture(scope="module")
def placed(example):
    return load_design(*example_files(example, "place"))


@pytest.fixture(scope="module")
def routed(example):
    return load_design(*example_files(example, "route"))


def edited(example, folder, stage, edit):
    *library, layout = example_files(example, stage)
    (folder / "edited.def").write_text(edit(gzip.decompress(layout.read_bytes()).decode()))
    return load_design(*library, folder / "edited.def")


def unrouted(text):
    head, nets = text.split("\nNETS ")
    return head + "\nNETS " + re.sub(r"\+ ROUTED[^;]*", "", nets)


def with_cells_at(text, positions, orientations):
    places = (f"( {x} {y} ) {turn}" for (x, y), turn in zip(positions, orientations, strict=True))
    head, components, tail = re.split(r"(?<=\n)(?=COMPONENTS |END COMPONENTS)", text)
    return head + re.sub(r"\( -?\d+ -?\d+ \) \w+", lambda _: next(places), components) + tail


def assert_same_answers(one, other):
    grid = other.grid((9, 14), "die")
    for model in set(Evaluator.MODELS) - {"detailed_route"}:
        np.testing.assert_array_equal(one.net_length(model=model), other.net_length(model=model), model)
    for name in set(Evaluator.MAPS) - {"routed_wire_density"}:
        np.testing.assert_array_equal(one.map(name, grid), other.map(name, grid), name)
    for name, corner in QUANTITIES:
        np.testing.assert_array_equal(getattr(one, name)(corner=corner), getattr(other, name)(corner=corner), name)
    np.testing.assert_array_equal(one.sink_distance(), other.sink_distance())
    for table in ("instances", "pins", "rc_nodes", "clock_timing", "path_pins", "congestion_summary", "violations"):
        assert_frame_equal(one.table(table), other.table(table))


def test_moving_equals_loading_a_def_with_the_cells_there(example, routed, tmp_path):
    evaluator, generator = Evaluator(routed), np.random.default_rng(0)
    before = evaluator.slack(), evaluator.map("overflow", evaluator.grid("gcells")), evaluator.violations()
    positions = evaluator.positions.astype(int) + generator.integers(-3000, 3000, evaluator.positions.shape)
    turns = generator.choice(ORIENTATIONS, len(positions))
    evaluator.move(positions + 999, orientations=turns)
    evaluator.slack()
    evaluator.move(positions[::-1], routed["instances"]["name"].reverse())

    loaded = edited(example, tmp_path, "route", lambda text: with_cells_at(unrouted(text), positions, turns))
    assert_same_answers(evaluator, Evaluator(loaded))
    assert np.nanmin(evaluator.slack()) != np.nanmin(before[0])
    np.testing.assert_array_equal(Evaluator(routed).slack(), before[0])
    with pytest.raises(InputError, match="after a move"):
        evaluator.wirelength("detailed_route")


def test_cells_are_placed_one_by_one(example, placed, tmp_path):
    def without(*names):
        pattern = rf"(- (?:{'|'.join(names)}) \w+) \+ PLACED [^;]*"
        return edited(example, tmp_path, "place", lambda text: re.sub(pattern, r"\1 ", text))

    evaluator = Evaluator(without("acc_0_reg", "acc_1_reg"))
    assert np.isnan(evaluator.positions).any(axis=1).sum() == 2
    with pytest.warns(InputWarning, match="not placed"):
        evaluator.wirelength()
    evaluator.move([73600, 46800], "acc_0_reg")
    assert_same_answers(evaluator, Evaluator(without("acc_1_reg")))
    evaluator.move([76400, 39600], "acc_1_reg")
    assert_same_answers(evaluator, Evaluator(placed))


def test_without_layer_values_wires_are_ideal_wherever_the_cells_go(example, tmp_path):
    technology, *others = example_files(example, "place")
    (tmp_path / "tech.lef").write_text(re.sub(r".*CAPACITANCE .*", "", technology.read_text()))
    evaluator = Evaluator(load_design(tmp_path / "tech.lef", *others))
    with pytest.warns(InputWarning, match="ideal wires"):
        before = evaluator.arrival()
    for _ in range(2):
        evaluator.move(evaluator.positions * 2)
        np.testing.assert_array_equal(evaluator.arrival(), before)


def test_a_spef_holds_until_the_first_move(shared, monkeypatch):
    kit, case = shared / "platforms/sky130hd", shared / "designs/sky130hd-gcd"
    files = [kit, *(file for file in case.iterdir() if file.suffix != ".json")]
    with_spef = Evaluator(load_design(*files))
    without = Evaluator(load_design(*(file for file in files if ".spef" not in file.name)))
    assert "spef" in with_spef.table("net_parasitics")["source"]
    assert np.nanmin(with_spef.slack()) != np.nanmin(without.slack())
    monkeypatch.setattr(timer, "Graph", None)  # nothing is levelized again
    for evaluator in (with_spef, without):
        evaluator.move(evaluator.positions)
    np.testing.assert_array_equal(with_spef.slack(), without.slack())
    assert with_spef.table("net_parasitics")["geometry"].drop_nulls().unique().to_list() == ["steiner"]


def test_answers_agree_with_the_pipelines_tables(routed):
    evaluator, tables = Evaluator(routed), dict(routed) | net_lengths(routed)
    tables |= build_parasitics(tables) | placement_maps(tables, 1)
    tables |= analyse_timing(tables, 1)
    for model in ("hpwl", "htree", "vtree", "clique", "star", "b2b", "steiner", "detailed_route"):
        column = tables["net_wirelength"][model.replace("detailed_route", "routed")]
        np.testing.assert_array_equal(evaluator.net_length(model=model), column)
    bins = tables["bins"].with_columns(pin_density="signal_pins", rudy=pl.sum_horizontal("^rudy_.*$"))
    grid = [np.union1d(bins[f"ll{axis}"], bins[f"ur{axis}"]) for axis in "xy"]
    for name in ("cell_density", "flip_flop_density", "pin_density", "pin_rudy", "rudy"):
        assert bins[name].sum() > 0
        np.testing.assert_allclose(evaluator.map(name, grid).ravel(), bins[name], atol=1e-12)
    for name, corner in QUANTITIES:
        worst = (
            pl.max_horizontal if (name, corner) in (("arrival", "late"), ("required", "early")) else pl.min_horizontal
        )
        expected = tables["pin_timing"].select(worst(f"^{name}_{corner}_.*$")).to_series()
        np.testing.assert_array_equal(getattr(evaluator, name)(corner=corner), expected)
    endpoint = tables["endpoints"].filter(check="setup").row(0, named=True)
    assert evaluator.slack(endpoint["pin"]) == pytest.approx(endpoint["slack"], abs=1e-18)


def test_flip_flops_are_unknown_without_liberty(example):
    design = load_design(example / "tech.lef", example / "cells.lef", example / "mac_place.def.gz")
    assert placement_maps(dict(design) | net_lengths(design), 4)["bins"]["flip_flop_density"].count() == 0
    evaluator = Evaluator(design)
    for ask in (lambda: evaluator.map("flip_flop_density", evaluator.grid(2)), evaluator.slack):
        with pytest.raises(InputError, match="Liberty"):
            ask()


SELECTION = """wire_load ("large") { slope : 1; fanout_length (1, 100); }
wire_load_selection (by_area) { wire_load_from_area (0, %d, small_block); wire_load_from_area (%d, 1e6, large); }
default_wire_load_selection : by_area; default_wire_load :"""


@pytest.mark.parametrize(
    ("border", "sdc", "is_large"),
    [(None, "", False), (10, "", True), (99999, "", False), (10, "set_wire_load_model -name small_block\n", False)],
)
def test_wire_load_lengths_of_a_netlist(example, tmp_path, border, sdc, is_large):
    library = (example / "cells.lib").read_text()
    (tmp_path / "a.lib").write_text(
        library.replace("default_wire_load :", SELECTION % (border, border)) if border else library
    )
    (tmp_path / "a.sdc").write_text((example / "mac.sdc").read_text() + sdc)
    design = load_design(tmp_path, example / "mac_route.v.gz")
    small = {0: 0, 1: 8, 2: 14, 3: 24, 4: 33, 5: 42.25, 6: 51.5, 7: 60.75}
    fanouts = (design["nets"]["pin_count"] - 1).clip(0)
    expected = [(99 + sinks) * (sinks > 0) if is_large else small.get(sinks, 70 + 8 * (sinks - 8)) for sinks in fanouts]
    assert Evaluator(design).net_length(model="wire_load").tolist() == expected
    assert np.isnan(Evaluator(design).wirelength("hpwl"))


def small(folder, components, nets=(), more="", **options):
    """On the library of tests/data, whose INV is 1000 × 2000, with A at (200, 600)."""
    top = simple_def(components, nets, die="( -3000 1000 ) ( 21000 13000 )", more=more)
    return Evaluator(load_design(*written(folder, top=top)), **options)


def test_capacity_counts_the_free_tracks(tmp_path):
    """m2 has a vertical track each 200, and m3 a horizontal one each 400. m3 is blocked in the upper half."""
    blockage = "BLOCKAGES 1 ;\n- LAYER m3 RECT ( -3000 7150 ) ( 21000 13000 ) ;\nEND BLOCKAGES"
    cells = ["a INV + PLACED ( 0 2000 ) N", "b INV + PLACED ( 4000 4000 ) N", "r RAM + UNPLACED"]
    evaluator = small(tmp_path, cells, ["n ( a A ) ( b A )"], blockage, gcell_size=(2000, 2000))
    grid = evaluator.grid((5, 2), "die")
    assert evaluator.grid("gcells").x.tolist() == list(range(-3000, 21001, 2000))
    np.testing.assert_allclose(evaluator.map("capacity", grid, direction="vertical"), 4800 / 200)
    np.testing.assert_allclose(evaluator.map("capacity", grid, layer="m3"), [[6000 / 400] * 5, [0] * 5])
    assert not evaluator.map("capacity", grid, layer="m1").any()
    demand = evaluator.map("rudy_dev", grid).sum() * 4800 * 6000
    assert demand == pytest.approx(4000 * 400 + 2000 * 200)

    evaluator.move([9000, 1000], "r")
    assert evaluator.map("capacity", grid, layer="m3").sum() < 5 * 15
    assert evaluator.map("macro_density", grid).sum() == pytest.approx(4000 * 6000 / (4800 * 6000))


def test_wire_density_is_the_wires_area_in_each_bin(tmp_path):
    wires = "+ ROUTED m1 ( 200 2600 ) ( 4200 * ) NEW m3 ( 12000 5000 ) ( * 11000 ) NEW m3 ( 0 8000 ) ( 3000 12000 )"
    evaluator = small(tmp_path, ["a INV + PLACED ( 0 2000 ) N"], [f"n ( a A ) {wires}"])
    grid, area = evaluator.grid(2, "die"), 12000 * 6000
    assert evaluator.wirelength("detailed_route") == 4000 + 6000 + 5000
    np.testing.assert_allclose(evaluator.map("routed_wire_density", grid, layer="m1") * area, [[4000 * 100, 0], [0, 0]])
    expected = [[0, 2000 * 200], [5000 * 200, 4000 * 200]]
    np.testing.assert_allclose(evaluator.map("routed_wire_density", grid, layer="m3") * area, expected)
    upright = evaluator.map("routed_wire_density", grid, direction="vertical")
    assert upright.sum() * area == pytest.approx(6000 * 200)


def test_the_global_routes_maps_add_up(placed):
    evaluator = Evaluator(placed, max_layer="metal3")
    evaluator.move(np.random.default_rng(1).permutation(evaluator.positions))
    summary = {row["direction"]: row for row in evaluator.table("congestion_summary").iter_rows(named=True)}
    x, y = grid = evaluator.grid((7, 11), (-1000, -1000, 99000, 99000))
    assert summary["union"]["total_overflow"] > 0
    assert evaluator.map("overflow", evaluator.grid("gcells")).max() == summary["union"]["max_overflow"]
    for direction in ("horizontal", "vertical"):
        assert evaluator.map("overflow", grid, direction=direction).sum() == pytest.approx(
            summary[direction]["total_overflow"]
        )
        metal = np.diff(y) @ evaluator.map("wire_density", grid, direction=direction) @ np.diff(x)
        assert metal == pytest.approx(160 * summary[direction]["wire_length"])
    lengths = [evaluator.wirelength(model) for model in ("hpwl", "plane_route", "global_route", "space_route")]
    assert lengths == sorted(lengths)


def test_the_steiner_trees_given_as_wires_change_nothing(placed):
    evaluator = Evaluator(placed)
    before, nodes = evaluator.arrival(), evaluator.table("steiner_nodes")
    edges = nodes.join(nodes, left_on="parent_id", right_on="node_id")
    evaluator.set_wires(edges.select("x", "y", "x_right", "y_right"), edges["net_id"])
    np.testing.assert_allclose(evaluator.arrival(), before, rtol=1e-6)


def test_own_wires_replace_one_net_until_the_next_move(placed):
    evaluator = Evaluator(placed)
    net = placed["nets"].filter(pin_count=2).drop_nulls("driver_pin_id").row(-1, named=True)
    pins = placed["pins"].filter(net_id=net["net_id"]).sort("drives", descending=True)
    (x1, y1), (x2, y2) = pins.select("x", "y").rows()
    before, timing = evaluator.arrival(), evaluator.table("pin_timing")

    def added_load():
        loads = (evaluator.table("pin_timing")["load_late_rise"] - timing["load_late_rise"]).fill_null(0)
        assert (loads.abs() > 1e-24).arg_true().to_list() == [net["driver_pin_id"]]
        return loads[net["driver_pin_id"]]

    metal2, metal3 = (0.075e-15 * 0.16 + 2 * 0.075e-15) / 1000, (0.07e-15 * 0.16 + 2 * 0.072e-15) / 1000  # F per DBU
    top = max(y1, y2) + 50000
    detour = [[x2, y2, x2, top], [x1, top, x2, top], [x1, y1 + 10, x1, top]]  # it ends 10 from the driver
    evaluator.set_wires(detour, net["name"], "metal2")
    on_metal2, estimate = added_load(), evaluator.table("net_parasitics").row(net["net_id"], named=True)
    replaced = estimate["ground_capacitance"] + estimate["coupling_capacitance"]
    assert on_metal2 + replaced == pytest.approx((100000 + abs(x2 - x1) + abs(y2 - y1)) * metal2, rel=1e-3, abs=0)
    assert evaluator.arrival(pins["name"][1]) > before[pins["pin_id"][1]]
    evaluator.set_wires(detour, net["name"], ["metal3", "metal3", "metal2"])
    assert added_load() == pytest.approx(on_metal2 + (top - y2 + abs(x2 - x1)) * (metal3 - metal2), rel=1e-6, abs=0)
    with pytest.raises(InputError, match="not connected"):
        evaluator.set_wires([[x1, y1, x1, top], [x2 + 1, y2, x2 + 1, top + 1]], net["name"])
    with pytest.raises(InputError, match="no resistance"):
        evaluator.set_wires(detour, net["name"], "cut1")
    for undo in (lambda: evaluator.set_wires([], []), lambda: evaluator.move(evaluator.positions)):
        evaluator.set_wires(detour, net["name"])
        undo()
        np.testing.assert_array_equal(evaluator.arrival(), before)


def test_violations_in_a_region_follow_the_cells(tmp_path):
    cells = ["a INV + PLACED ( 0 2000 ) N", "b INV + PLACED ( 9000 2000 ) N"]
    evaluator = small(tmp_path, cells, ["m ( a A )", "n ( b A )"])
    assert evaluator.violations().is_empty()
    evaluator.move([50, 2000], "b")
    assert (150, 2400, 300, 2800) in evaluator.violations((0, 2500, 200, 2600)).select(
        "llx", "lly", "urx", "ury"
    ).rows()
    assert evaluator.violations((5000, 2000, 9000, 9000)).is_empty()


def test_a_drc_report_replaces_the_checker_until_the_first_move(tmp_path):
    cells = ["a INV + PLACED ( 0 2000 ) N", "b INV + PLACED ( 50 2000 ) N"]
    (tmp_path / "drc.rpt").write_text("violation type: Far\n srcs: net:n\n bbox = (9, 9) - (10, 10) on Layer -\n")
    files = written(tmp_path, top=simple_def(cells, ["m ( a A )", "n ( b A )"]))
    evaluator = Evaluator(load_design(*files, tmp_path / "drc.rpt"))
    assert evaluator.violations().select("rule", "llx", "net1_id", "source").rows() == [("Far", 9000, 1, "report")]
    assert evaluator.violations((0, 0, 8999, 8999)).is_empty()
    evaluator.move([50, 2000], "b")
    assert set(evaluator.violations()["source"]) == {"checked"}
