"""`aieda publish`, and reading what it writes, with this package and without."""

import hashlib
import os
import random
import shutil
import subprocess
import sys
import time
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow.parquet as pq
import pytest
from polars.testing import assert_frame_equal

from aieda_core import InputError, InputWarning, Workspace, load_graph, load_maps, load_paths, pair_stages, scan
from aieda_core.datasets.publishing import shard_writer
from aieda_core.datasets.publishing.plan import KIT_TABLES
from aieda_core.steps.registry import CATALOG
from support.designs import aieda, read_json, snapshot
from support.stored import copy_of, replace_table, run_circuit, table
from support.timing_kit import Circuit

FEW = ("--tables", "design,nets,pins,pin_edges,pin_timing")


@pytest.fixture(scope="module")
def secret(tmp_path_factory):
    """A second circuit. All its names start alike, and its warnings and settings hold some."""
    circuit = Circuit(["qzclock", "qzin"], ["qzout"]).add("DFF", "qzregister", CK="qzclock", D="qzin", Q="qznet")
    circuit.add("INV", "qzgate", A="qznet", Y="qzout").add("BUF", "qzidle", A="qzfloating", Y="qzunused")
    sdc = "create_clock -name qzbeat -period 2 [get_ports qzclock]\nset_load 1 [get_ports qzmissing]\n"
    folder = tmp_path_factory.mktemp("qzfolder") / "qzworkspace"
    options = ("--top", "qzchip", "--sdc-env", f"KIT={folder}", "--sdc-folders", folder.parent)
    return run_circuit(circuit, folder, sdc, *options, top="qzchip")


@pytest.fixture(scope="module")
def dataset(workspace, secret, tmp_path_factory):
    folder = tmp_path_factory.mktemp("published") / "set[1]"
    assert aieda("publish", secret, workspace, "--out", folder, "--test", "qzchip", "--with-kit") == 0
    return folder


@pytest.fixture(scope="module")
def anonymous(workspace, secret, tmp_path_factory):
    folder = tmp_path_factory.mktemp("anonymous") / "set"
    assert aieda("publish", secret, workspace, "--out", folder, "--anonymize", "--test", "qzchip") == 0
    return folder


def every_byte(folder):
    """Each file as it is, and each shard's texts unpacked."""
    for path in filter(Path.is_file, folder.rglob("*")):
        yield str(path.relative_to(folder)).encode() + path.read_bytes()
        if path.suffix == ".parquet":
            texts = pl.from_arrow(pq.read_table(path)).select(pl.col(pl.String, pl.List(pl.String)))
            yield texts.write_ndjson().encode()


def test_every_table_comes_back_as_it_was(dataset, workspace):
    for name in Workspace(workspace).manifest()["tables"]:
        found = scan(dataset / "train", name, stage="route").select(CATALOG[name].schema.names())
        assert_frame_equal(found.collect(), table(workspace, name))
    runs = scan(dataset, "design").select("workspace", "design", "stage", "patch_size").collect().rows()
    assert runs == [
        ("mac-1", "mac", "place", 18),
        ("mac-1", "mac", "route", 18),
        ("qzchip-1", "qzchip", "synthesis", 18),
    ]


def test_the_loaders_read_it_as_they_read_a_workspace(dataset, workspace):
    def loaded(place):
        graph = load_graph(place, "timing", stage="place", label_stage="route")
        maps = load_maps(place, "gcells", channels=["demand@metal2", "violations", "routed_density"])
        return graph, graph.tables, graph.edge_labels, load_graph(place, "instance"), maps[:4], load_paths(place)

    np.testing.assert_equal(loaded(dataset / "mac-1"), loaded(workspace))
    assert_frame_equal(pair_stages(dataset / "mac-1", "nets").pairs, pair_stages(workspace, "nets").pairs)
    for place, cause in ((dataset, "holds 2 workspaces; name one"), (dataset / "mac-2", "no split or workspace")):
        with pytest.raises(InputError, match=cause):
            load_graph(place)


