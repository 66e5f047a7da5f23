"""Running a workspace's scripts."""

import gzip
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest

from aieda_core import Workspace
from aieda_core.execution.engines.flow import run_engines
from aieda_core.execution.engines.step import StepFailed
from aieda_core.workspace.folders import Folders
from aieda_core.workspace.run import Request
from support.designs import TEXTS, aieda, read_json, written
from support.needs import ROOT, require_program

QUICK = ("--direct", "--export", "none", "--patch-size", 200)
NOTE = 'echo "$AIEDA_STEP" >>"$AIEDA_WORKSPACE/ran"\n'
COPY = 'cp "$AIEDA_INPUT_DEF" "$AIEDA_OUTPUT_DEF"\n'
HANG = '(trap "" TERM; exec sleep 200) &\necho $! >"$AIEDA_WORKSPACE/child"\nwait\n'


@pytest.fixture
def root(tmp_path):
    root = tmp_path / "a $work space"
    Workspace.create(root, *written(root / "input"), steps=["place:one", "check:one", "route:two"])
    script(root, "place", 'sed s/lonely/placed/ "$AIEDA_INPUT_DEF" >"$AIEDA_OUTPUT_DEF"')
    script(root, "check", "")
    script(root, "route", COPY)
    return root


def script(root, step, text):
    (root / "script" / f"{step}.sh").write_text(NOTE + text)


def steps(root):
    return {step["step"]: step for step in read_json(root / "config/flow.json")["flow"]}


def change_step(root, name, **keys):
    flow = [step | keys if step["step"] == name else step for step in steps(root).values()]
    (root / "config/flow.json").write_text(json.dumps({"flow": flow}))


def ran(root, **options):
    """The steps whose scripts a flow starts."""
    (root / "ran").write_text("")
    run_engines(Request(Folders(root)), dataset_runner=lambda request: None, **options)
    return (root / "ran").read_text().split()


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


def child_has_ended(root):
    try:
        return Path(f"/proc/{int((root / 'child').read_text())}/stat").read_text().split()[2] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_each_result_is_kept_under_its_tool_and_becomes_a_design_stage(root):
    assert aieda("flow", root, *QUICK) == 0
    result = root / "output/two/result/top_route.def.gz"
    assert gzip.decompress(result.read_bytes()).decode() == TEXTS["top.def"].replace("lonely", "placed")
    assert Workspace(root).stages == ["place", "route"]
    assert Workspace(root).table("nets").collect()["name"][-1] == "placed"
    assert all(
        step["state"] == "success" and re.fullmatch(r"0:\d+:\d+", step["runtime"]) for step in steps(root).values()
    )
    assert aieda("flow", root, "--direct", "--set", "effort=2") == 0
    assert Workspace(root).manifest()["settings"]["patch_size"] == 200
    assert (root / "ran").read_text().split() == ["place", "check", "route"] * 2


def test_no_other_command_runs_a_script(root, tmp_path):
    assert aieda("init", root) == aieda("status", root) == aieda("run", root, *QUICK) == 0
    assert aieda("run", root, "--stage", "all", *QUICK) == aieda("init", tmp_path / "other", "--like", root) == 0
    assert not list(tmp_path.glob("*/ran"))


def test_a_script_gets_its_files_and_parameters(root, monkeypatch):
    monkeypatch.setenv("AIEDA_PARAMETER_STRAY", "1")
    (root / "script/check.sh").unlink()
    (root / "script/check.py").write_text(
        "import json, os\ntext = open(os.environ['AIEDA_INPUT_DEF']).read()\n"
        "got = {name[6:]: value for name, value in os.environ.items() if name[:6] == 'AIEDA_'}\n"
        "print(json.dumps(got | {'': text}))"
    )
    Workspace(root).config.parameters.update(remark="a $(b); 'c'", seeds=[1, 2], placement_target_density=0.5)
    ran(root)
    got = read_json(root / "output/one/data/log/step_check.log")
    assert got[""] == TEXTS["top.def"].replace("lonely", "placed")
    assert got["LEF_FILES"].split("\n") == [str(root / "input" / name) for name in ("tech.lef", "cells.lef")]
    assert (got["DESIGN"], got["TOOL"], got["INPUT_VERILOG"]) == ("top", "one", "")
    assert got["PARAMETERS"] == str(root / "config/parameter.json")
    assert {name[10:]: value for name, value in got.items() if name.startswith("PARAMETER_")} == {
        "REMARK": "a $(b); 'c'",
        "SEEDS": "[1,2]",
        "PLACEMENT_TARGET_DENSITY": "0.5",
    }


