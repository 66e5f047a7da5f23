"""A scenario's tables are those of a separate run on its files, and the layout is worked on once."""

import json
import re

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from aieda_core import InputError, Workspace, load_design, load_graph, scan
from aieda_core.editing.loading import scenarios_of
from aieda_core.tables.sweep import read_index
from support.designs import DATA, aieda, example_files, snapshot, written

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")

QUICK = ("--direct", "--export", "none", "--patch-size", 200, "--max-paths", 20)
ELECTRICAL = ("net_parasitics", "rc_nodes", "pin_timing", "arc_timing", "endpoints", "instance_power", "patch_labels")
LAYOUT_STEPS = ("routes", "wirelength", "maps", "global_route", "design_rules", "wires", "patches")


def slowed(library, folder, factor):
    """The library with a longer time unit, and so with every delay longer by the factor."""
    text, count = re.subn(r'time_unit\s*:\s*"1ns"', f'time_unit : "{factor}ns"', library.read_text())
    assert count == 1
    (folder / "slow.lib").write_text(text)
    return folder / "slow.lib"


def assert_equals_a_separate_run(root, name, folder, *files):
    assert aieda("run", folder / name, *files, *QUICK) == 0
    for table in ELECTRICAL:
        ours = Workspace(root).table(table, scenario=name)
        assert_frame_equal(ours.collect(), Workspace(folder / name).table(table).collect(), check_exact=True)
    own, shared = Workspace(root).manifest(scenario=name)["steps"], Workspace(root).manifest()["steps"]
    assert [step for step in LAYOUT_STEPS if own[step] != shared[step]] == []


