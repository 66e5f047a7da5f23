"""What only a new process shows: imports, compiling, and Prefect."""

import os
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import aieda_core
from support.building import example_kit
from support.designs import written
from support.needs import ROOT
from support.servers import (
    AIEDA,
    PATIENCE,
    PREFECT,
    STAGES,
    Api,
    descendants,
    eventually,
    held,
    own_prefect,
    programs,
    started,
    still_running,
)


def imported_by(*words):
    code = "import sys; from aieda_flows.cli import main; status = main(sys.argv[1:]); print(status, *sys.modules)"
    status, *modules = subprocess.check_output([sys.executable, "-c", code, *words], text=True).splitlines()[-1].split()
    assert status == "0"
    return set(modules)


def test_help_imports_neither_prefect_nor_numba():
    assert not imported_by("--help") & {"prefect", "numba"}


def test_a_second_run_does_not_import_numba(workspace, tmp_path):
    shutil.copytree(workspace, tmp_path / "ws")
    assert not imported_by("run", tmp_path / "ws", "--direct") & {"prefect", "numba"}


def test_compiling_is_announced_and_cached_outside_the_package(tmp_path):
    package = tmp_path / "site/aieda_core"
    shutil.copytree(Path(aieda_core.__file__).parent, package, ignore=shutil.ignore_patterns("__pycache__"))
    (package / "constant.py").write_text("VALUE = 1\n")
    (package / "probe.py").write_text(
        "from aieda_core.constant import VALUE\nfrom aieda_core.base.jit import kernel\n"
        "@kernel\ndef value():\n    return VALUE\n"
    )
    before = set(package.rglob("*"))

    def call(first="", **settings):
        command = [sys.executable, "-B", "-c", f"{first}from aieda_core.probe import value; print(value())"]
        environment = os.environ | {"AIEDA_CACHE_DIR": str(tmp_path / "cache")} | settings
        done = subprocess.run(command, cwd=package.parent, env=environment, capture_output=True, text=True, check=True)
        return done.stdout.strip(), "First run: compiling" in done.stderr

    assert [call(), call()] == [("1", True), ("1", False)]
    (package / "constant.py").write_text("VALUE = 2\n")
    assert call() == ("2", True)
    for damage in (lambda code: b"", lambda code: code[:-200] + bytes(200)):
        for path in (tmp_path / "cache").rglob("*.kernel"):
            path.write_bytes(damage(path.read_bytes()))
        assert call() == ("2", True)
    assert [call(NUMBA_CPU_NAME="generic"), call(NUMBA_CPU_NAME="generic")] == [("2", True), ("2", False)]
    assert call() == ("2", False)
    assert set(package.rglob("*")) == before
    read_only = "import tempfile; tempfile.TemporaryFile = lambda **_: open('/', 'w'); "  # root may write anywhere
    assert call(read_only) == ("2", False)


@pytest.fixture(scope="module")
def prefect_environment(tmp_path_factory):
    return own_prefect(tmp_path_factory.mktemp("prefect"))


def command(*words, environment, program=AIEDA, **options):
    return subprocess.run(
        [program, *words], env=environment, capture_output=True, text=True, timeout=PATIENCE, **options
    )


def messages(text):
    return [line for line in text.splitlines() if " s  " not in line and "First run" not in line]


def test_the_embedded_server_is_silent(tmp_path, prefect_environment):
    done = command("run", tmp_path / "ws", *written(tmp_path), "--patch-size", "99", environment=prefect_environment)
    assert done.returncode == 0 and "top at route" in done.stdout and messages(done.stderr) == []