def test_a_failure_is_recorded_and_the_next_flow_resumes_there(root, capsys):
    script(root, "check", "echo no licence >&2; exit 3")
    assert aieda("flow", root, *QUICK) == 1
    log = root / "output/one/data/log/step_check.log"
    message = f"aieda: error: step check ended with exit status 3 (no licence); its log is {log}"
    assert capsys.readouterr().err.splitlines()[-1] == message
    assert [step["state"] for step in steps(root).values()] == ["success", "incomplete", "unstart"]
    assert "step check: ended with exit status 3" in (root / "output/iEDA/data/log/workspace.log").read_text()
    script(root, "check", "")
    assert ran(root) == ["check", "route"] and "error" not in steps(root)["check"]
    assert log.with_suffix(".previous").read_text() == "no licence\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('echo half >"$AIEDA_OUTPUT_DEF"; exit 1', "exit status 1"),
        ('touch "$AIEDA_OUTPUT_DEF"', "wrote neither"),
        ("kill -9 $$", "ended by signal 9"),
        ("#!/no/such/shell", "could not start /no/such/shell"),
    ],
)
def test_a_failed_step_leaves_its_last_result(root, text, cause):
    ran(root)
    before = (result := root / "output/two/result/top_route.def.gz").read_bytes()
    (root / "script/route.sh").write_text(text)
    with pytest.raises(StepFailed, match=cause):
        ran(root)
    assert result.read_bytes() == before and cause in steps(root)["route"]["error"]


def test_what_a_change_runs_again(root, capsys):
    everything = ["place", "check", "route"]
    change_step(root, "place", parameters=["placement_*"])
    assert (ran(root), ran(root)) == (everything, [])
    (root / "script/place.tcl").write_text("# a part of place, whose result stays the same")
    assert aieda("status", root) == 0
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines() if "out of date" in line] == ["place"]
    assert ran(root) == ["place"]
    (root / "script/common.sh").write_text("# any step may use this")
    assert ran(root) == everything
    Workspace(root).config.parameters.update(route_effort=2)
    assert ran(root) == ["check", "route"]
    written(root / "input", top=("( * 5000 )", "( * 4900 )"))
    assert ran(root) == everything
    (root / "config/two_config").mkdir()
    (root / "config/two_config/rules").write_text("strict")
    assert ran(root) == ["route"]
    (root / "output/one/result/top_place.def.gz").unlink()
    assert ran(root) == ["place"]
    assert ran(root, redo_from="CHECK") == ["check", "route"]
    change_step(root, "place", state="ignored")
    assert ran(root) == ["check", "route"]


def test_a_parameter_edited_by_hand_reaches_the_tools_file_before_its_step(root):
    change_step(root, "place", eda_tool="iEDA")
    script(root, "place", COPY + 'cat "$AIEDA_TOOL_CONFIG"')
    (root / "config/parameter.json").write_text('{"placement_target_density": 0.7}')
    assert aieda("flow", root, "--direct", "--patch-size", 200) == 0
    assert read_json(root / "output/iEDA/data/log/step_place.log")["PL"]["GP"]["Density"] == {"target_density": 0.7}
    assert ran(root) == []


def test_a_step_that_was_run_elsewhere_holds_until_an_earlier_one_runs(root):
    ran(root)
    change_step(root, "route", fingerprint=None)
    assert ran(root) == []
    change_step(root, "route", fingerprint=None)
    script(root, "place", COPY)
    assert ran(root) == ["place", "check", "route"]


def test_the_spef_of_another_routing_is_not_used(root):
    Workspace(root).config.paths.update(spef_path="old.spef")
    assert aieda("flow", root, *QUICK[:2], "spef", *QUICK[3:]) == 0
    shutil.copy(root / "output/iEDA/export/spef/route/top.spef", root)
    script(root, "route", COPY + 'cp "$AIEDA_WORKSPACE/top.spef" "$AIEDA_OUTPUT_SPEF"')
    assert aieda("flow", root, *QUICK) == 0
    assert "top_route.spef.gz" in [file["name"] for file in Workspace(root).manifest()["inputs"]]


@pytest.mark.parametrize(
    ("keys", "words", "cause"),
    [
        ({"script": "gone.sh"}, [], "no script for step route"),
        ({"script": "../input/top.def"}, [], "has to be under script/"),
        ({"step": "Place"}, [], "is taken"),
        ({"state": "done"}, [], "flow.2.state"),
        ({"time_limit": -1}, [], "flow.2.time_limit"),
        ({}, ["--time-limit", 0], "above 0 seconds"),
        ({}, ["--from", "CTS"], "no step 'CTS'"),
    ],
)
def test_a_bad_flow_is_refused_before_any_step(root, keys, words, cause, capsys):
    change_step(root, "route", **keys)
    assert aieda("flow", root, *words) == 2
    assert cause in capsys.readouterr().err and not (root / "ran").exists()


