"""Every release must open a built workspace with scenarios and a plug-in's table, of format version 1.

The archive is never made again. It has its own inputs: a counter of eight cells on the example's kit, a library with
twice the delays, an SDC with half the period, and the plug-in of the architecture page. It came from:

    aieda build counter counter/input --plugin my_steps.py --set seed=3 --export none --patch-size 40 \\
        --scenario slow=counter/corners/slow.lib --scenario tight=counter/corners/tight.sdc --supply-pixel 4 --direct
    tar cJf built-1.tar.xz --owner=0 --group=0 --exclude=.cache --exclude='*.html' counter my_steps.py
"""

from itertools import product

import pytest

from aieda_core import Evaluator, Workspace, load_design, load_graph, load_maps, load_paths, pair_stages, scan
from support.designs import aieda
from support.stored import assert_still_there, columns_in, unpacked

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")

STAGES = ["place", "CTS", "route"]
PERIODS = {None: 2e-9, "slow": 4e-9, "tight": 1e-9}  # an SDC counts in its library's unit, which "slow" doubles


@pytest.fixture
def root(tmp_path):
    return unpacked("built-1", tmp_path) / "counter"


def stored_columns(root):
    return {path.relative_to(root): columns_in(path) for path in root.glob("output/**/*.parquet")}


def assert_known_values(root):
    """As the input files and the command have them."""
    workspace = Workspace(root)
    assert workspace.stages == STAGES
    for stage, (scenario, period) in product(STAGES, PERIODS.items()):
        assert workspace.scenarios(stage) == ["slow", "tight"]
        assert workspace.manifest(stage, scenario)["generated"]["parameters"]["seed"] == 3
        names = ("sdc_clocks", "nets", "net_sinks")
        clocks, nets, sinks = (workspace.table(name, stage, scenario).collect() for name in names)
        assert clocks["period"].item() == pytest.approx(period, abs=0)
        assert sinks["sinks"].to_list() == (nets["pin_count"] - 1).to_list()
    assert sinks["sinks"][nets["name"].index_of("q0")] == 3  # two gates and the port


@pytest.mark.slow
def test_every_table_of_every_design_stage_and_scenario_opens(root):
    workspace = Workspace(root)
    for stage, scenario in product(STAGES, PERIODS):
        listed = workspace.manifest(stage, scenario)["tables"]
        heights = {name: workspace.table(name, stage, scenario).collect().height for name in listed}
        assert len(listed) > 115 and heights == {name: entry["rows"] for name, entry in listed.items()}
    assert_known_values(root)


def test_the_loaders_read_it_without_the_plug_in(root):
    workspace = Workspace(root)
    clocks = scan(root, "sdc_clocks", stage="route", scenario="all").collect()
    assert dict(clocks.select("scenario", "period").rows()) == pytest.approx(PERIODS, abs=0)
    for kind, nodes in (("pin", "pins"), ("instance", "instances"), ("wire", "wire_nodes"), ("timing", "pins")):
        graph = load_graph(root, kind, scenario="slow")
        assert len(graph.nodes.values) == workspace.table(nodes).collect().height and graph.edge_index.size
    assert load_graph(root, "timing", stage="place", label_stage="route", known_at="place").labels.mask.any()
    assert load_graph(root, features=["net_sinks.sinks"]).nodes.values.max() == 3
    assert all(load_maps(root, grid).mask.any() for grid in ("bins", "gcells", "patches", "supply"))
    assert len(load_paths(root, scenario="tight").lengths) == workspace.table("paths", None, "tight").collect().height
    assert {"r0", "r1", "r2"} <= set(pair_stages(root, "instances").pairs["name"])


def test_the_commands_read_it(root, tmp_path, capsys):
    assert aieda("status", root) == aieda("tables", "net_sinks", "--workspace", root) == 0
    assert "Pins that the net drives" in capsys.readouterr().out
    assert aieda("report", root, "--out", tmp_path / "page.html") == 0
    assert "counter" in (tmp_path / "page.html").read_text()
    assert aieda("publish", root, "--tables", "net_sinks", "--out", tmp_path / "dataset") == 0
    assert scan(tmp_path / "dataset", "net_sinks", scenario="all").collect()["sinks"].max() == 3


def test_its_layout_is_still_known_as_built(root):
    kit = [root / "input" / name for name in ("tech.lef", "cells.lef", "cells.lib", "top.sdc")]
    design = load_design(*kit, root / "output/aieda/result/counter_filler.def.gz")
    assert design["sdc_clocks"]["is_propagated"].item()  # only the DEF's comment says that it has a clock tree
    assert Evaluator(design).check_placement().is_empty()


@pytest.mark.parametrize(
    "command", [("run", "--stage", "route"), pytest.param(("build",), marks=pytest.mark.slow)], ids=["run", "build"]
)
def test_a_rerun_keeps_every_table_and_column_with_its_type_and_unit(root, command):
    before, (name, *options) = stored_columns(root), command
    assert aieda(name, root, *options, "--plugin", root.parent / "my_steps.py", "--direct") == 0
    after = stored_columns(root)
    for path, columns in before.items():
        assert_still_there(columns, after[path], path)
    assert_known_values(root)
    assert Workspace(root).manifest()["settings"]["patch_size"] == 40
    assert "tight" in (root / "report/index.html").read_text()
