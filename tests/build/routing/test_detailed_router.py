"""The detailed router, judged by the rule check and by KLayout."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core.analysis.drc.analysis import check_rules
from aieda_core.analysis.global_route.stack import routing_stack
from aieda_core.base.errors import InputError, collect_warnings
from aieda_core.build.routing.router import RouteOptions, route_design, routed_tables
from aieda_core.build.routing.rules import read_kit
from aieda_core.design.wiring import routed_lengths
from aieda_core.formats.def_.writer import write_def
from aieda_core.tables.layout import WIRING
from support.designs import dot_cells_and_nets, load_quietly
from support.random_kit import random_design
from support.routed import klayout_faults

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.base.errors.InputWarning")

M1, M2, M3, M4 = 0, 2, 4, 6
LAYERS = "".join(
    f"LAYER m{n} TYPE ROUTING ; DIRECTION {way} ; PITCH 0.2 ; WIDTH 0.1 ; SPACING 0.1 ; AREA 0.04 ; END m{n}\n"
    + f"LAYER v{n} TYPE CUT ; SPACING 0.1 ; END v{n}\n" * (n < 4)
    for n, way in enumerate(["HORIZONTAL", "VERTICAL"] * 2, 1)
)
SQUARE = "RECT -0.05 -0.05 0.05 0.05 ;"
VIAS = [
    f"VIA via{n} DEFAULT LAYER m{n} ; {SQUARE} LAYER v{n} ; {SQUARE} LAYER m{n + 1} ; {SQUARE} END via{n}\n"
    for n in (1, 2, 3)
]
CELLS = """MACRO DOT CLASS CORE ; SIZE 0.2 BY 0.2 ; PIN A PORT LAYER m1 ; RECT 0.05 0.05 0.15 0.15 ; END END A END DOT
MACRO RAM CLASS BLOCK ; SIZE 4 BY 4 ; PIN A PORT LAYER m3 ; RECT 0 2.03 0.1 2.13 ; END END A
  OBS LAYER m1 ; RECT 0 0 4 4 ; LAYER m2 ; RECT 0 0 4 4 ; LAYER m4 ; RECT 0 0 4 4 ;
    LAYER m3 ; RECT 0 0 4 {below} ; RECT 0 {above} 4 4 ; RECT {behind} 0 4 4 ; END