def test_the_time_limit_ends_all_that_the_script_started(root):
    script(root, "route", HANG)
    change_step(root, "route", time_limit=2)
    with pytest.raises(StepFailed, match="time limit of 2 s"):
        ran(root, time_limit=600)
    assert eventually(lambda: child_has_ended(root))
    assert Workspace(root).config.flow.read().flow[2].seconds >= 2


@pytest.mark.parametrize(
    ("stop", "status", "shown"), [(signal.SIGINT, 130, "was interrupted"), (signal.SIGKILL, -9, "was cut off")]
)
def test_the_script_ends_with_the_command(root, stop, status, shown, capsys):
    script(root, "route", HANG)
    code = "import signal as s; s.signal(s.SIGINT, s.default_int_handler)\n"  # a background job ignores it
    code += "from aieda_flows.cli import main; raise SystemExit(main())"
    with subprocess.Popen([sys.executable, "-c", code, "flow", root, "--direct"]) as process:
        has_started = eventually(lambda: (root / "child").is_file() and (root / "child").read_text())
        process.send_signal(stop)
    assert has_started and process.returncode == status and eventually(lambda: child_has_ended(root))
    assert aieda("status", root) == 0 and shown in capsys.readouterr().out
    script(root, "route", COPY)
    assert ran(root) == ["route"]


def test_an_archived_workspace_opens_and_runs_nothing_again(root, tmp_path):
    assert aieda("flow", root, *QUICK) == 0
    tables = Workspace(root).manifest()["tables"]
    shutil.rmtree(root / ".cache")
    shutil.unpack_archive(shutil.make_archive(tmp_path / "packed", "zip", root), tmp_path / "new")
    shutil.rmtree(root)
    assert Workspace(tmp_path / "new").table("nets").collect().height == tables["nets"]["rows"]
    assert ran(tmp_path / "new") == [] and aieda("run", tmp_path / "new", "--stage", "all", "--direct") == 0
    assert Workspace(tmp_path / "new").manifest()["tables"] == tables


def test_a_script_and_built_in_steps_take_the_example_to_a_routed_design(tmp_path):
    require_program("yosys")
    root = tmp_path / "a workspace"
    assert aieda("init", root, "--like", ROOT / "examples/engines") == aieda("flow", root, *QUICK) == 0
    workspace = Workspace(root)
    assert workspace.stages == ["synthesis", "place", "route"]
    mapped = re.findall(r"Number of cells: +(\d+)", workspace.paths("synthesis")["step.log"].read_text())[-1]
    assert {workspace.table("instances", stage).collect().height for stage in workspace.stages} == {int(mapped)}
    nets = workspace.table("nets").filter(pl.col("pin_count") > 1).collect()
    assert set(workspace.table("wiring").collect()["net_id"]) == set(nets["net_id"])


_THROUGH_PREFECT = """
import sys, time
from aieda_core import Settings
from aieda_flows.cli.orchestration import prefect_session
with prefect_session():
    from prefect.client.orchestration import get_client
    from aieda_flows.design import design_flow
    from aieda_flows.engines import engine_flow
    assert engine_flow(sys.argv[1], settings=Settings(export="none", patch_size=200)).stages == ["place", "route"]
    print(design_flow(sys.argv[1], stage="all", settings=Settings(patch_size=100)).manifest()["stage"])
    with get_client(sync_client=True) as client:
        for _ in range(300):
            done = {run.name for run in client.read_task_runs() if run.state and run.state.is_completed()}
            if done >= {"place", "check", "route"}:
                break
            time.sleep(0.2)
    print(*done)
"""


def test_each_step_is_a_prefect_task_and_the_design_flow_takes_all_stages(root, tmp_path):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    environment["PREFECT_HOME"] = str(tmp_path / "prefect")
    printed = subprocess.check_output([sys.executable, "-c", _THROUGH_PREFECT, root], env=environment, text=True)
    stage, tasks = printed.splitlines()
    assert stage == "route" and set(tasks.split()) >= {"place", "check", "route"}
    assert [Workspace(root).manifest(stage)["settings"]["patch_size"] for stage in ("place", "route")] == [100, 100]


@pytest.mark.parametrize("packing", ["zip", "tar"])
def test_a_script_gets_an_archived_input_unpacked(root, packing):
    (design,) = (root / "input").glob("*.def")
    archive = shutil.make_archive(design, packing, design.parent, design.name)
    Workspace.create(root, archive)
    script(root, "place", COPY)
    ran(root)
    assert gzip.decompress((root / "output/one/result/top_place.def.gz").read_bytes()) == design.read_bytes()
