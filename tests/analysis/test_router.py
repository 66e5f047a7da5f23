"""The global router, on the example design and on small floorplans with known capacities."""

from collections import Counter, defaultdict
from itertools import pairwise

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from aieda_core.analysis.global_route.analysis import route_globally
from aieda_core.analysis.global_route.measures import route_lengths
from aieda_core.analysis.global_route.resources import routing_resources
from aieda_core.analysis.global_route.routes import route_forest
from aieda_core.analysis.global_route.topology import shallow_forest
from aieda_core.analysis.wirelength.nets import net_lengths
from aieda_core.analysis.wirelength.steiner import steiner_forest
from aieda_core.base.errors import InputError, InputWarning
from aieda_core.editing.loading import load_design
from aieda_core.tables.routing import ROUTER_TABLES
from aieda_core.vectors.congestion import vector_congestion
from support.designs import dot_cells_and_nets

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.base.errors.InputWarning")

M1, M2, M3, M4 = 0, 2, 4, 6
LEF = """VERSION 5.8 ; UNITS DATABASE MICRONS 1000 ; END UNITS
LAYER m1 TYPE ROUTING ; DIRECTION HORIZONTAL ; PITCH 0.1 ; WIDTH 0.05 ; HEIGHT 1.0 ; END m1
LAYER v1 TYPE CUT ; END v1
LAYER m2 TYPE ROUTING ; DIRECTION VERTICAL ; PITCH 0.1 ; WIDTH 0.05 ; HEIGHT 1.3 ; THICKNESS 0.2 ; END m2
LAYER v2 TYPE CUT ; END v2
LAYER m3 TYPE ROUTING ; DIRECTION HORIZONTAL ; PITCH 0.1 ; WIDTH 0.05 ; SPACING 0.05 ; END m3
LAYER v3 TYPE CUT ; END v3
LAYER m4 TYPE ROUTING ; DIRECTION VERTICAL ; PITCH 0.2 ; WIDTH 0.1 ; END m4
MACRO DOT CLASS CORE ; SIZE 0.1 BY 0.1 ;
  PIN A DIRECTION INOUT ; PORT LAYER m1 ; RECT -0.02 -0.02 0.02 0.02 ; END END A
END DOT
MACRO RAM CLASS BLOCK ; SIZE 15 BY 90 ;
  PIN A PORT LAYER m3 ; RECT 0 45 0.2 45.1 ; END END A
  OBS LAYER m2 ; RECT 0 0 15 90 ; LAYER m3 ; RECT 0 0 15 90 ; LAYER m4 ; RECT 0 0 15 90 ; END
END RAM
"""


def with_trees(*files):
    design = load_design(*files)
    return {**design, **net_lengths(design)}


@pytest.fixture
def floorplan(tmp_path):
    """Each net is a list of points; None is an unplaced pin, and text a connection as DEF writes it."""

    def make(nets=(), text="", die="( 0 0 ) ( 15000 15000 )", macro="", wires="", lef=LEF):
        cells, lines = dot_cells_and_nets(nets, macro, wires)
        (tmp_path / "a.lef").write_text(lef)
        (tmp_path / "a.def").write_text(
            f"VERSION 5.8 ; DESIGN a ; UNITS DISTANCE MICRONS 1000 ; DIEAREA {die} ;\n{text}\n"
            f"COMPONENTS {len(cells)} ; {' '.join(cells)} END COMPONENTS\n"
            f"NETS {len(lines)} ; {' '.join(lines)} END NETS\nEND DESIGN\n"
        )
        return with_trees(tmp_path / "a.lef", tmp_path / "a.def")

    return make


@pytest.fixture(scope="module")
def routed(example):
    return with_trees(example / "tech.lef", example / "cells.lef", example / "mac_route.def.gz")


def as_map(result, layer_id, column):
    cells = result["gcells"].filter(layer_id=layer_id)
    return cells[column].to_numpy().reshape(cells["row"].max() + 1, -1)


def union(result):
    return result["congestion_summary"].filter(direction="union").row(0, named=True)


