"""Every release must open a published dataset of format version 1, its key, and a model that was trained beside it.

The archive is never made again. `counter` is the workspace of tests/workspace/test_stored_build.py, and `parity` a
circuit of three cells that was built in the same way, without scenarios. It came from:

    aieda publish counter parity --test parity --out dataset
    aieda publish counter --tables nets --anonymize --out anonymous
    aieda train slack counter --test parity --out model && aieda predict model parity
    tar cJf published-1.tar.xz --owner=0 --group=0 --exclude='*.png' dataset anonymous anonymous.key.parquet model
"""

from importlib.util import find_spec

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core import Workspace, load_graph, load_maps, load_paths, pair_stages, scan
from support.designs import aieda, read_json
from support.needs import require
from support.stored import unpacked

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return unpacked("built-1", unpacked("published-1", tmp_path_factory.mktemp("stored")))


def test_every_table_opens_with_the_rows_of_its_workspace(folder):
    tables, workspace = read_json(folder / "dataset/manifest.json")["tables"], Workspace(folder / "counter")
    assert len(tables) == 103
    for name in tables.keys() - {"runs"}:
        own = workspace.table(name, "route", "slow").collect()
        published = scan(folder / "dataset/train", name, stage="route", scenario="slow").collect()
        assert_frame_equal(published.select(own.columns), own)


def test_its_splits_design_stages_and_scenarios_are_all_there(folder):
    runs = scan(folder / "dataset", "sdc_clocks", scenario="all").collect()
    assert runs.height == 12 and set(runs["stage"]) == {"place", "CTS", "route"}
    periods = {("counter", None, 2), ("counter", "slow", 4), ("counter", "tight", 1), ("parity", None, 2)}
    assert set(runs.select("design", "scenario", (pl.col("period") * 1e9).round()).rows()) == periods
    assert set(scan(folder / "dataset/test", "instances", stage="place").collect()["name"]) == {"x0", "x1", "r0"}


@pytest.mark.parametrize(
    "load",
    [
        lambda at: load_graph(at, features=["x", "slack_late_rise", "net_sinks.sinks"], scenario="tight").nodes.values,
        lambda at: load_graph(at, "timing", stage="place", label_stage="route").labels.values,
        lambda at: load_maps(at, "supply").values,
        lambda at: load_paths(at).pins.values,
        lambda at: pair_stages(at, "net_wirelength").pairs["routed_route"].to_numpy(),
    ],
    ids=["graph", "timing graph", "maps", "paths", "pairs"],
)
def test_the_loaders_give_what_they_give_for_the_workspace(folder, load):
    published = load(folder / "dataset/counter-1")
    assert np.isfinite(published).any() and np.array_equal(published, load(folder / "counter"), equal_nan=True)


def test_the_key_turns_aliases_back_and_gives_a_new_version_the_same_ones(folder, tmp_path):
    key = unpacked("published-1", tmp_path) / "anonymous.key.parquet"
    aliases = scan(folder / "anonymous", "nets", stage="route").collect()["name"]
    names = aliases.replace_strict(dict(pl.read_parquet(key).select("alias", "name").rows()))
    assert names.to_list() == Workspace(folder / "counter").table("nets").collect()["name"].to_list()
    options = ("--tables", "nets", "--anonymize", "--key", key)
    assert aieda("publish", folder / "counter", *options, "--out", tmp_path / "new") == 0
    assert scan(tmp_path / "new", "nets", stage="route").collect()["name"].equals(aliases)


@pytest.mark.slow
def test_pytorch_reads_it_and_the_model_predicts_as_it_did(folder, tmp_path):
    require(find_spec("torch_geometric"), "the learn extra")
    from aieda_core.learn import GraphDataset, split_by_design

    graphs = GraphDataset(folder / "dataset", "timing", stage="place", label_stage="route", known_at="place")
    training, testing = split_by_design(graphs, "parity")
    assert (training[0].design, testing[0].design) == ("counter", "parity") and testing[0].y_mask.any()
    assert aieda("predict", folder / "model", folder / "dataset/test", "--out", tmp_path / "now.parquet") == 0
    now, then = map(pl.read_parquet, (tmp_path / "now.parquet", folder / "model/predictions/parity_route.parquet"))
    assert_frame_equal(now, then, rel_tol=1e-4, abs_tol=0)