def test_its_manifest_and_card(dataset, workspace, secret):
    manifest, card = read_json(dataset / "manifest.json"), (dataset / "README.md").read_text()
    listed = manifest["files"] + [shard for each in manifest["tables"].values() for shard in each["shards"]]
    files = {str(path.relative_to(dataset)): path for path in dataset.rglob("*") if path.is_file()}
    assert max(path.stat().st_mtime_ns for path in files.values()) == files.pop("manifest.json").stat().st_mtime_ns
    digests = {name: hashlib.sha256(path.read_bytes()).hexdigest() for name, path in files.items()}
    assert digests == {file["path"]: file["sha256"] for file in listed}
    assert manifest["splits"] == {"train": ["mac"], "test": ["qzchip"]} and "- In 1: " in card
    slack = next(each for each in manifest["tables"]["pin_timing"]["columns"] if each["name"] == "slack_late_rise")
    share = scan([workspace, secret], "pin_timing").select(pl.col("slack_late_rise").is_null().mean()).collect().item()
    assert (slack["unit"], slack["null_share"]) == ("s", pytest.approx(share))
    assert not any(b"qzfolder" in content or bytes(workspace.parent) in content for content in every_byte(dataset))


@pytest.mark.slow
def test_other_programs_read_it(anonymous, workspace, tmp_path):
    nets = table(workspace, "nets")
    query = f"""SELECT sum(pin_count) FROM '{anonymous}/data/nets/*.parquet' JOIN '{anonymous}/data/runs/*.parquet'
        USING (run_id) WHERE stage = 'route'"""
    assert duckdb.sql(query).fetchall() == [(nets["pin_count"].sum(),)]
    assert pd.read_parquet(anonymous / "data/nets").query("run_id == 1")["use"].tolist() == nets["use"].to_list()
    assert pq.read_schema(anonymous / "data/pins/train-00000.parquet").field("x").metadata[b"unit"] == b"DBU"
    program = f"""
import sys, datasets, mlcroissant
assert datasets.load_dataset({str(anonymous)!r})["test"]["stage"][0] == "synthesis"
for name in ("nets", "net_vectors"):
    assert datasets.load_dataset({str(anonymous)!r}, name, split="train")["run_id"][:].count(1) == {nets.height}
described = mlcroissant.Dataset({str(anonymous / "croissant.json")!r})
assert not described.metadata.issues.errors and "aieda_core" not in sys.modules
assert sum(row["nets/run_id"] == 1 for row in described.records("nets")) == {nets.height}
"""
    offline = {"HF_HUB_OFFLINE": "1", "HF_DATASETS_OFFLINE": "1", "HF_HUB_DISABLE_TELEMETRY": "1"}
    caches = {"HF_HOME": str(tmp_path), "CROISSANT_CACHE": str(tmp_path), "USE_TORCH": "0"}
    subprocess.run([sys.executable, "-c", program], env=os.environ | offline | caches, check=True, cwd=tmp_path)


def test_no_name_is_left_and_the_key_brings_them_back(anonymous, workspace, secret):
    names = {name for kind in ("instances", "nets", "ports") for name in table(workspace, kind)["name"]}
    content = b"\n".join(every_byte(anonymous))
    described = (anonymous / "README.md").read_bytes() + (anonymous / "croissant.json").read_bytes()
    searched = [name.encode() for name in names if len(name) > 6] + [b"qzchip", b"qzbeat", b"qzmissing", b"qzfolder"]
    searched += [
        name.encode() for kind in ("instances", "nets") for name in table(secret, kind)["name"] if len(name) > 4
    ]
    words = {b"overflow"}  # a port of the example, and a column
    assert [name for name in set(searched) - words if name in content] == [] and b"can still be recognised" in described
    assert not KIT_TABLES & {path.name for path in (anonymous / "data").iterdir()}

    key = pl.read_parquet(anonymous.with_name("set.key.parquet"))
    back = dict(key.select("alias", "name").rows())
    for name, column in (("pins", "name"), ("endpoints", "pin"), ("nets", "name"), ("design", "name")):
        aliases = scan(anonymous / "train", name).collect()[column]
        assert aliases.str.contains(r"^\\?@\d+$").all()
        assert [back[alias] for alias in aliases] == scan(workspace, name).collect()[column].to_list()
    assert repr(pair_stages(anonymous / "train", "pins")) == repr(pair_stages(workspace, "pins"))
    with pytest.warns(InputWarning, match="cells was not published"):
        load_graph(anonymous / "train", "instance")