def recount(gcells, wires):
    """Border crossings and lengths by (direction, layer, row, column), one GCell at a time."""
    inner = [sorted(set(gcells[side]))[1:] for side in ("llx", "lly")]
    crossings, lengths = Counter(), Counter()
    for layer, x1, y1, x2, y2 in wires.filter(kind="wire").select("layer_id", "x1", "y1", "x2", "y2").rows():
        axis = int(x1 == x2)
        low, high = sorted((y1, y2) if axis else (x1, x2))
        lane = sum(edge <= (x1 if axis else y1) for edge in inner[1 - axis])
        for start, end in pairwise([low, *(edge for edge in inner[axis] if low < edge <= high), None]):
            place = sum(edge <= start for edge in inner[axis])
            key = ("vertical", layer, place, lane) if axis else ("horizontal", layer, lane, place)
            crossings[key] += end is not None
            lengths[key] += (high if end is None else end) - start
    return crossings, lengths


def assert_recounts(gcells, wires, tracks, prefix=""):
    crossings, lengths = recount(gcells, wires)
    for cell in gcells.iter_rows(named=True):
        place = cell["layer_id"], cell["row"], cell["column"]
        assert cell[tracks] == crossings[cell["direction"], *place]
        for direction in ("horizontal", "vertical"):
            assert cell[f"{prefix}{direction}_length"] == lengths[direction, *place]


def assert_connected(tables, result):
    """Pieces and pins are boxes in x, y and layer; those of a net must all hang together."""
    pin_layer = dict(tables["cell_shapes"].group_by("cell_pin_id").agg(pl.col("layer_id").max()).rows())
    port_layer = dict(tables["port_shapes"].select("port_id", "layer_id").rows())
    boxes = defaultdict(list)
    for net, _, low, high, x1, y1, x2, y2 in result["global_routes"].rows():
        boxes[net].append((min(x1, x2), min(y1, y2), low, max(x1, x2), max(y1, y2), high or low))
    for pin in tables["pins"].drop_nulls(["net_id", "x"]).iter_rows(named=True):
        layer = pin_layer[pin["cell_pin_id"]] if pin["port_id"] is None else port_layer[pin["port_id"]]
        boxes[pin["net_id"]].append((pin["x"], pin["y"], layer) * 2)
    assert boxes
    for net, listed in boxes.items():
        low, high = np.hsplit(np.array(listed), 2)
        touches = ((low[:, None] <= high) & (low <= high[:, None])).all(axis=2)
        assert connected_components(coo_array(touches))[0] == 1, net


def random_nets(count, side, seed=1):
    rng = np.random.default_rng(seed)
    return [[tuple(point) for point in rng.integers(0, side, (rng.integers(2, 7), 2))] for _ in range(count)]


@pytest.mark.parametrize("max_layer", [None, "metal3"])
def test_nets_are_connected_and_demand_is_a_recount(routed, max_layer):
    result = route_globally(routed, None, max_layer)
    assert all(result[table.name].schema == table.schema for table in ROUTER_TABLES)
    assert_connected(routed, result)
    gcells = result["gcells"]
    assert_recounts(gcells, result["global_routes"], "demand")
    assert gcells["overflow"].equals((gcells["demand"] - gcells["capacity"]).clip(0))
    total = (gcells["horizontal_length"] + gcells["vertical_length"]).sum()
    assert total == union(result)["wire_length"] == result["net_global_route"]["wire_length"].sum()


def test_real_wires_are_counted_but_not_seen(routed):
    result, bare = route_globally(routed), route_globally({**routed, "wiring": routed["wiring"].clear()})
    gcells, wires = result["gcells"], routed["wiring"].filter(kind="wire")
    assert_recounts(gcells, wires, "routed_tracks", "routed_")
    area = pl.col("routed_density") * (pl.col("urx") - pl.col("llx")) * (pl.col("ury") - pl.col("lly"))
    drawn = ((pl.col("x2") - pl.col("x1")).abs() + (pl.col("y2") - pl.col("y1")).abs()) * pl.col("width")
    assert gcells.select(area.sum()).item() == pytest.approx(wires.select(drawn.sum()).item())
    real = pl.col("^routed_.*$")
    assert bare["gcells"].select(real.count()).row(0) == (0, 0, 0, 0)
    assert_frame_equal(bare["gcells"].drop(real), gcells.drop(real))
    assert_frame_equal(bare["global_routes"], result["global_routes"])


def test_rip_up_lowers_the_overflow_that_removing_layers_causes(floorplan):
    nets = [[(x + 9000, y + 9000) for x, y in net] for net in random_nets(150, 12000)]
    tables = floorplan(nets, die="( 0 0 ) ( 30000 30000 )")
    roomy, tight = route_globally(tables, "m1"), route_globally(tables, "m2", "m3")
    assert union(roomy)["initial_overflow"] < union(tight)["initial_overflow"]
    assert tight["gcells"]["overflow"].sum() == union(tight)["total_overflow"] < union(tight)["initial_overflow"] * 0.65
    assert set(tight["global_routes"].filter(kind="wire")["layer_id"]) == {M2, M3}
    assert_connected(tables, tight)
    assert_recounts(tight["gcells"], tight["global_routes"], "demand")


