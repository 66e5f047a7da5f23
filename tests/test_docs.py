"""The docs agree with the program."""

import re
import runpy
import subprocess
import sys

import aieda_core
from aieda_core import Evaluator, Settings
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


def test_every_setting_variable_and_public_name_is_documented():
    source = "\n".join(path.read_text() for path in (ROOT / "aieda_core").rglob("*.py"))
    options = [f"--{name.replace('_', '-')}" for name in Settings.model_fields]
    assert [
        name for name in (*options, *re.findall(r"AIEDA_[A-Z_]+", source), *aieda_core.__all__) if name not in TEXT
    ] == []


def test_the_readmes_python_runs(workspace, example, tmp_path, monkeypatch):
    (tmp_path / "demo").mkdir()
    for name, target in (("output", workspace / "output"), ("input", example)):
        (tmp_path / "demo" / name).symlink_to(target)
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGES[0].read_text(), re.DOTALL)[1], names)
    assert names["slacks"].height == 1951


def test_the_evaluators_examples_run_without_prefect(tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/guides/evaluator.md").read_text(), re.DOTALL)
    script = "\n".join([*blocks, "import sys", "assert not {'prefect', 'matplotlib'} & sys.modules.keys()"])
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert (len(blocks), done.returncode, list(tmp_path.iterdir())) == (5, 0, [tmp_path / "out"]), done.stderr


def test_the_manual_defines_every_model_and_map():
    manual = (ROOT / "docs/guides/evaluator.md").read_text()
    assert [name for name in (*Evaluator.MODELS, *Evaluator.MAPS) if f"| `{name}` |" not in manual] == []


def test_the_workspaces_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(re.search(r"```python\n(.*?)```", (ROOT / "docs/reference/workspace.md").read_text(), re.DOTALL)[1], names)
    assert names["routed"] == tmp_path / "ws/output/qrouter/result/top_route.def.gz"
