"""Users' own steps, from the command line to the loaders."""

import re
import shutil
import sys
import textwrap

import polars as pl
import pytest

from aieda_core import Evaluator, InputError, Workspace, load_graph, pair_stages, scan
from aieda_core.execution.sweeps.sweep_file import read_sweep
from aieda_core.pipeline import plugins
from aieda_core.steps.registry import graph_with
from support.designs import aieda, load_quietly, written
from support.needs import ROOT

HEAD = "import polars as pl\nfrom aieda_core import step\n"
SINKS = """
@step(rows="nets", columns={"sinks": "Pins that the net drives"})
def net_sinks(nets):
    return nets.select("net_id", sinks=pl.col("pin_count") - 1)
"""
DOUBLED = """
@step(rows="net_sinks", columns={"doubled": ("Twice the sinks", "pins", pl.Float32)})
def net_doubled(net_sinks, net_power=None):
    "Twice as many."
    return net_sinks.lazy().select("net_id", doubled=2 * pl.col("sinks"))
"""
COUNT = """
@step(columns={"count": {"meaning": "Instances", "type": int}})
def counted(instances):
    return instances.select(count=pl.len())
"""


def plugin(folder, text, name="my_steps.py"):
    (folder / name).write_text(HEAD + textwrap.dedent(text))
    return folder / name


def run(root, *words):
    return aieda("run", root, *words, "--direct", "--export", "none", "--patch-size", 200)


def keys(root):
    return Workspace(root).manifest()["steps"]


@pytest.fixture
def root(tmp_path):
    assert run(tmp_path / "ws", *written(tmp_path / "in"), "--plugin", plugin(tmp_path, DOUBLED + SINKS)) == 0
    return tmp_path / "ws"


def test_the_architecture_pages_example_runs(tmp_path):
    page = (ROOT / "docs/internals/architecture.md").read_text()
    (tmp_path / "my_steps.py").write_text(re.search(r"```python\n(# my_steps\.py\n.*?)```", page, re.DOTALL)[1])
    assert run(tmp_path / "ws", *written(tmp_path / "in"), "--plugin", tmp_path / "my_steps.py") == 0
    workspace = Workspace(tmp_path / "ws")
    pins = workspace.table("pins").drop_nulls("net_id").group_by("net_id").len().collect()
    joined = workspace.table("net_sinks").collect().join(pins, on="net_id")
    assert joined.height and (joined["sinks"] == joined["len"] - 1).all()


def test_the_table_is_seen_without_the_plugin(root, capsys):
    (root.parent / "my_steps.py").unlink()
    pin_count = Workspace(root).table("nets").collect()["pin_count"]
    doubled = scan(root, "net_doubled").collect()
    assert doubled["doubled"].dtype == pl.Float32 and doubled["doubled"].to_list() == (2 * pin_count - 2).to_list()
    features = load_graph(root, "pin", features=["sinks", "pin_count"]).nodes
    sinks, pins = features.values[features.mask.all(axis=1)].T
    assert len(sinks) and (sinks == pins - 1).all()
    capsys.readouterr()
    assert aieda("tables", root) == 0 and re.search(r"net_doubled +Twice as many", capsys.readouterr().out)
    assert aieda("tables", "net_doubled", "--workspace", root) == 0
    assert re.search(r"doubled +float32 +pins +Twice the sinks", capsys.readouterr().out)


def test_it_pairs_across_design_stages(root):
    files = (root.parent / "in").iterdir()
    assert run(root, *files, "--stage", "filler", "--plugin", root.parent / "my_steps.py") == 0
    pairs = pair_stages(root, "net_sinks", stages=("route", "filler")).pairs
    assert pairs.height and pairs["sinks_route"].equals(pairs["sinks_filler"])


def test_an_edit_recomputes_the_plugin_and_what_reads_it(tmp_path):
    root, helper = tmp_path / "ws", tmp_path / "sink_rule.py"
    helper.write_text("DRIVERS = 1\n")
    source = "from sink_rule import DRIVERS\n" + SINKS.replace("- 1", "- DRIVERS")
    files = [plugin(tmp_path, text, f"{name}.py") for name, text in zip("abc", (source, DOUBLED, COUNT), strict=True)]
    options = [word for file in files for word in ("--plugin", file)]
    assert run(root, *written(tmp_path / "in"), *options) == 0
    for edit in (lambda: helper.write_text("DRIVERS = 100\n"), lambda: plugin(tmp_path, SINKS, "a.py")):
        before = keys(root)
        edit()
        assert run(root, *options) == 0
        assert {name for name, key in keys(root).items() if before[name] != key} == {"net_sinks", "net_doubled"}