def test_a_key_gives_the_same_aliases_again_and_stays_outside(anonymous, secret, tmp_path, capsys):
    key = shutil.copy(anonymous.with_name("set.key.parquet"), tmp_path)
    for folder, options in (("same", ("--key", key)), ("fresh", ())):
        assert aieda("publish", secret, "--out", tmp_path / folder, "--anonymize", *FEW, *options) == 0
    old, same, fresh = (
        scan(at, "nets").collect()["name"] for at in (anonymous / "test", tmp_path / "same", tmp_path / "fresh")
    )
    assert old.equals(same) and not set(old) & set(fresh)
    assert (tmp_path / "fresh.key.parquet").stat().st_mode & 0o077 == 0
    assert aieda("publish", secret, "--out", tmp_path / "in", "--anonymize", "--key", tmp_path / "in/key") == 2
    assert "would be published" in capsys.readouterr().err


def test_the_checks_come_first(workspace, secret, tmp_path, capsys):
    pins, out, mine = table(workspace, "pins"), tmp_path / "out", tmp_path / "mine"
    broken, twin = copy_of(workspace, tmp_path / "broken"), copy_of(workspace, tmp_path / "twin", design="twin")
    replace_table(broken, "pins", pins.with_columns(net_id=pl.col("net_id") + 1))
    replace_table(twin, "pin_timing", table(twin, "pin_timing").with_columns(load_late_rise=-1.0))
    mine.mkdir()
    (mine / "README.md").write_text("mine")
    for words, cause in [
        ((broken, "--out", out), "pins.net_id has"),
        ((workspace, twin, secret, "--out", out, "--test", "mac"), "a circuit would be on both sides: 1 design (twin)"),
        ((workspace, "--out", out, "--test", "gcd"), "no design 'gcd'"),
        ((workspace, "--out", out, "--tables", "net"), "did you mean 'nets'"),
        ((workspace, "--out", mine, "--force"), "of something else"),
        ((workspace, "--out", "nothing://here"), "Protocol not known"),
    ]:
        assert aieda("publish", *words, *([] if "--tables" in words else FEW)) == 2
        assert cause in capsys.readouterr().err
    assert not out.exists() and list(mine.iterdir()) == [mine / "README.md"]

    assert aieda("publish", workspace, copy_of(workspace, tmp_path / "copy"), twin, "--out", out, *FEW) == 0
    card = (out / "README.md").read_text()
    assert (
        "left out 1 of the workspaces" in card
        and f"load_late_rise has values that are out of range or not a number: {pins.height:,}" in card
    )
    assert pd.read_parquet(out / "data/runs")["same_layout_as"].fillna(-1).tolist() == [-1, -1, 0, 1]
    before = snapshot(out)
    assert aieda("publish", secret, "--out", out, *FEW) == 2 and snapshot(out) == before
    assert aieda("publish", secret, "--out", out, "--tables", "nets", "--force") == 0
    assert sorted(path.parent.name for path in out.rglob("*.parquet")) == ["nets", "runs"]


def test_many_shards_and_a_damaged_one(workspace, secret, tmp_path, monkeypatch):
    monkeypatch.setattr(shard_writer, "_GROUP_BYTES", 1)
    monkeypatch.setattr(shard_writer, "_SHARD_BYTES", 1)
    assert aieda("publish", workspace, secret, "--out", tmp_path, "--test", "qzchip", *FEW) == 0
    assert len(list(tmp_path.glob("data/pins/*"))) == 3
    np.testing.assert_equal(load_graph(tmp_path / "mac-1"), load_graph(workspace))
    path = tmp_path / "data/pin_edges/train-00001.parquet"
    content, start = bytearray(path.read_bytes()), pq.read_metadata(path).row_group(0).column(1).data_page_offset
    content[start + random.Random(0).randrange(100, 200)] ^= 1
    for damaged in (content, content[:-9]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="missing, damaged or replaced"):
            load_graph(tmp_path / "mac-1")


