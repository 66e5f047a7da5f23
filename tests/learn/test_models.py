"""`aieda train`, `aieda predict` and the tutorial."""

import gzip
import re
import shlex
import shutil
from importlib.util import find_spec

import numpy as np
import orjson
import polars as pl
import pytest

from aieda_core import load_maps
from aieda_core.datasets.stage import Stage
from aieda_core.steps.registry import CATALOG
from support.designs import aieda, example_files, read_json, snapshot
from support.needs import ROOT, require, require_program
from support.stored import copy_of, replace_table, table

TASKS = ("net-delay", "congestion")
BARE = ("--direct", "--export", "none")


@pytest.fixture(scope="module", autouse=True)
def torch():
    require(find_spec("torch"), "the learn extra is not installed")
    import torch

    torch.set_num_threads(1)
    return torch


@pytest.fixture(scope="module")
def twin(workspace, tmp_path_factory):
    """The example again, passing for another design."""
    return copy_of(workspace, tmp_path_factory.mktemp("twin"), design="twin $1", inputs=[])


@pytest.fixture(scope="module")
def models(workspace, twin, tmp_path_factory):
    folder = tmp_path_factory.mktemp("models")
    for task in TASKS:
        assert aieda("train", task, workspace, "--test", twin, "--out", folder / task, "--steps", 60) == 0
    return folder


def predicted(model, workspace, folder, *options):
    assert aieda("predict", model, workspace, "--out", folder / "predicted.parquet", "--force", *options) == 0
    return pl.read_parquet(folder / "predicted.parquet")


def r2(true, guess):
    return 1 - np.square(true - guess).sum() / np.square(true - true.mean()).sum()


def test_no_input_depends_on_real_wires(workspace, example, models, tmp_path):
    *libraries, layout = example_files(example)
    before, nets = gzip.decompress(layout.read_bytes()).decode().split("\nNETS ")
    (tmp_path / "bare.def").write_text(f"{before}\nNETS " + re.sub(r"\+ ROUTED[^;]*", "", nets))
    bare = tmp_path / "ws"
    assert aieda("run", bare, *libraries, tmp_path / "bare.def", *BARE) == 0
    assert table(bare, "wiring").is_empty()
    assert not table(bare, "arc_timing").equals(table(workspace, "arc_timing"))

    from aieda_core.learn.models.congestion_inputs import congestion_inputs
    from aieda_core.learn.models.delay_inputs import delay_inputs

    for task, inputs in zip(TASKS, (delay_inputs, congestion_inputs), strict=True):
        np.testing.assert_equal(tuple(inputs(Stage(bare))), tuple(inputs(Stage(workspace))))
        assert predicted(models / task, bare, tmp_path).equals(predicted(models / task, workspace, tmp_path))


def test_sdf_delays_are_labels_and_never_inputs(workspace, models, tmp_path):
    from aieda_core.learn.models.delay import NetDelayModel

    arcs = table(workspace, "arc_timing").with_columns(pl.col("^delay_.*$") * 3)
    arcs = arcs.with_columns(delay_early_fall=None)
    replace_table(copy_of(workspace, tmp_path / "ws"), "sdf_delays", arcs)
    model, read = models / "net-delay", NetDelayModel("delay").read
    timed, annotated = read(Stage(workspace)), read(Stage(tmp_path / "ws"))
    np.testing.assert_allclose(annotated.labels, timed.labels * [3, 3, np.nan, 3], rtol=1e-6)
    assert predicted(model, tmp_path / "ws", tmp_path).equals(predicted(model, workspace, tmp_path))


def test_the_delay_estimate_is_elmores(workspace):
    """The example's LEF has 0.08 Ω a square on wires of 0.16 µm, and 4 Ω a via."""
    from aieda_core.learn.models.delay_inputs import delay_inputs

    inputs, nodes = delay_inputs(Stage(workspace)), table(workspace, "steiner_nodes").rows(named=True)
    own = table(workspace, "pin_timing")["capacitance_late_rise"].fill_null(0)
    edges = table(workspace, "pin_edges")[inputs.edge]

    def way_up(node):
        return [] if node["parent_id"] is None else [node["node_id"], *way_up(nodes[node["parent_id"]])]

    def microns(number):
        return sum(abs(nodes[number][axis] - nodes[nodes[number]["parent_id"]][axis]) for axis in "xy") / 1000

    for row in np.random.default_rng(0).choice(edges.height, 40).tolist():
        tree = [node for node in nodes if node["net_id"] == edges["net_id"][row] and node["parent_id"] is not None]
        sink = next(node for node in tree if node["pin_id"] == edges["target_id"][row])
        expected = 6 * own[sink["pin_id"]]
        for node in tree:
            shared = sum(map(microns, set(way_up(node)) & set(way_up(sink))))
            to_middle = shared - microns(node["node_id"]) / 2 * (node["node_id"] in way_up(sink))
            pin = 0 if node["pin_id"] is None else own[node["pin_id"]]
            expected += (6 + 0.5 * shared) * pin + (6 + 0.5 * to_middle) * 1.7e-16 * microns(node["node_id"])
        assert inputs.estimate[row, 1] / expected == pytest.approx(1)