def test_a_build_runs_through_prefect(example, tmp_path, prefect_environment):
    files = [*example_kit(example), example / "mac.sdc", example / "mac_route.v.gz"]
    options = ("--until", "place", "--set", "seed=3", "--export", "none")
    done = command("build", tmp_path / "ws", *files, *options, environment=prefect_environment)
    assert done.returncode == 0 and "mac at place" in done.stdout, done.stderr
    assert aieda_core.Workspace(tmp_path / "ws").manifest("place")["generated"]["parameters"]["seed"] == 3


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL], ids=["Ctrl-C", "killed"])
def test_the_embedded_server_ends_with_the_run(tmp_path, prefect_environment, number):
    words = ["run", tmp_path / "ws", *written(tmp_path)]
    with held(tmp_path / "ws"), started(AIEDA, *words, env=prefect_environment) as run:
        assert "Waiting for another run" in run.stderr.readline()
        processes = descendants(run)
        os.killpg(run.pid, number)
        said = run.communicate(timeout=PATIENCE)[1]
    if number == signal.SIGINT:
        assert run.returncode == 130 and said.count("\n") == 1 and "interrupted" in said
        assert still_running(processes) == []
    assert processes and eventually(lambda: not still_running(processes))


@pytest.fixture(scope="module")
def server(prefect_environment):
    """Prefect's own, as a user would start it. The last test kills it."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]

    def answers():
        assert process.poll() is None
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    words, api = ["--host", "127.0.0.1", "--port", str(port), "--no-ui"], Api(f"http://127.0.0.1:{port}/api")
    with started(PREFECT, "server", "start", *words, env=prefect_environment, stdout=None, stderr=None) as process:
        eventually(answers)
        environment = prefect_environment | {"PREFECT_API_URL": api.address}
        yield SimpleNamespace(process=process, api=api, environment=environment)


def last_run(api):
    wanted = {"start_time": {"is_null_": False}}
    return api.listed("flow_runs", flow_runs=wanted, sort="START_TIME_DESC", limit=1)[0]["id"]


def completed_stages(api, run):
    """With how often each was tried."""

    def completed():
        return [task for task in api.tasks(run) if task["state_type"] == "COMPLETED"]

    eventually(lambda: len(completed()) == len(STAGES))
    return {task["name"].partition("-")[0]: task["run_count"] for task in completed()}


def test_a_configured_server_gets_a_task_for_each_stage_and_the_artifact(tmp_path, server):
    environment = server.environment | {"PREFECT_RESULTS_PERSIST_BY_DEFAULT": "true"}
    done = command("run", tmp_path / "ws", *written(tmp_path), "--patch-size", "99", environment=environment)
    run = last_run(server.api)
    assert done.returncode == 0 and server.api.artifact(run).startswith(
        (tmp_path / "ws/report/top_route.md").read_text()
    )
    assert completed_stages(server.api, run) == dict.fromkeys(STAGES, 1)
    assert server.api.state(run)["data"] is None  # the workspace is the result; Prefect stores none


def test_bad_input_through_prefect_is_one_line_and_no_retry(tmp_path, server):
    files = written(tmp_path, top=("- u/s INV", "- u/s NAND"))
    done = command("run", tmp_path / "ws", *files, environment=server.environment)
    assert done.returncode == 2
    assert messages(done.stderr) == [f"aieda: error: {files[2]}:35: 1 cell (NAND) that no LEF defines"]
    run = last_run(server.api)
    failed = eventually(lambda: [task for task in server.api.tasks(run) if task["state_type"] == "FAILED"])
    assert [task["run_count"] for task in failed] == [1]


FLAKY_DISK = """
import errno, sys
from aieda_core.execution import stages
from aieda_flows.cli import main

faults = {"graph": OSError(errno.ESTALE, "Stale"), "export": OSError(f"as polars says it (os error {errno.EIO})")}
def run_stage(stage, run, sound=stages.run_stage):
    if stage in faults:
        raise faults.pop(stage)
    return sound(stage, run)