@pytest.fixture
def bucket(monkeypatch):
    """An S3 server of our own on loopback. The client knows no other address, and has only dummy credentials."""
    import s3fs
    from moto.server import ThreadedMotoServer

    server = ThreadedMotoServer("127.0.0.1", 0, verbose=False)
    server.start()
    for name in [name for name in os.environ if name.startswith(("AWS_", "FSSPEC_"))]:
        monkeypatch.delenv(name)
    settings = {"ENDPOINT_URL": "http://{}:{}".format(*server.get_host_and_port()), "EC2_METADATA_DISABLED": "true"}
    settings |= {"ACCESS_KEY_ID": "dummy", "SECRET_ACCESS_KEY": "dummy", "DEFAULT_REGION": "us-west-1"}
    for name, value in (settings | {"CONFIG_FILE": os.devnull, "SHARED_CREDENTIALS_FILE": os.devnull}).items():
        monkeypatch.setenv(f"AWS_{name}", value)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    s3fs.S3FileSystem.clear_instance_cache()
    system = s3fs.S3FileSystem(use_listings_cache=False)
    system.mkdir("layouts", region_name="us-west-1")
    yield system
    s3fs.S3FileSystem.clear_instance_cache()
    server.stop()


@pytest.mark.slow
def test_on_s3_a_killed_upload_is_never_taken_for_whole(bucket, workspace):
    url = "s3://layouts/v1"
    with pytest.raises(InputError, match="holds no dataset"):
        scan(url, "nets")
    upload = subprocess.Popen([Path(sys.executable).with_name("aieda"), "publish", workspace, "--out", url])
    while upload.poll() is None and len(bucket.find(url)) < 5:
        time.sleep(0.02)
    upload.kill()
    assert upload.wait() == -9
    with pytest.raises(InputError, match="was cut short"):
        scan(url, "nets")
    assert aieda("publish", workspace, "--out", url, *FEW) == 0
    assert len(bucket.find(url)) == 6 + 3
    assert scan(url, "nets").collect()["name"].equals(scan(workspace, "nets").collect()["name"])
    np.testing.assert_equal(load_graph(f"{url}/mac-1"), load_graph(workspace))


def test_a_plugins_table_and_a_scenario(tmp_path):
    (tmp_path / "mine.py").write_text(
        """
import polars as pl
from aieda_core import step

@step(rows="nets", columns={"twice": "Pins", "size": "A choice", "notes": "Names"})
def mine(nets):
    size = pl.lit("large", pl.Enum(["small", "large"]))
    return nets.select("net_id", twice=pl.col("pin_count") * 2, size=size, notes=pl.concat_list("name"))
"""
    )
    (tmp_path / "fast.sdc").write_text("create_clock -period 1 [get_ports c]")
    circuit = Circuit(["c"], ["qzout"]).add("DFF", "r", CK="c", D="qzout", Q="qzout")
    options = ("--plugin", tmp_path / "mine.py", "--scenario", f"fast={tmp_path / 'fast.sdc'}")
    own, out = run_circuit(circuit, tmp_path / "ws", "create_clock -period 2 [get_ports c]", *options), tmp_path / "out"
    assert aieda("publish", own, "--out", out, "--anonymize", *FEW, "mine,sdc_clocks") == 0
    assert not any(b"qzout" in content for content in every_byte(out))
    periods = scan(out, "sdc_clocks", scenario="all").select("scenario", pl.col("period") * 1e9).collect().rows()
    assert periods == [(None, pytest.approx(2)), ("fast", pytest.approx(1))]
    ours, theirs = (load_graph(at, features=["twice", "size"], scenario="fast", known_at="place") for at in (out, own))
    np.testing.assert_equal(ours, theirs)