@pytest.fixture(scope="module")
def root(example, tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    (folder / "relaxed.sdc").write_text("create_clock -name clk -period 50 [get_ports clk]\n")
    slow = slowed(example / "cells.lib", folder, 10)
    words = ("--scenario", f"slow={slow}", "--scenario", f"relaxed={folder / 'relaxed.sdc'}")
    assert aieda("run", folder / "ws", *example_files(example), *words, *QUICK) == 0
    return folder / "ws"


def test_each_equals_a_separate_run(root, example, tmp_path):
    tech, cells, library, sdc, design = example_files(example)
    assert_equals_a_separate_run(root, "slow", tmp_path, tech, cells, root.parent / "slow.lib", sdc, design)
    assert_equals_a_separate_run(root, "relaxed", tmp_path, tech, cells, library, root.parent / "relaxed.sdc", design)
    steps = [Workspace(root).manifest(scenario=name)["steps"]["design"] for name in (None, "slow", "relaxed")]
    assert len(set(steps)) == 1, "the DEF is read once"


def test_the_readers_take_a_scenario(root):
    worst = scan(root, "endpoints", scenario="all").group_by("scenario").agg(pl.col("slack").min()).collect()
    slack = dict(worst.rows())
    assert slack["slow"] < slack[None] < slack["relaxed"]
    assert "scenario" not in scan(root, "endpoints").collect_schema()
    assert scan(root, "endpoints", scenario="slow").collect()["slack"].min() == slack["slow"]
    slews = [load_graph(root, features=["slew_late_rise"], scenario=name).nodes.values.max() for name in (None, "slow")]
    assert slews[1] > 5 * slews[0]
    with pytest.raises(InputError, match="no scenario 'fast', only slow, relaxed"):
        Workspace(root).table("nets", scenario="fast")


def test_a_rerun_keeps_them_and_says_the_worst(root, capsys):
    before = snapshot(root / "output")
    assert aieda("run", root, "--direct") == 0 and snapshot(root / "output") == before
    worst = Workspace(root).table("clock_timing", scenario="slow").collect()["setup_wns"].min()
    line = f"{worst * 1e9:,.3f} ns in slow"
    shown = capsys.readouterr().out
    assert "Nothing changed" in shown and "Scenario relaxed" in shown and line in shown
    assert line in (root / "report/index.html").read_text() and line in (root / "report/mac_route.md").read_text()


def small_case(folder):
    files = written(folder)
    listing = {"def_input_path": "top.def", "lef_paths": ["tech.lef", "cells.lef"]}
    listing |= {"lib_paths": [f"{DATA}/beside/cells.lib"], "sdc_path": f"{DATA}/beside/top.sdc"}
    listing |= {"scenarios": {"signoff": {"spef_path": f"{DATA}/beside/top.spef"}}}
    (folder / "path.json").write_text(json.dumps(listing))
    return files[0].parent


def sources(root, stage, scenario):
    return {entry["source"] for entry in Workspace(root).manifest(stage, scenario)["labels"]["parasitics"]}


def test_a_path_files_spef_stays_with_route_and_dropping_leaves_nothing(tmp_path):
    root, case = tmp_path / "ws", small_case(tmp_path / "in")
    assert aieda("run", root, case, *QUICK, "--stage", "filler") == 0
    assert aieda("run", root, case, *QUICK[:1], *QUICK[3:], "--export", "circuitops", "--export-scenarios") == 0
    assert "spef" in sources(root, "route", "signoff") - sources(root, "route", None) - sources(
        root, "filler", "signoff"
    )
    folder = root / "output/iEDA/scenarios/signoff"
    assert (folder / "export/circuitops/route/net_properties.csv").is_file()
    assert aieda("run", root, "--direct", "--scenario", "none") == 0 and Workspace(root).scenarios("route") == []
    assert {path.parent.name for path in folder.rglob("*") if path.is_file()} == {"filler"}
    assert list(scenarios_of(load_design(case))) == ["signoff"]


@pytest.mark.slow
def test_a_sweep_has_them_in_its_index(tmp_path):
    small_case(tmp_path / "in")
    slowed(DATA / "beside/cells.lib", tmp_path, 10)
    designs = '[designs]\nlisted = "in"\nnamed = { folder = "in", scenarios = { slow = ["slow.lib"] } }\n'
    (tmp_path / "sweep.toml").write_text(f'output = "out"\nexport = ["none"]\npatch_size = 200\n{designs}')
    assert aieda("sweep", tmp_path / "sweep.toml", "--direct", "--workers", 1) == 0
    listed, named = read_index(tmp_path / "out").iter_rows(named=True)
    assert [each["name"] for row in (listed, named) for each in row["scenarios"]] == ["signoff", "slow"]
    slack = Workspace(tmp_path / "out/named").table("clock_timing", scenario="slow").collect()["setup_wns"].min()
    assert named["scenarios"][0]["setup_wns"] == pytest.approx(slack)
    assert named["worst_setup_wns"] == pytest.approx(min(slack, named["setup_wns"]))


@pytest.mark.parametrize(
    ("word", "expected"),
    [
        ("slow", "expected slow=FILE"),
        ("slow=", "expected the files of the scenario slow"),
        (f"../up={DATA}/beside/cells.lib", "cannot name a scenario"),
        (f"all={DATA}/beside/cells.lib", "cannot name a scenario"),
        (f"other={DATA}/top.def", "cannot have a DEF of its own"),
        ("slow=missing.lib", "no such file"),
    ],
)
def test_a_wrong_scenario_is_refused(tmp_path, capsys, word, expected):
    assert aieda("run", tmp_path / "ws", *written(tmp_path), "--scenario", word, *QUICK) == 2
    assert expected in capsys.readouterr().err and not (tmp_path / "ws").exists()


def test_two_corners_as_one_library_point_to_scenarios(tmp_path):
    with pytest.warns(match="see the argument `scenarios`"):
        load_design(*written(tmp_path), DATA / "beside/cells.lib", slowed(DATA / "beside/cells.lib", tmp_path, 10))


CORNERS = {
    "designs/nangate45-gcd": "platforms/nangate45/corners/*",
    "field/designs/ihp-counter": "platforms/ihp-sg13g2/corners/*",
    "field/designs/sky130A-clocking": "field/designs/sky130A-clocking/design.m*.spef.gz",
}


@pytest.mark.parametrize("case", CORNERS)
def test_real_corners_equal_separate_runs(shared, tmp_path, case):
    corners = dict(zip(("first", "second"), sorted(shared.glob(CORNERS[case])), strict=True))
    words = [word for name, file in corners.items() for word in ("--scenario", f"{name}={file}")]
    assert aieda("run", tmp_path / "ws", shared / case, *words, *QUICK) == 0
    for name, file in corners.items():
        assert_equals_a_separate_run(tmp_path / "ws", name, tmp_path, shared / case, file)