def test_the_delay_metrics_are_those_of_the_saved_model(models, twin, tmp_path):
    rows = predicted(models / "net-delay", twin, tmp_path).join(
        table(twin, "arc_timing"), on=["source_id", "target_id"]
    )
    columns = [f"delay_{corner}_{edge}" for corner in ("early", "late") for edge in ("rise", "fall")]
    true, guess = (
        np.log(rows[[start + name for name in columns]].to_numpy() * 1e9 + 1e-4) for start in ("", "predicted_")
    )
    pins = table(twin, "pins")
    distance = abs(pins[rows["source_id"], ["x", "y"]].to_numpy() - pins[rows["target_id"], ["x", "y"]].to_numpy())
    lines = [np.corrcoef(np.log(distance.sum(axis=1) + d), true[:, 1])[0, 1] ** 2 for d in np.geomspace(10, 1e5, 50)]
    assert rows["target"].equals(pins["name"].gather(rows["target_id"]))
    assert read_json(models / "net-delay/metrics.json") == {
        "model": {"r2": pytest.approx(r2(true, guess))},
        "baseline": {"r2": pytest.approx(max(lines), abs=0.01)},
    }


def test_the_congestion_metrics_are_those_of_the_saved_model(models, twin, tmp_path):
    true = table(twin, "gcells").group_by("row", "column").agg(pl.col("routed_density").sum())
    rows = predicted(models / "congestion", twin, tmp_path).join(true, on=["row", "column"])
    rows = rows.join(table(twin, "bins"), on=["row", "column"])  # in the example, bins and GCells coincide
    true, rudy = rows["routed_density"].to_numpy(), rows["rudy_horizontal"] + rows["rudy_vertical"]
    assert read_json(models / "congestion/metrics.json") == {
        "model": {"r2": pytest.approx(r2(true, rows["predicted"].to_numpy()))},
        "baseline": {"r2": pytest.approx(np.corrcoef(true, rudy)[0, 1] ** 2, abs=0.01)},
    }
    assert (models / "congestion/plot.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("task", TASKS)
def test_training_is_seeded_learns_and_ignores_the_test_design(task, workspace, twin, models, tmp_path):
    def trained(test, *options):
        assert aieda("train", task, workspace, "--test", test, "--out", tmp_path / "model", *options) == 0
        return dict(np.load(tmp_path / "model/weights.npz")), read_json(tmp_path / "model/metrics.json")["model"]["r2"]

    other = copy_of(twin, tmp_path / "other")
    replace_table(other, "arc_timing", table(twin, "arc_timing").with_columns(pl.col("^delay_.*$") * 9))
    replace_table(other, "gcells", table(twin, "gcells").with_columns(pl.col("routed_density") * 9))
    np.testing.assert_equal(trained(other, "--steps", 60)[0], dict(np.load(models / task / "weights.npz")))
    reseeded, untrained = trained(twin, "--steps", 60, "--seed", 1)[1], trained(twin, "--steps", 0)[1]
    assert read_json(models / task / "metrics.json")["model"]["r2"] != reseeded > untrained


def test_violations_as_labels(workspace, twin, tmp_path, capsys):
    """They lie where the pins are densest, which RUDY tells poorly."""
    options = ("--out", tmp_path / "model", "--label", "drc", "--steps", 150)
    assert aieda("train", "congestion", workspace, "--test", twin, *options) == 2
    assert "have no violations" in capsys.readouterr().err
    spots = table(workspace, "bins").filter(pl.col("signal_pins") > 5).select("llx", "lly", "urx", "ury")
    spots = spots.with_row_index("violation_id").with_columns(rule=pl.lit("short"), source=pl.lit("report"))
    spots = pl.concat([CATALOG["violations"].empty(), spots], how="diagonal_relaxed")
    for source, name in ((workspace, "train"), (twin, "test")):
        replace_table(copy_of(source, tmp_path / name), "violations", spots)
    assert load_maps(tmp_path / "train", "gcells", channels=["violations"]).values.sum() == spots.height > 20
    assert aieda("train", "congestion", tmp_path / "train", "--test", tmp_path / "test", *options) == 0
    metrics = read_json(tmp_path / "model/metrics.json")
    assert metrics["model"]["r2"] > metrics["baseline"]["r2"] + 0.1
    assert aieda("train", "congestion", tmp_path / "train", "--test", twin, *options[:-1], 1) == 0
    assert read_json(tmp_path / "model/metrics.json") == {"model": {"r2": None}, "baseline": {"r2": None}}
    assert "undefined" in capsys.readouterr().err


def test_bad_requests_write_nothing(workspace, twin, models, tmp_path, capsys):
    same_layout = copy_of(workspace, tmp_path / "same", design="renamed")
    out = tmp_path / "out"
    out.mkdir()
    (out / "metrics.json").write_text("mine")
    (out / "mine.parquet").write_text("mine")
    before, fresh, delay = snapshot(out), ("--out", out / "model"), models / "net-delay"
    for words, cause in [
        (("train", "net-delay", workspace, "--test", same_layout, *fresh), "on the training side too"),
        (("train", "net-delay", "--test", twin, *fresh), "at least one workspace"),
        (("train", "net-delay", workspace, "--test", twin, "--label", "drc", *fresh), "has no label 'drc'"),
        (("train", "congestion", workspace, "--test", twin, "--stage", "place", *fresh), "it takes a routed DEF"),
        (("train", "congestion", workspace, "--test", twin, "--out", out), "--force"),
        (("predict", out, workspace), "`aieda train` makes one"),
        (("predict", delay, workspace, "--out", out / "mine.parquet"), "--force"),
        (("predict", delay, workspace, "--out", out), ".parquet file"),
    ]:
        assert aieda(*words) == 2
        assert cause in capsys.readouterr().err
    assert snapshot(out) == before


def test_a_saved_model_is_versioned_and_holds_no_objects(workspace, models, tmp_path, capsys):
    model = shutil.copytree(models / "net-delay", tmp_path / "model")
    for _ in range(2):
        assert aieda("predict", model, workspace, "--stage", "place") == 0
    assert [path.name for path in (model / "predictions").iterdir()] == ["ws_place.parquet"]
    weights = dict(np.load(model / "weights.npz"))
    np.savez(model / "weights.npz", **weights | {"lines": weights["lines"].astype(object)})
    assert aieda("predict", model, workspace) == 2
    assert "damaged" in capsys.readouterr().err
    (model / "model.json").write_bytes(orjson.dumps(read_json(model / "model.json") | {"format_version": 99}))
    assert aieda("predict", model, workspace) == 2
    assert "format version 99" in capsys.readouterr().err


def test_wires_on_wide_layers_do_not_spoil_the_estimate_on_fine_gcells(shared, tmp_path):
    from aieda_core.learn.models.congestion_inputs import congestion_inputs

    assert aieda("run", tmp_path, "--paths", shared / "designs/sky130hs-gcd-route/path.json", *BARE) == 0
    inputs, true = congestion_inputs(Stage(tmp_path)), load_maps(tmp_path, "gcells", channels=["routed_density"]).values
    ours, rudy = (np.corrcoef(true.ravel(), guess.ravel())[0, 1] for guess in (inputs.estimate, inputs.rudy))
    assert ours > rudy


def test_the_models_beat_their_baselines_in_another_kit(shared, models, tmp_path):
    from aieda_core.learn.models.running import write_predictions

    assert aieda("run", tmp_path / "ws", "--paths", shared / "designs/sky130hd-gcd/path.json", *BARE) == 0
    for task in TASKS:
        _, scores = write_predictions(models / task, Stage(tmp_path / "ws"), tmp_path / f"{task}.parquet")
        assert scores.model > scores.baseline + 0.1


def test_the_tutorial_runs(torch, tmp_path, monkeypatch):
    require_program("yosys")
    monkeypatch.chdir(tmp_path)
    names, pages = {}, [next(ROOT.glob(f"docs/**/{name}.md")).read_text() for name in ("tutorial", "learning")]
    torch.manual_seed(0)
    for language, code in re.findall(r"```(\w+)\n(.*?)```", pages[0], re.DOTALL):
        if language == "python":
            exec(code, names)
        elif language == "toml":
            (tmp_path / "sweep.toml").write_text(code)
        else:
            assert [aieda(*shlex.split(line)[1:]) for line in code.splitlines()] == [0] * code.count("\n")
    metrics = read_json(tmp_path / "model/metrics.json")
    assert metrics["model"]["mean_error"] < 0.75 * metrics["baseline"]["mean_error"]
    assert names["slacks"].height == 10 and names["error"] < 0.3 * names["true"].mean()
    assert read_json(tmp_path / "dataset/manifest.json")["splits"]["test"] == ["sorter"]

    for code in re.findall(r"```python\n(.*?)```", pages[1], re.DOTALL):
        exec(code, names)
    assert names["delays"].max() < 1e-8 and 0 < names["slews"].max() < 1e-8