stages.run_stage = run_stage
sys.exit(main())
"""


def test_a_passing_fault_of_the_file_system_is_retried(tmp_path, server):
    words = ["-c", FLAKY_DISK, "run", tmp_path / "ws", *written(tmp_path)]
    assert command(*words, program=sys.executable, environment=server.environment).returncode == 0
    assert completed_stages(server.api, last_run(server.api)) == dict.fromkeys(STAGES, 1) | {"graph": 2, "export": 2}


def test_serving_on_a_configured_server_ends_on_sigterm_and_pauses_the_schedule(tmp_path, server):
    words = ["serve", "--watch", tmp_path, "--cron", "0 2 1 1 *"]
    with started(AIEDA, *words, env=server.environment) as serve:
        assert serve.stdout.readline().endswith(f" at {server.api.address.removesuffix('/api')}\n")
        watch = server.api.deployment("watch")
        assert [each["schedule"]["cron"] for each in watch["schedules"]] == ["0 2 1 1 *"] and not watch["paused"]
        eventually(lambda: server.api.deployment("watch")["last_polled"] != watch["last_polled"])
        (runner,) = programs(descendants(serve))
        serve.terminate()
        assert serve.wait(PATIENCE) == 0 and not still_running([runner]) and server.api.deployment("watch")["paused"]


def test_a_process_worker_runs_the_deployments_of_prefect_yaml(tmp_path, server):
    def prefect(*words, folder):
        environment = server.environment | {"PWD": str(folder)}
        done = command("--no-prompt", *words, program=PREFECT, environment=environment, cwd=folder)
        assert done.returncode == 0, done.stdout + done.stderr

    server.api.call("POST", "work_pools/", name="aieda", type="process")
    prefect("deploy", "--all", "--prefect-file", ROOT / "deployments/prefect.yaml", folder=tmp_path)
    watch = server.api.deployment("watch")
    assert not watch["paused"] and watch["schedules"][0]["active"]  # though `aieda serve` has left it paused
    assert watch["global_concurrency_limit"]["limit"] == 1 and len(watch["schedules"]) == 1
    assert watch["concurrency_options"]["collision_strategy"] == "CANCEL_NEW"
    assert f"Relative ones start at `{tmp_path}`" in server.api.deployment("sweep")["description"]
    server.api.call("POST", f"deployments/{watch['id']}/pause_deployment")

    written(tmp_path / "in")
    run = server.api.start("design", workspace="ws", files=["in"])
    prefect("worker", "start", "--pool", "aieda", "--run-once", folder=tmp_path.parent)
    assert server.api.ended(run)["type"] == "COMPLETED", server.api.log(run)
    assert server.api.artifact(run).startswith("# top at route")


@pytest.mark.parametrize("is_listening", [False, True], ids=["refused", "silent"])
def test_a_server_that_does_not_answer_is_one_line(tmp_path, prefect_environment, is_listening):
    with socket.socket() as closed:  # bound, so that nothing else can answer there
        closed.bind(("127.0.0.1", 0))
        if is_listening:
            closed.listen()
        address = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        environment = prefect_environment | {"PREFECT_API_URL": address, "PREFECT_CLIENT_MAX_RETRIES": "0"}
        done = command("run", tmp_path / "ws", *written(tmp_path), environment=environment)
    assert done.returncode == 1 and done.stderr.count("\n") == 1 and address in done.stderr


def test_a_server_that_dies_midway_is_one_line_and_the_results_are_kept(tmp_path, server):
    environment, workspace = server.environment | {"PREFECT_CLIENT_MAX_RETRIES": "0"}, tmp_path / "ws"
    with held(workspace) as lock, started(AIEDA, "run", workspace, *written(tmp_path), env=environment) as run:
        assert "Waiting for another run" in run.stderr.readline()
        server.process.kill()
        server.process.wait()
        lock.release()
        (line,) = messages(run.communicate(timeout=PATIENCE)[1])
    assert run.returncode == 1 and f"the Prefect server at {server.api.address} failed during the run" in line
    assert (workspace / "report/top_route.md").is_file()
