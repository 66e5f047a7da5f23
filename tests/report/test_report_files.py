"""What the report stage, `aieda report` and `aieda analyse` write, and when."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from aieda_core.base import version
from aieda_core.report import page, pictures
from aieda_core.report.writing import pages
from aieda_core.report.writing.folder import refresh_pages
from aieda_core.workspace.folders import Folders
from support.designs import aieda, simple_def, snapshot, written


def run(root, *words):
    assert aieda("run", root, *words, "--direct") == 0


def heading(path):
    return re.sub("<.*?>", "", re.search("<h1>(.*)</h1>", path.read_text())[1])


def chart(path, name):
    return json.loads(re.search(rf'id="chart-{name}".*?application/json">(.*?)</script>', path.read_text(), re.S)[1])


def stage_files(folder, cells):
    return written(folder, top=simple_def([f"u{n} INV + PLACED ( {2000 * n} 0 ) N" for n in range(cells)]))


@pytest.fixture(scope="module")
def two_stages(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stages")
    run(folder / "ws", *stage_files(folder / "place", 2), "--stage", "place")
    run(folder / "ws", *written(folder / "route"), "--stage", "route")
    return folder


@pytest.fixture
def root(two_stages, tmp_path):
    return shutil.copytree(two_stages, tmp_path / "copy") / "ws"


def test_index_stays_the_main_stage_and_learns_of_the_others(root, monkeypatch):
    drawn, viewer = [], pages.viewer_html
    monkeypatch.setattr(pages, "viewer_html", lambda tables: drawn.append(tables["instances"].height) or viewer(tables))
    run(root, *stage_files(root.parent / "early", 1), "--stage", "floorplan", "--tool", "other")
    run(root, *stage_files(root.parent / "place", 3), "--stage", "place")
    assert drawn == [1, 3]  # the other pages' layouts were taken over
    headings = {path.name: heading(path) for path in (root / "report").glob("*.html")}
    assert headings == {
        "index.html": "top at route",
        "top_place.html": "top at place",
        "top_floorplan_other.html": "top at floorplan (other)",
    }
    for name in headings:
        instances = chart(root / "report" / name, "stage_cells")["series"][0]
        assert (instances["x"], instances["y"][:2]) == (["floorplan (other)", "place", "route"], [1, 3])
        assert set(re.findall(r'<a href="([^#"]+)"', (root / "report" / name).read_text())) == set(headings)


def test_a_run_with_nothing_changed_writes_nothing_and_imports_little(root):
    before = (root / "report/index.html").stat().st_mtime_ns
    code = (
        "import sys; from aieda_flows.cli import main\n"
        "assert not any(main(['run', sys.argv[1], '--direct', '--stage', stage]) for stage in ('place', 'route'))\n"
        "assert not {'jinja2', 'numba', 'matplotlib', 'plotly'} & set(sys.modules)"
    )
    output = subprocess.run([sys.executable, "-c", code, root], check=True, capture_output=True, text=True).stdout
    assert (root / "report/index.html").stat().st_mtime_ns == before
    assert output.count("report/index.html") == 2 and output.count("top_place.html") == 1


@pytest.mark.parametrize("update", [run, lambda root: refresh_pages(Folders(root))])
def test_the_flows_state_and_runtimes_follow_flow_json(root, update):
    steps = [
        {"step": "place", "state": "success", "runtime": "0:1:5"},
        {"step": "route", "state": "incomplete", "runtime": "1:0:0", "error": "out of tracks"},
    ]
    (root / "config/flow.json").write_text(json.dumps({"flow": steps}))
    update(root)
    assert chart(root / "report/index.html", "flow_runtimes")["series"][0]["y"] == [65, 3600]
    text = (root / "report/index.md").read_text()
    assert "| place | iEDA | success | 65 |" in text and "route failed: out of tracks" in text


def test_damaged_pages_come_back_and_a_users_files_stay(root):
    (root / "report/notes.txt").write_text("mine")
    before = snapshot(root / "report")
    for name, old, new in (("top_place.html", b"Nets by pin count", b"Nets"), (".facts-1.json", b"{", b"[")):
        (root / "report" / name).write_bytes(before[Path(name)].replace(old, new))
        run(root)
        after = snapshot(root / "report")
        assert [path.name for path in before if before[path] != after[path]] == [".aieda-pipeline"]


def test_another_stages_damage_is_a_warning(root, capsys):
    (root / "report/top_place.html").unlink()
    (damaged := root / "output/iEDA/data/tables/place/instances.parquet").unlink()
    damaged.write_bytes(b"damage")
    run(root)
    assert "the tables of design stage place cannot be read" in capsys.readouterr().out
    assert [path.name for path in (root / "report").glob("*.html")] == ["index.html"]


def test_empty_sections_name_the_input_that_fills_them(two_stages):
    text = (two_stages / "ws/report/top_place.html").read_text()
    assert re.search("“Setup slack”[^<]* SDC", text) and re.search("“Wire length by layer”[^<]* routed nets", text)


@pytest.mark.parametrize("components", [[], ["u INV"], ["u FILL + PLACED ( 0 0 ) N"]])
def test_a_design_with_next_to_nothing_gets_its_pages(components, tmp_path):
    run(
        tmp_path / "ws", *written(tmp_path, top=simple_def(components, die="( 0 0 ) ( 400 90000 )")), "--export", "none"
    )
    assert aieda("report", tmp_path / "ws", "--out", tmp_path / "all.html") == 0
    assert heading(tmp_path / "ws/report/index.html").startswith("top at") and heading(tmp_path / "all.html") == "ws"


def test_markdown_and_text_reports(workspace):
    text = (workspace / "report/index.md").read_text()
    for title in ("At place", "At route", "Design at route", "Nets at route", "Patches at route"):
        assert f"\n## {title}\n" in text
    assert "| Instances | 616 | 1,206 (+590) |" in text and "| tech.lef | lef |" in text
    assert len((workspace / "report/mac_route.md").read_text().splitlines()) < 50
    reports = {path.name: path.read_text() for path in (workspace / "output/iEDA/rpt").glob("mac_route_*")}
    assert set(reports) == {f"mac_route_{kind}.rpt" for kind in ("summary", "timing", "power", "drc")}
    assert re.search(r"Instances +1,206\n", reports["mac_route_summary.rpt"])


@pytest.mark.parametrize("name", ["templates/base.html", "static/page.css", "static/charts.js"])
def test_the_source_digest_covers_the_pages_files(name, tmp_path, monkeypatch):
    monkeypatch.setattr(version, "__file__", str(tmp_path / "base/version.py"))
    (tmp_path / name).parent.mkdir()
    shutil.copy(page._FOLDER / name, tmp_path / name)
    before = version.source_digest.__wrapped__()
    (tmp_path / name).write_text("changed")
    assert version.source_digest.__wrapped__() != before


def test_the_overview_is_the_same_without_the_kept_facts(root, workspace, tmp_path):
    assert aieda("report", root, workspace, "--out", tmp_path / "one.html") == 0
    (root / "report/.facts-1.json").unlink()
    assert aieda("report", root, workspace, "--out", tmp_path / "other.html") == 0
    assert (tmp_path / "one.html").read_bytes() == (tmp_path / "other.html").read_bytes()
    assert aieda("report", root, "--out", tmp_path / "one.html", "--stage", "PLACE") == 0
    assert 'href="copy/ws/report/top_place.html"' in (tmp_path / "one.html").read_text()


def test_bad_requests_are_refused_and_lose_nothing(root, tmp_path, capsys):
    (mine := tmp_path / "mine.html").write_text("mine")
    for words, cause in (
        (("report", root, "--out", mine), "--force replaces it"),
        (("report", root, "--out", tmp_path), "is a folder"),
        (("report", root, "--out", root / "report/index.html"), "workspace's own page"),
        (("report", root, tmp_path / "none", "--out", tmp_path / "new.html"), "neither a workspace nor"),
        (("report", "--out", tmp_path / "new.html"), "at least one workspace"),
        (("analyse", root, "--stage", "CTS"), "only for place, route"),
    ):
        assert aieda(*words) == 2
        assert cause in capsys.readouterr().err
    assert mine.read_text() == "mine" and not (tmp_path / "new.html").exists()
    assert aieda("report", root, "--out", mine, "--force") == 0


@pytest.mark.slow
def test_analyse_draws_each_design_and_all_together(root, monkeypatch):
    monkeypatch.setattr(pictures, "_DOTS_PER_INCH", 30)
    other = shutil.copytree(root, root.with_name("other"))
    (root / "analyse").mkdir()
    (root / "analyse/mine.txt").write_text("mine")
    assert aieda("analyse", root, other, "--stage", "place") == 0
    own, all_ = ({path.name for path in (folder / "analyse").glob("*.png")} for folder in (other, root))
    on_page = re.findall(r'<figure[^>]* id="chart-(\w+)"', (root / "report/top_place.html").read_text())
    assert {re.sub("^top_(place_)?", "", name)[:-4] for name in own} == {*on_page, "maps"}
    assert own < all_ and "across_core_usage.png" in all_ - own
    assert all((root / "analyse" / name).read_bytes().startswith(b"\x89PNG") for name in all_)
    assert (root / "analyse/mine.txt").read_text() == "mine"
