"""The docs agree with the program."""

import re
import runpy
import subprocess
import sys

import pytest

from aieda_core import Evaluator, Settings
from support.designs import aieda
from support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
TEXT = "\n".join(page.read_text() for page in PAGES)


def test_the_generated_pages_are_current():
    for name, page in runpy.run_path(ROOT / "docs/declared_pages.py")["PAGES"].items():
        assert (ROOT / "docs" / name).read_text() == page(), "run `make docs`"


def test_links_lead_somewhere_and_every_page_is_listed():
    for page in PAGES:
        for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
            assert (page.parent / target).exists(), f"{page.name}: {target}"
    overview = (ROOT / "docs/index.md").read_text()
    assert [page.name for page in PAGES[1:] if f"/{page.name})" not in overview] == ["index.md"]


def test_every_setting_and_variable_is_documented():
    source = "\n".join(path.read_text() for path in (ROOT / "aieda_core").rglob("*.py"))
    options = [f"--{name.replace('_', '-')}" for name in Settings.model_fields]
    assert [name for name in (*options, *re.findall(r"AIEDA_[A-Z_]+", source)) if name not in TEXT] == []


def test_the_help_shows_defaults_as_they_are_typed(capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "400")
    assert aieda("run", "--help") == 0
    shown = set(re.findall(r"\[default: (.*?)\]", capsys.readouterr().out))
    assert {"aieda,circuitops", "iEDA", "18", "0"} <= shown and not shown & {"False", "None", "()", '""'}


@pytest.mark.slow
def test_the_site_builds_and_its_reference_has_every_public_name(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--quiet", "--site-dir", tmp_path]
    subprocess.run(command, cwd=ROOT, check=True)
    anchors = re.findall(r'<h\d id="(aieda_[\w.]+)"', (tmp_path / "reference/api/index.html").read_text())
    record = (ROOT / "tests/data/public_interface.txt").read_text()
    public = set(re.findall(r"^(?:library|learning|flows) ([\w.]+):", record, re.MULTILINE))
    assert len(public) > 50
    absent = {name for name in public if not any(f".{anchor}".endswith(f".{name}") for anchor in anchors)}
    on_other_pages = (".config.", ".MODELS", ".MAPS")
    assert {name for name in absent if not any(part in name for part in on_other_pages)} == set()


def test_the_first_examples_of_the_readme_and_the_labelling_guide_run(
    workspace, example, tmp_path, monkeypatch, capsys
):
    (tmp_path / "demo").mkdir()
    (tmp_path / "demo/input").symlink_to(example)
    (tmp_path / "ws").symlink_to(workspace)
    monkeypatch.chdir(tmp_path)
    for page, said in (("README.md", "BUF_X2 -"), ("docs/guides/labelling.md", "acc_")):
        exec(re.search(r"```python\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)[1], {})
        assert said in capsys.readouterr().out


def test_the_evaluators_examples_run_without_prefect(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/guides/evaluator.md").read_text(), re.DOTALL)
    script = "\n".join([*blocks, "import sys", "assert not {'prefect', 'matplotlib'} & sys.modules.keys()"])
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (len(blocks), done.returncode, list(tmp_path.iterdir())) == (5, 0, [tmp_path / "out"]), done.stderr


def test_the_manual_defines_every_model_and_map():
    manual = (ROOT / "docs/reference/metrics.md").read_text()
    assert [name for name in (*Evaluator.MODELS, *Evaluator.MAPS) if f"| `{name}` |" not in manual] == []


def test_the_workspaces_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/reference/workspace.md").read_text(), re.DOTALL)[1], names)
    assert names["routed"] == tmp_path / "ws/output/qrouter/result/top_route.def.gz"
