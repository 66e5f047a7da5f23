"""No file outlives its tables, large exports are announced, and a run takes odd folders and mounts."""

import os
import re
import shutil
from types import SimpleNamespace

import pytest

from aieda_core import Workspace, load_design
from aieda_core.base.limits import GRID_CELLS
from aieda_core.base.settings import FORMATS
from aieda_core.exports.sizes import export_size
from aieda_core.workspace import outputs
from support.designs import DATA, aieda, example_files, snapshot, written

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")


def run(root, *words):
    return aieda("run", root, *words, "--direct", "--patch-size", 200)


def results(root):
    """Those that say nothing of the time or the folder in which they were made."""
    files = snapshot(root).items()
    return {path: text for path, text in files if path.parts[0] in ("output", "analyse") and path.suffix != ".log"}


@pytest.mark.parametrize("change", [["--clock-period", 3], ["--without", "sdc,liberty"]], ids=["setting", "input"])
@pytest.mark.slow
def test_every_file_that_stays_is_what_a_new_run_writes(example, tmp_path, monkeypatch, change):
    old, new, everything = tmp_path / "old", tmp_path / "new", ["--export", ",".join(FORMATS)]
    assert run(old, *example_files(example), *everything) == 0
    monkeypatch.setattr("aieda_core.report.writing.pictures.chart_png", lambda *_: b"")
    assert aieda("analyse", old) == 0 and any((old / "analyse").iterdir())
    assert run(old, *change, "--export", "none") == 0
    shutil.copytree(old / "config", new / "config")
    assert run(new, *everything) == 0
    stayed, fresh = results(old), results(new)
    assert [path for path in stayed if not path.name.startswith(".") and stayed[path] != fresh.get(path)] == []
    assert any("result" in path.parts for path in stayed), "what still holds is kept"


@pytest.mark.parametrize("export", FORMATS)
def test_the_estimate_is_near_what_is_written(workspace, export):
    tables = Workspace(workspace).manifest()["tables"]
    files, size = export_size(export, tables, lambda name: tables[name]["rows"])
    folder = workspace / "output/iEDA" / ("vectors" if export == "aieda" else f"export/{export}/route")
    sizes = [
        path.stat().st_size for path in folder.rglob("*") if path.is_file() and folder / "place" not in path.parents
    ]
    assert 1 / 3 < size / sum(sizes) < 3 and abs(files - len(sizes)) < 40


def test_a_large_export_is_announced(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(outputs, "_MANY_FILES", 10)
    assert run(tmp_path / "ws", *written(tmp_path)) == 0
    assert re.search(r"will take about \d+ files and [\d.]+ MB; --batch-size .* --export", capsys.readouterr().err)


@pytest.mark.parametrize("scarce", ["bytes", "inodes"])
@pytest.mark.slow
def test_exports_that_cannot_fit_leave_the_tables(tmp_path, capsys, monkeypatch, scarce):
    root = tmp_path / "ws"
    assert run(root, *written(tmp_path)) == 0
    written(tmp_path, top=("- pad ( PIN", "- other ( PIN"))
    if scarce == "bytes":
        monkeypatch.setattr(shutil, "disk_usage", lambda _: SimpleNamespace(free=100))
    else:
        monkeypatch.setattr(outputs, "_free_files", lambda _: 5)
    capsys.readouterr()
    assert run(root) == 1
    assert re.search(r"tables are published, but .* --batch-size .* --export", capsys.readouterr().err)
    assert "other" in Workspace(root).table("nets").collect()["name"]
    assert not (root / "output/iEDA/vectors").exists() and (root / "report/index.html").is_file()


def test_an_optional_analysis_past_its_limit_costs_only_its_labels(tmp_path, monkeypatch):
    monkeypatch.setattr("aieda_core.analysis.drc.analysis.check_rules", lambda _: GRID_CELLS.refuse(hint="at (1, 2); "))
    assert run(tmp_path / "ws", *written(tmp_path)) == 0
    manifest = Workspace(tmp_path / "ws").manifest()
    assert "violations" not in manifest["tables"] and "wires" in manifest["tables"] and not manifest["labels"]["drc"]
    assert any("design_rules" in line and "at (1, 2)" in line for line in manifest["warnings"])
    monkeypatch.undo()
    assert run(tmp_path / "ws") == 0 and "violations" in Workspace(tmp_path / "ws").manifest()["tables"]


@pytest.mark.parametrize("command", ["run", "init", "demo"])
def test_an_impossible_folder_is_one_line(tmp_path, capsys, command):
    files = written(tmp_path) if command != "demo" else []
    assert aieda(command, tmp_path / os.fsdecode(b"caf\xe9") / "ws", *files) == 2
    (tmp_path / "file").touch()
    assert aieda(command, tmp_path / "file" / "ws", *files) == 2
    first, second = capsys.readouterr().err.splitlines()
    assert "not UTF-8" in first and "file is a file" in second


@pytest.mark.parametrize("command", [["run", "--direct"], ["run"], ["init"]], ids=" ".join)
def test_inputs_in_a_folder_that_is_not_utf8_are_one_line(tmp_path, capsys, command):
    assert aieda(command[0], tmp_path / "ws", *written(tmp_path / os.fsdecode(b"caf\xe9")), *command[1:]) == 2
    assert "not UTF-8" in capsys.readouterr().err


@pytest.mark.parametrize("name", ["", "path.json", "other.json"])
def test_a_path_file_may_stand_among_the_files(tmp_path, name):
    (tmp_path / "case").mkdir()
    text = f'{{"def_input_path": "{DATA}/top.def", "lef_paths": ["{DATA}/tech.lef", "{DATA}/cells.lef"]}}'
    (tmp_path / "case" / (name or "path.json")).write_text(text)
    files = [tmp_path / "case" / name, DATA / "beside/cells.lib"]
    design = load_design(*files)
    assert design.name == "top" and design["lib_cells"].height
    assert run(tmp_path / "ws", *files, "--export", "none") == 0
    assert Workspace(tmp_path / "ws").table("instances").collect().equals(design["instances"])


def test_status_notices_a_missing_table(tmp_path, capsys):
    assert run(tmp_path / "ws", *written(tmp_path), "--export", "none") == 0
    next((tmp_path / "ws/output").rglob("pins.parquet")).unlink()
    capsys.readouterr()
    assert aieda("status", tmp_path / "ws") == 0
    assert re.search(r"pins.*missing", capsys.readouterr().out, re.DOTALL)


def test_a_mount_without_hard_links_and_modes(tmp_path, monkeypatch, capsys):
    def refuse(*_, **__):
        raise PermissionError(1, "Operation not permitted")

    for name in ("link", "chmod", "fchmod"):
        monkeypatch.setattr(os, name, refuse)
    for stage in ("route", "filler", "route"):
        capsys.readouterr()
        assert run(tmp_path / "ws", *written(tmp_path), "--stage", stage) == 0
    assert "Publish the Parquet tables" not in capsys.readouterr().err
    assert Workspace(tmp_path / "ws").table("nets").collect().height == 6
