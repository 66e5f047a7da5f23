"""Wires, patches and graphs: worked examples, and sums that must agree on the example design."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core import Workspace
from aieda_core.analysis.wirelength.nets import net_lengths
from aieda_core.vectors.graphs import build_graphs
from aieda_core.vectors.grid import node_grid
from aieda_core.vectors.patches import vectorize_patches
from aieda_core.vectors.wires import vectorize_wires
from support.designs import DATA, NAMES, load_quietly, simple_def, written


def vectorized(folder, dx=0, dy=0):
    def at(x, y):
        return f"( {x + dx} {y + dy} )"

    route = f"m1 {at(750, 650)} {at(790, 650)} V12 {at(790, 3050)} V12 {at(2210, 3050)}"
    text = simple_def(
        [f"a INV + PLACED {at(0, 0)} N", f"b INV + PLACED {at(2000, 2500)} N"],
        [f"n ( a Y ) ( b A ) + ROUTED {route}"],
        f"{at(0, 0)} {at(4000, 5000)}",
    )
    tables = load_quietly(*written(folder, top=text))
    tables |= net_lengths(tables) | vectorize_wires(tables)
    return tables | vectorize_patches(tables, 10)


@pytest.mark.parametrize("at_once", [1, 100])
def test_a_worked_example(tmp_path, monkeypatch, at_once):
    for module in ("wires", "patches"):
        monkeypatch.setattr(f"aieda_core.vectors.{module}.SEGMENTS_AT_ONCE", at_once)
    tables = vectorized(tmp_path)
    assert tables["vector_grid"].select("step_x", "step_y", "columns", "rows").row(0) == (100, 200, 40, 25)
    # The first wire is too short to leave its node, and is dropped.
    wires = tables["wires"].select("edge_id", "column1", "row1", "column2", "row2", "length")
    assert wires.rows() == [(1, 7, 3, 7, 3, 0), (2, 7, 3, 7, 15, 2400), (3, 7, 15, 7, 15, 0), (4, 7, 15, 22, 15, 1500)]
    net = tables["net_vectors"].row(0, named=True)
    assert [net[name] for name in ("llx", "lly", "urx", "ury", "via_count", "volume")] == [
        700,
        600,
        2200,
        3000,
        2,
        7200000,
    ]
    assert net["layer_ratio"] == pytest.approx([15 / 39, 0, 24 / 39, 0, 0])
    lengths = tables["patch_layers"].select("patch_id", "layer_id", "wire_length").rows()
    assert lengths == [(0, 3, 1400), (4, 1, 300), (4, 3, 1000), (5, 1, 1000), (6, 1, 200)]
    assert tables["patches"]["cell_density"].to_list()[:8] == pytest.approx([1, 0, 0, 0, 0, 0, 0.75, 0])


@pytest.mark.parametrize(("dx", "dy"), [(-7130, -90), (500_010, 30_070)])
def test_moving_the_die_moves_the_patches_with_it(tmp_path, dx, dy):
    plain, moved = vectorized(tmp_path), vectorized(tmp_path, dx, dy)
    shifted = moved["patches"].with_columns(pl.col("llx", "urx") - dx, pl.col("lly", "ury") - dy)
    assert_frame_equal(shifted, plain["patches"])
    assert_frame_equal(moved["patch_layers"], plain["patch_layers"])


def test_several_track_statements_give_the_smallest_gap(tmp_path):
    tracks = "TRACKS X 45 DO 9 STEP 270 LAYER m2 ;\nTRACKS X 81 DO 9 STEP 270 LAYER m2 ;"
    assert node_grid(load_quietly(*written(tmp_path, top=simple_def(more=tracks)))).x == (9, 18, 1110)


def test_graphs_of_a_design_with_a_macro_and_inout_pins():
    tables = load_quietly(*(DATA / name for name in NAMES))
    graphs, pins, instances = build_graphs(tables), tables["pins"]["name"], tables["instances"]["name"]
    assert [(pins[a], pins[b], kind) for a, b, kind, _ in graphs["pin_edges"].rows()] == [
        ("u/n/A", "u/n/Y", "cell"),
        ("u/s/A", "u/s/Y", "cell"),
        ("in[0]", "u/n/A", "net"),
        ("u/n/Y", "u/s/A", "net"),
        ("u/n/Y", "fn/A", "net"),
        ("u/s/Y", "ram/D[0]", "net"),
        ("ram/Q[0]", "out", "net"),
        ("pad", "ram/IO", "net"),
        ("pad", "spare/A", "net"),
    ]
    edges = [(instances[a], instances[b]) for a, b, _ in graphs["instance_edges"].rows()]
    assert edges == [("u/n", "u/s"), ("u/n", "fn"), ("u/s", "ram")]


def test_the_examples_sums_agree(workspace):
    def total(table, value):
        return Workspace(workspace).table(table).select(value.sum()).collect().item()

    area = (pl.col("urx") - pl.col("llx")) * (pl.col("ury") - pl.col("lly"))
    snapped = total("wires", pl.col("length"))
    assert snapped == total("patch_layers", pl.col("wire_length")) == total("net_vectors", pl.col("wire_length"))
    assert snapped == pytest.approx(total("net_wirelength", pl.col("routed")), rel=0.02)
    for table in ("bins", "patches"):
        assert total(table, pl.col("cell_density") * area) == pytest.approx(total("instances", area))
    assert total("patches", pl.col("rudy") * area) == pytest.approx(total("net_wirelength", pl.col("hpwl")), rel=1e-3)
    lengths = Workspace(workspace).table("net_wirelength").collect()
    assert (
        lengths.select(
            (pl.col("hpwl") <= pl.col("steiner")) & (pl.col("steiner") <= pl.min_horizontal("htree", "vtree"))
        )
        .to_series()
        .all()
    )


def test_registers_have_arcs_and_no_path_from_data_to_output(workspace):
    names = Workspace(workspace).table("pins").collect()["name"].str.split("/").list.last()
    arcs = Workspace(workspace).table("pin_edges").filter(kind="arc").collect()
    assert set(names.gather(arcs["target_id"])) == {"Q"}
    assert "D" not in set(names.gather(arcs["source_id"]))
