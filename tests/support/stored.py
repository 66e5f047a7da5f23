"""Reading a workspace's tables, and making variants of it without a run."""

import shutil

import orjson
import polars as pl
import pyarrow.parquet as pq

from aieda_core import Workspace
from aieda_core.steps.registry import CATALOG
from aieda_core.tables.store import write_table
from support.designs import aieda, read_json
from support.needs import ROOT
from support.timing_kit import LIBRARY_TEXT

TABLES = "output/iEDA/data/tables"


def unpacked(name, folder):
    """Unpack what an earlier release stored, from tests/stored."""
    shutil.unpack_archive(ROOT / f"tests/stored/{name}.tar.xz", folder, filter="data")
    return folder


def columns_in(path):
    """Each one's type and unit, from the file alone."""
    types = pl.read_parquet(path).schema
    return {field.name: (types[field.name], field.metadata[b"unit"].decode()) for field in pq.read_schema(path)}


def assert_still_there(old, new, name):
    """Columns may be added, and so may the values of a choice."""
    for column, (dtype, unit) in old.items():
        now, unit_now = new[column]
        has_grown = dtype == pl.Enum and now == pl.Enum and set(dtype.categories) <= set(now.categories)
        assert (now == dtype or has_grown) and unit_now == unit, (name, column)


def table(workspace, name, stage=None):
    return Workspace(workspace).table(name, stage).collect()


def singles(frame, *columns):
    return frame.select(pl.col(columns).to_physical().cast(pl.Float32)).to_numpy()


def copy_of(workspace, folder, **changes):
    """Its tables alone, with other entries in the manifests."""
    shutil.copytree(workspace / TABLES, folder / TABLES)
    for path in (folder / TABLES).glob("*/manifest.json"):
        path.write_bytes(orjson.dumps(read_json(path) | changes))
    return folder


def replace_table(workspace, name, frame, stage="route"):
    folder = workspace / TABLES / stage
    write_table(CATALOG[name], frame, folder / f"{name}.parquet")
    manifest = read_json(folder / "manifest.json")
    manifest["tables"][name] = {"rows": frame.height}
    (folder / "manifest.json").write_bytes(orjson.dumps(manifest))


def run_circuit(circuit, workspace, sdc, *options, top="top"):
    """Run a circuit of `support.timing_kit` as a netlist without a layout."""
    inputs = workspace / "input"
    inputs.mkdir(parents=True)
    (inputs / "cells.lib").write_text(LIBRARY_TEXT)
    (inputs / f"{top}.v").write_text(circuit.verilog().replace("module top", f"module {top}"))
    (inputs / f"{top}.sdc").write_text(sdc)
    assert aieda("run", workspace, inputs, "--direct", "--export", "none", *options) == 0
    return workspace