END RAM
"""


@pytest.fixture
def sketch(tmp_path):
    """Each net is a list of the corners of DOT cells; None is an unplaced one, and text a connection of the DEF."""

    def make(nets, text="", macro="", vias=VIAS, side=12000, gap=0.1):
        cells, lines = dot_cells_and_nets(nets, macro)
        masters = CELLS.format(below=round(2.03 - gap, 3), above=round(2.13 + gap, 3), behind=0.1 + gap)
        units = "VERSION 5.8 ; UNITS DATABASE MICRONS 1000 ; END UNITS\n"
        (tmp_path / "a.lef").write_text(units + LAYERS + "".join(vias) + masters)
        (tmp_path / "a.def").write_text(
            f"VERSION 5.8 ; DESIGN a ; UNITS DISTANCE MICRONS 1000 ; DIEAREA ( 0 0 ) ( {side} {side} ) ;\n{text}\n"
            f"COMPONENTS {len(cells)} ; {' '.join(cells)} END COMPONENTS\n"
            f"NETS {len(lines)} ; {' '.join(lines)} END NETS\nEND DESIGN\n"
        )
        return [tmp_path / "a.def", tmp_path / "a.lef"]

    return make


@pytest.fixture(scope="module")
def placed(example):
    return [example / name for name in ("mac_place.def.gz", "tech.lef", "cells.lef")]


class Routed:
    """A design that is routed, written as DEF and read again."""

    def __init__(self, files, folder, change=lambda wiring: wiring, **options):
        tables = load_quietly(*files)
        with collect_warnings() as self.warnings:
            tables |= routed_tables(tables, RouteOptions(**options))
        self.files = [folder / "routed.def", *files[1:]]
        write_def(tables | {"wiring": change(tables["wiring"])}, self.files[0])
        self.tables = load_quietly(*self.files)
        self.wiring, self.violations = self.tables["wiring"], check_rules(self.tables)["violations"]
        self.wires = self.wiring.filter(kind="wire")

    def faults(self):
        return klayout_faults(self.tables, self.files)

    def assert_clean(self):
        assert (self.violations.rows(), self.faults(), self.warnings) == ([], {}, [])


def test_a_worked_net(sketch, tmp_path):
    """Both pins are on one track of m3, so each has two vias, with a patch on m2 between them."""
    routed = Routed(sketch([[(1000, 1000), (9000, 1000)]]), tmp_path)
    routed.assert_clean()
    assert routed.wires.select("layer_id", "x1", "y1", "x2", "y2").rows() == [(M3, 1100, 1100, 9100, 1100)]
    assert routed.wiring.filter(kind="via").height == 4
    patches = routed.wiring.filter(kind="rect").select(
        "layer_id", pl.col("x2") - pl.col("x1"), pl.col("y2") - pl.col("y1")
    )
    assert patches.rows() == [(M2, 100, 400)] * 2


@pytest.mark.parametrize("seed", range(12))
def test_random_kits_are_routed_cleanly(tmp_path, seed):
    Routed(random_design(tmp_path, seed), tmp_path, seed=seed).assert_clean()


def test_the_example_is_routed_cleanly_and_its_graphs_reach_every_pin(placed, tmp_path):
    routed = Routed(placed, tmp_path)
    routed.assert_clean()
    wired = routed.tables["pins"].filter(pl.col("net_id").is_not_null(), pl.len().over("net_id") > 1)
    assert set(routed.tables["route_vertices"]["pin_id"].drop_nulls()) == set(wired["pin_id"])


def test_klayout_would_see_an_open_and_a_short(sketch, tmp_path):
    files = sketch([[(1000, 1000), (9000, 1000)], [(1000, 1400), (9000, 1400)]])
    assert "open" in Routed(files, tmp_path, lambda wiring: wiring.filter(pl.col("kind") != "wire")).faults()
    taller = pl.col("y2") + 400 * (pl.col("kind") == "rect")
    assert "short" in Routed(files, tmp_path, lambda wiring: wiring.with_columns(taller)).faults()


def test_the_seed_decides_and_the_threads_do_not(placed, monkeypatch):
    tables, results = load_quietly(*placed), []
    for threads, seed in ((1, 0), (5, 0), (5, 1)):
        monkeypatch.setenv("AIEDA_THREADS", str(threads))
        results.append(route_design(tables, RouteOptions(seed=seed)))
    assert results[0].schema == WIRING.schema
    assert_frame_equal(results[0], results[1])
    assert not results[0].equals(results[2])


def test_the_designs_own_wires_are_ignored(example):
    tables = load_quietly(*(example / name for name in ("mac_route.def.gz", "tech.lef", "cells.lef")))
    assert_frame_equal(route_design(tables), route_design(tables | {"wiring": WIRING.empty()}))


@pytest.mark.parametrize(("lowest", "highest", "layers"), [("m1", "m2", {M1, M2}), ("m3", "m4", {M3, M4})])
def test_wires_keep_to_the_layer_range(sketch, tmp_path, lowest, highest, layers):
    corners = np.random.default_rng(1).permutation(
        [(x, y) for x in range(1000, 9000, 1200) for y in (1000, 5000, 9000)]
    )
    routed = Routed(sketch(corners.reshape(7, 3, 2).tolist()), tmp_path, min_layer=lowest, max_layer=highest)
    routed.assert_clean()
    is_within = routed.wires["layer_id"].is_in(layers)
    assert (
        routed_lengths(routed.wires.filter(~is_within))["routed"].sum()
        < 0.1 * routed_lengths(routed.wires)["routed"].sum()
    )
    assert set(routed.wires.filter(is_within)["layer_id"]) == layers


def test_a_port_above_the_range_is_reached(sketch, tmp_path):
    port = "PINS 1 ; - p + NET n0 + LAYER m4 ( -50 0 ) ( 50 400 ) + PLACED ( 5030 0 ) N ; END PINS"
    routed = Routed(sketch([[(1000, 9000), "( PIN p )"]], port), tmp_path, min_layer="m1", max_layer="m2")
    routed.assert_clean()
    assert routed_lengths(routed.wires.filter(pl.col("layer_id") > M2))["routed"].sum() < 1000


def test_wires_go_round_a_macro_and_into_its_pin_off_the_tracks(sketch, tmp_path):
    nets = [[(1000, 6200), (11000, 6200)], [(10000, 5000), "( ram A )"]]
    routed = Routed(sketch(nets, macro="- ram RAM + FIXED ( 4000 4000 ) N ;"), tmp_path)
    routed.assert_clean()
    assert routed_lengths(routed.wiring.filter(net_id=0))["routed"].item() > 10000 + 2 * 1700


def test_a_pin_that_obstructions_touch_is_left_along_its_centre_line(sketch, tmp_path):
    routed = Routed(sketch([[(1000, 1000), "( ram A )"]], macro="- ram RAM + FIXED ( 4000 4000 ) N ;", gap=0), tmp_path)
    assert routed.warnings == [
        "design-rule violations are left at 1 pin (ram/A) that fixed shapes leave no legal way into"
    ]
    assert routed.violations.select("lly", "ury").rows() == [(6030, 6030), (6130, 6130)]  # it touches, and no more


def test_a_bottleneck_leaves_violations_in_it_and_no_net_open(sketch, tmp_path):
    walls = "".join(f"- LAYER m{n} RECT ( 5000 {y} ) ( 7000 {y + 5600} ) ;" for n in (2, 3, 4) for y in (0, 6400))
    nets = [[(1000, y), (11000, y)] for y in range(3000, 9000, 400)]
    routed = Routed(sketch(nets, f"BLOCKAGES 6 ; {walls} END BLOCKAGES"), tmp_path, effort=0.2)
    assert "open" not in routed.faults()
    assert len(routed.warnings) == 1 and "too congested" in routed.warnings[0]
    assert routed.violations.select(((pl.col("urx") > 3000) & (pl.col("llx") < 9000)).mean()).item() > 0.5


def test_a_wall_without_a_gap_is_crossed(sketch, tmp_path):
    walls = "".join(f"- LAYER m{n} RECT ( 5000 0 ) ( 5400 12000 ) ;" for n in (2, 3, 4))
    routed = Routed(
        sketch([[(1000, 1000), (9000, 1000)]], f"BLOCKAGES 3 ; {walls} END BLOCKAGES"), tmp_path, effort=0.05
    )
    assert (routed.faults(), routed.violations["rule"].to_list(), len(routed.warnings)) == ({}, ["metal_short"], 1)


def test_a_long_net_on_a_huge_empty_die(sketch):
    """The die has 400 million track crossings."""
    wiring = route_design(load_quietly(*sketch([[(1000, 1000), (1_990_000, 1_990_000)]], side=2_000_000)))
    assert routed_lengths(wiring)["routed"].item() == pytest.approx(2 * 1_989_000, rel=0.01)


def test_what_cannot_be_routed_is_said(sketch, tmp_path):
    routed = Routed(sketch([[(1000, 1000), None, (3000, 1000)], [(1000, 3000), None], [(5000, 5000)]]), tmp_path)
    assert set(routed.wiring["net_id"]) == {0}
    assert routed.warnings == ["not connected: 2 pins (c1/A, c4/A) with no placed shape to route to"]
    assert route_design(load_quietly(*sketch([]))).equals(WIRING.empty())
    nets = [[(1000, 1000), (3000, 3000)]]
    with pytest.raises(InputError, match="defines a VIA from m1 to m2"):
        route_design(load_quietly(*sketch(nets, vias=VIAS[1:])))
    with pytest.raises(InputError, match="'m9' is no routing layer"):
        route_design(load_quietly(*sketch(nets)), RouteOptions(max_layer="m9"))
    Routed(sketch(nets, vias=VIAS[:2]), tmp_path).assert_clean()


def test_a_via_as_long_as_a_rail_is_not_tried_on_pins(sketch):
    rail = VIAS[0].replace("via1", "rail").replace(SQUARE, "RECT -5 -0.05 5 0.05 ;")
    tables = load_quietly(*sketch([], vias=[rail, *VIAS]))
    tried = read_kit(tables, routing_stack(tables)).vias["via_id"]
    assert set(tables["vias"]["name"].gather(tried)) == {"via1", "via2", "via3"}


def test_a_non_default_rule_is_dropped_with_a_warning(sketch, tmp_path):
    rule = "NONDEFAULTRULES 1 ; - wide + LAYER m3 WIDTH 400 ; END NONDEFAULTRULES"
    routed = Routed(sketch([[(1000, 1000), (9000, 1000), "+ NONDEFAULTRULE wide"]], rule), tmp_path)
    assert set(routed.wires["width"]) == {100}
    assert "non-default rules of 1 net (n0) are dropped" in routed.warnings[0]