def test_the_summary_of_a_hopeless_design(floorplan):
    tables = floorplan(random_nets(500, 15000))
    result = route_globally(tables)
    assert_connected(tables, result)
    summary, gcells = union(result), result["gcells"]
    assert 0 < summary["total_overflow"] == gcells["overflow"].sum() <= summary["initial_overflow"]
    assert summary["max_overflow"] == gcells.group_by("row", "column").agg(pl.sum("overflow"))["overflow"].max()
    edges = gcells.filter(pl.when(direction="horizontal").then("column").otherwise("row") < 9)
    edges = edges.group_by("direction", "row", "column").agg(load=pl.sum("demand") / pl.sum("capacity"))
    means = [edges["load"].top_k(count).mean() for count in (1, 2, 4, 9)]  # of 180 edges
    assert [summary[name] for name in ("ace_0_5", "ace_1", "ace_2", "ace_5")] == pytest.approx(means)
    assert summary["ace"] == pytest.approx(np.mean(means))


def test_plane_length_counts_overlaps_once(floorplan):
    nets = [[(100 * (x // 100), 100 * (y // 100)) for x, y in net] for net in random_nets(60, 15000)]
    wall = "BLOCKAGES 1 ; - LAYER m3 RECT ( 7000 0 ) ( 7100 13500 ) ; END BLOCKAGES"  # branches share the way round it
    result = route_globally(floorplan(nets, wall))
    covered = defaultdict(set)
    for net, *_, x1, y1, x2, y2 in result["global_routes"].rows():
        covered[net] |= {("x", x, y1) for x in range(min(x1, x2), max(x1, x2), 50)}
        covered[net] |= {("y", x1, y) for y in range(min(y1, y2), max(y1, y2), 50)}
    lengths = result["net_global_route"]
    assert lengths["plane_length"].to_list() == [50 * len(covered[net]) for net in range(len(nets))]
    assert (lengths["plane_length"] < lengths["wire_length"]).any()


def test_routes_go_round_a_macro(floorplan):
    across = [[(3000, y), (42000, y + 700)] for y in range(50000, 70000, 4000)]
    star = [(3000, 60000), (42000, 60000), (22000, 118000)]  # its Steiner point is within the macro
    tables = floorplan(
        [*across, star, [(42000, 61000), "( ram A )"]],
        die="( 0 0 ) ( 45000 120000 )",
        macro="- ram RAM + FIXED ( 15000 15000 ) N ;",
    )
    result = route_globally(tables)
    assert_connected(tables, result)
    x, y = ([pl.min_horizontal(f"{a}1", f"{a}2"), pl.max_horizontal(f"{a}1", f"{a}2")] for a in "xy")
    inside = result["global_routes"].filter(x[1] > 15100, x[0] < 30000, y[1] > 15000, y[0] < 105000)
    assert inside.is_empty()
    assert union(result)["total_overflow"] == 1 < union(result)["initial_overflow"]  # the way into the macro's pin


def test_a_wall_without_a_gap_is_crossed(floorplan):
    wall = "BLOCKAGES 1 ; - LAYER m3 RECT ( 7000 0 ) ( 7100 15000 ) ; END BLOCKAGES"
    tables = floorplan([[(100, 100), (14000, 9000)]], wall)
    result = route_globally(tables)
    assert_connected(tables, result)
    assert union(result)["total_overflow"] == 1


def test_lengths_and_vias_of_worked_nets(floorplan):
    nets = [[(1000, 1000), (8000, 1000)], [(1000, 3000), None], [(500, 5000), (500, 9000), None], [(70, 70)]]
    lengths = route_globally(floorplan(nets))["net_global_route"].drop("net_id")
    # m1 to m2 is 0.3 µm by HEIGHT, and m2 to m3 0.2 µm by THICKNESS.
    assert lengths.rows() == [(7000, 7000, 8000, 4), (None,) * 4, (4000, 4000, 4600, 2), (0, 0, 0, 0)]


def test_capacity_is_the_tracks_less_the_obstacles(floorplan):
    text = """TRACKS Y 50 DO 50 STEP 300 LAYER m3 ; TRACKS Y 150 DO 50 STEP 300 LAYER m3 ;
    GCELLGRID X 0 DO 10 STEP 1500 ; GCELLGRID Y 0 DO 10 STEP 1500 ;
    BLOCKAGES 3 ; - LAYER m2 RECT ( 0 0 ) ( 700 1000 ) ; - LAYER m2 RECT ( 300 0 ) ( 700 700 ) ;
      - PLACEMENT RECT ( 0 0 ) ( 9000 9000 ) ; END BLOCKAGES
    SPECIALNETS 2 ; - VDD + ROUTED m3 400 ( 0 3750 ) ( 6000 * ) ; - n0 + ROUTED m3 400 ( 0 9750 ) ( 6000 * ) ;
    END SPECIALNETS"""
    result = route_globally(floorplan([[(0, 0), (1, 1)]], text))
    m2, m3 = np.full((10, 10), 15), np.full((10, 10), 10)
    m2[0, 0] = 7  # the tracks at 50 to 750 are nearer than 75 to the blockage
    m3[2, :4] = 7  # those at 3650, 3750 and 3950 are lost
    assert (as_map(result, M1, "capacity") == 0).all()
    assert (as_map(result, M2, "capacity") == m2).all()
    assert (as_map(result, M3, "capacity") == m3).all()
    assert as_map(result, M4, "capacity")[0].sum() == 75
    assert result["gcells"]["routed_horizontal_length"].sum() == 6000


def test_the_vias_on_pins_use_up_tracks(floorplan):
    """Ten pins bring 16 pads on m2 and 7 on m3, each 4.5 pitches long. The GCell's two edges share the loss."""
    crowd = [[(4600 + 100 * net, 4600), (4600 + 100 * net, 5600)] for net in range(5)]
    result = route_globally(floorplan([*crowd, [(9100, 9100)]]))
    m2, m3 = np.full((10, 10), 15), np.full((10, 10), 15)
    m2[2:4, 3] -= round(16 * 450 / 1500 / 2)
    m3[3, 2:4] -= round(7 * 450 / 1500 / 2)
    assert (as_map(result, M2, "capacity") == m2).all()
    assert (as_map(result, M3, "capacity") == m3).all()


def test_a_cells_own_metal_uses_up_tracks_but_leaves_one(floorplan):
    lef = LEF + "MACRO LID CLASS CORE ; SIZE 6 BY 0.3 ; OBS LAYER m3 ; RECT 0 0 6 0.3 ; END END LID\n"
    for count, left in ((2, 9), (5, 1)):
        lids = " ".join(f"- lid{n} LID + PLACED ( 3000 {3000 + 300 * n} ) N ;" for n in range(count))
        capacity = as_map(route_globally(floorplan([[(0, 0)]] * 9, macro=lids, lef=lef)), M3, "capacity")
        assert capacity[2, 2:5].tolist() == [left] * 3
        assert capacity[3].min() == 15


def test_a_gcell_with_hundreds_of_tracks(floorplan):
    text = """GCELLGRID X 0 DO 2 STEP 15000 ; GCELLGRID Y 0 DO 2 STEP 15000 ;
    BLOCKAGES 1 ; - LAYER m3 RECT ( 0 0 ) ( 15000 5000 ) ; END BLOCKAGES"""
    result = route_globally(floorplan(random_nets(1, 15000), text))
    assert as_map(result, M2, "capacity").item() == 150
    assert as_map(result, M3, "capacity").item() == pytest.approx(99, abs=3)
    assert union(result)["ace"] is None


@pytest.mark.parametrize(
    ("statements", "edges"),
    [
        ("", [-1000, 500, 2000, 4000]),
        ("GCELLGRID X -1000 DO 3 STEP 2000 ;", [-1000, 1000, 3000, 4000]),
        ("GCELLGRID X -990 DO 2 STEP 2000 ;", [-1000, 1010, 4000]),
        ("GCELLGRID X 0 DO 9 STEP 3000 ; GCELLGRID X -1000 DO 2 STEP 1000 ;", [-1000, 0, 3000, 4000]),
    ],
)
def test_gcell_grids(floorplan, statements, edges):
    tables = floorplan([[(-900, -900), (3900, 3000), (9000, -5000)]], statements, "( -1000 -1000 ) ( 4000 4000 )")
    result = route_globally(tables)
    assert sorted({*result["gcells"]["llx"], *result["gcells"]["urx"]}) == edges
    assert_connected(tables, result)
    assert_recounts(result["gcells"], result["global_routes"], "demand")


def test_a_supply_net_is_left_to_the_power_grid(floorplan):
    tables = floorplan(random_nets(3, 15000), "SPECIALNETS 1 ; - n1 + USE POWER ; END SPECIALNETS")
    result = route_globally(tables)
    assert result["net_global_route"]["wire_length"].is_null().to_list() == [False, True, False]
    assert_connected({**tables, "pins": tables["pins"].filter(pl.col("net_id") != 1)}, result)


def test_what_cannot_be_routed(floorplan, monkeypatch):
    tables = floorplan()
    assert union(route_globally(tables))["wire_length"] == 0
    with pytest.raises(InputError, match="'v1' is no routing layer; the LEF has m1, m2, m3, m4"):
        route_globally(tables, "v1")
    for layers in (("m3", "m3"), ("m4", "m2")):
        with pytest.raises(InputError, match="without horizontal or without vertical tracks"):
            route_globally(tables, *layers)
    with pytest.warns(InputWarning, match="no global route"):
        assert route_globally(floorplan(lef=LEF.replace("VERTICAL", "HORIZONTAL")))["gcells"].is_empty()
    monkeypatch.setenv("AIEDA_MAX_GRID_CELLS", "399")
    with pytest.raises(InputError, match="AIEDA_MAX_GRID_CELLS"):
        route_globally(tables)


def test_the_pins_layer_is_used_if_it_is_needed(floorplan):
    assert as_map(route_globally(floorplan(), None, "m2"), M1, "capacity").min() == 15


def test_a_net_of_100000_sinks_from_arrays(floorplan):
    resources = routing_resources(floorplan(die="( 0 0 ) ( 600000 600000 )"))
    starts, (x, y) = np.array([0, 0, 100_001]), np.random.default_rng(2).integers(0, 600_000, (2, 100_001))
    lengths = route_lengths(resources, route_forest(resources, shallow_forest(steiner_forest(starts, x, y))).pieces)
    assert lengths["wire_length"].tolist() == steiner_forest(starts, x, y).length.tolist()


def test_shallow_trees_trade_length_for_shorter_ways_from_the_driver():
    starts, (x, y) = np.arange(0, 4001, 40), np.random.default_rng(3).integers(0, 10_000, (2, 4000))
    shortest = steiner_forest(starts, x, y)
    shallow, ways = shallow_forest(shortest), []
    for forest in (shortest, shallow):
        way, is_pin = np.zeros(len(forest.x)), forest.pin >= 0
        for node, parent in enumerate(forest.parent):
            assert parent < node
            if parent >= 0:
                way[node] = (
                    way[parent] + abs(forest.x[node] - forest.x[parent]) + abs(forest.y[node] - forest.y[parent])
                )
        assert sorted(zip(forest.pin[is_pin], forest.x[is_pin], strict=True)) == list(enumerate(x))
        ways.append(way[is_pin].sum())
    assert ways[1] < 0.9 * ways[0]
    assert 1 < shallow.length.sum() / shortest.length.sum() < 1.1


def test_congestion_under_wires_and_patches(floorplan):
    text = "GCELLGRID X 0 DO 2 STEP 600 ; GCELLGRID X 3000 DO 4 STEP 3000 ;"
    result = route_globally(floorplan(random_nets(60, 15000), text))
    excess = {layer: as_map(result, layer, "demand") - as_map(result, layer, "capacity") for layer in (M1, M2, M3, M4)}
    segments = [
        (0, M3, M3, 6100, 1600, 500, 1600),
        (0, M3, M3, 500, 1600, 500, 1700),
        (1, M2, M3, 500, 1700, 500, 1700),
    ]
    tables = {
        "wires": pl.DataFrame({"wire_id": [0, 1]}),
        "wire_segments": pl.DataFrame(
            segments, ["wire_id", "layer1_id", "layer2_id", "x1", "y1", "x2", "y2"], orient="row"
        ),
        "patches": pl.DataFrame({"patch_id": [0], "llx": [0], "lly": [2000], "urx": [1400], "ury": [4200]}),
    }
    found = vector_congestion(tables | result)
    expected = excess[M3][1, :4].mean() + excess[M3][1, 0]
    assert found["wire_congestion"]["congestion"].to_list() == pytest.approx([expected, 0])
    by_layer = [values[2, 1] for values in excess.values()]
    assert found["patch_congestion"].row(0) == (0, sum(by_layer), by_layer)
    assert vector_congestion(tables | {"gcells": result["gcells"].clear()})["patch_congestion"].row(0) == (
        0,
        None,
        None,
    )