def test_a_workspace_loads_no_code_and_keeps_the_tables_that_still_hold(root, capsys):
    plugin(root.parent, "raise SystemExit('loaded')")
    before = Workspace(root).manifest()
    assert run(root) == 0 and Workspace(root).manifest() == before
    written(root.parent / "in", top=("- pad ( PIN", "- other ( PIN"))
    assert run(root) == 0
    assert not {"net_sinks", "net_doubled"} & Workspace(root).manifest()["tables"].keys()
    assert "the plug-in my_steps.py makes it again" in capsys.readouterr().out
    assert not list(root.glob("output/**/net_sinks.parquet"))


FAULTS = {
    "raises": (
        ("return", "1 / 0; return"),
        r"my_steps.py:6: step net_sinks failed:.*Traceback.*1 / 0.*ZeroDivisionError",
    ),
    "syntax": (("def net", "de net"), r"my_steps.py:5: the plug-in failed:.*SyntaxError"),
    "misspelt table": (("(nets)", "(nest)"), "step net_sinks: unknown table 'nest'; did you mean 'nets'"),
    "misspelt rows": (('"nets"', '"net"'), "step net_sinks: unknown table for rows= 'net'; did you mean 'nets'"),
    "name taken": (("def net_sinks", "def pins"), "the table pins is already written by the step design"),
    "circle": (("(nets)", "(nets, net_sinks)"), "it waits for itself"),
    "no frame": (
        ("return", ""),
        "expected a polars DataFrame with the columns net_id, sinks, but it returned NoneType",
    ),
    "no id": (('"net_id", ', ""), "expected a polars DataFrame with the columns net_id, sinks, but it returned sinks"),
    "foreign id": (('"net_id", ', 'pl.col("net_id") + 1, '), "net_sinks.net_id has 6, which is no row of nets"),
    "repeated id": (('"net_id", ', 'pl.col("net_id") * 0, '), "net_sinks.net_id has 0 more than once"),
    "column": (('"Pins that the net drives"', "3"), "expected the column sinks to have its meaning"),
    "no step": (("@step", "step"), "expected a function with @step"),
}


@pytest.mark.parametrize("case", FAULTS)
def test_a_fault_names_the_step_and_what_was_expected(tmp_path, capsys, case):
    change, expected = FAULTS[case]
    assert run(tmp_path / "ws", *written(tmp_path / "in"), "--plugin", plugin(tmp_path, SINKS.replace(*change))) == 2
    message = capsys.readouterr().err
    assert re.search(expected, message, re.DOTALL) and "aieda_core/" not in message


def test_an_installed_plugin_needs_no_naming(tmp_path, monkeypatch):
    (package := tmp_path / "their_package").mkdir()
    plugin(package, SINKS, "steps.py")
    (record := tmp_path / "their_package-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: their-package\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[aieda.steps]\ntheirs = their_package.steps\n")
    monkeypatch.syspath_prepend(tmp_path)
    plugins._installed.cache_clear()
    try:
        assert "net_sinks" in graph_with([]).tables
    finally:
        shutil.rmtree(record)
        plugins._installed.cache_clear()
        sys.modules.pop("their_package.steps")


def test_the_evaluator_runs_the_same_steps(tmp_path):
    design = load_quietly(*written(tmp_path))
    evaluator = Evaluator(design, plugins=[plugin(tmp_path, SINKS)])
    assert evaluator.table("net_sinks")["sinks"].to_list() == (design["nets"]["pin_count"] - 1).to_list()
    with pytest.raises(InputError, match="needs an SDF"):
        evaluator.table("sdf_delays")


@pytest.mark.slow
def test_a_sweep_names_plugins_but_not_through_the_form(tmp_path):
    written(tmp_path / "in")
    file, sweep = plugin(tmp_path, SINKS), tmp_path / "sweep.toml"
    sweep.write_text('output = "out"\nplugins = ["my_steps.py"]\nexport = ["none"]\n[designs]\ntop = "in"\n')
    with pytest.raises(InputError, match="aieda serve --plugin"):
        read_sweep(sweep, may_load_code=False)
    with plugins.using_plugins([file]):
        assert read_sweep(sweep, may_load_code=False).points
    assert aieda("sweep", sweep, "--direct") == 0
    assert scan(tmp_path / "out", "net_sinks").collect().height == 6
