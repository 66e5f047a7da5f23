"""Making a workspace, its configuration files, and the results of other tools."""

import gzip
import json
import random
import re
import shutil

import pytest

from aieda_core import InputError, Workspace
from aieda_core.workspace.ieda import named_files
from support.designs import TEXTS, aieda, read_json, snapshot, written

QUICK = ("--direct", "--export", "none", "--patch-size", 200)


@pytest.fixture
def theirs(shared, tmp_path):
    """AiEDA's own example, without its thousands of vectors."""
    source = shared / "reference/aieda/sky130_gcd"
    for folder in ("config", "config/iEDA_config", "output/iEDA/result"):
        (tmp_path / "gcd" / folder).mkdir(parents=True)
        for file in (source / folder).glob("*.*"):
            shutil.copyfile(file, tmp_path / "gcd" / folder / file.name)
    return Workspace(tmp_path / "gcd")


def config_files(workspace):
    config = workspace.config
    return [config.workspace, config.flow, config.paths, config.parameters, *named_files(config.ieda).values()]


def leaves(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {key: leaf for name, item in items for key, leaf in leaves(item, (*path, name)).items()}


def add_result(root, name, text=TEXTS["top.def"], tool="iEDA"):
    (folder := root / "output" / tool / "result").mkdir(parents=True, exist_ok=True)
    (folder / name).write_bytes(gzip.compress(text.encode()))


def last_net(root, stage):
    return Workspace(root).table("nets", stage).collect()["name"][-1]


def test_init_makes_what_aieda_documents_and_reads(tmp_path):
    root = tmp_path / "ws"
    assert aieda("init", root, *written(root / "input"), "--steps", "place,route:qrouter", "--process-node", "n7") == 0
    assert {path.name for path in root.iterdir()} == {"analyse", "config", "input", "output", "report", "script"}
    assert {path.name for path in (root / "output/iEDA").iterdir()} == {"data", "feature", "result", "rpt", "vectors"}
    about = {"process_node": "n7", "version": "V1", "project": "top", "design": "top", "task": "run_eda"}
    assert read_json(root / "config/workspace.json") == {"workspace": about}
    assert read_json(root / "config/flow.json")["flow"] == [
        {"eda_tool": "iEDA", "step": "place", "state": "unstart", "runtime": ""},
        {"eda_tool": "qrouter", "step": "route", "state": "unstart", "runtime": ""},
    ]
    assert read_json(root / "config/iEDA_config/db_default_config.json")["INPUT"]["def_path"] == "../input/top.def"
    assert aieda("run", root, *QUICK) == 0
    made, ran, *_ = (root / "output/iEDA/data/log/workspace.log").read_text().splitlines()
    assert made.endswith("made the workspace for design top") and re.search(r"run route: .*design [\d.]+ s", ran)


def test_init_again_changes_only_what_is_given(theirs):
    before = snapshot(theirs.root / "config")
    assert aieda("init", theirs.root, "--set", "effort=high", "--set", "seeds=[1, 2]") == 0
    changed = {path.name for path, content in snapshot(theirs.root / "config").items() if before[path] != content}
    assert changed == {"parameter.json", "db_default_config.json"}
    assert list(read_json(theirs.config.parameters.path).items())[-2:] == [("effort", "high"), ("seeds", [1, 2])]
    assert aieda("init", theirs.root, "--steps", "place,check") == 0
    assert [(step.state, step.seconds) for step in theirs.config.flow.read().flow] == [
        ("success", 28),
        ("unstart", None),
    ]


@pytest.mark.parametrize(
    "words",
    [
        ["--steps", "place,PLACE"],
        ["--steps", "all"],
        ["--steps", ":yosys"],
        ["--steps", "place:../x"],
        ["--set", "placement_target_density=2"],
        ["--set", "cts_max_fanout=many"],
        ["--set", "nothing"],
        ["--like", "nowhere"],
        ["gone.lef"],
    ],
)
def test_a_bad_init_makes_nothing(tmp_path, words, capsys):
    assert aieda("init", tmp_path / "ws", *words) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1 and not (tmp_path / "ws").exists()


def test_a_template_gives_its_setup_but_not_its_states(theirs, tmp_path):
    (theirs.root / "script").mkdir()
    (theirs.root / "script/place.sh").write_text("theirs")
    made = Workspace.create(tmp_path / "ws", like=theirs.root, parameters={"cts_max_cap": 0.3})
    assert {step.state for step in made.config.flow.read().flow} == {"unstart"}
    assert read_json(made.config.ieda.cts.path) == read_json(theirs.config.ieda.cts.path) | {"max_cap": "0.3"}
    assert made.config.paths.read().sdc_path == str(theirs.root / "config/gcd.sdc")
    (made.root / "script/place.sh").write_text("mine")
    with pytest.raises(InputError, match="--force"):
        Workspace.create(made.root, like=theirs.root)
    assert (made.root / "script/place.sh").read_text() == "mine"


def test_every_file_of_aiedas_is_typed_and_survives_writing(theirs, tmp_path):
    files = config_files(theirs)
    assert {file.path for file in files} == set((theirs.root / "config").rglob("*.json"))
    assert all(file.path.is_file() for file in config_files(Workspace.create(tmp_path / "new")))
    for file in files[::-1]:  # path.json reaches the database's file, so that comes first
        before = file.path.read_bytes()
        file.write(file.read())
        assert file.path.read_bytes() == before
    ieda = theirs.config.ieda
    assert (ieda.cts.read().max_fanout, ieda.route.read().RT.thread_number) == (32, 50)
    assert [step.seconds for step in theirs.config.flow.read().flow[-3:]] == [6, 61, 8]


def test_a_change_touches_one_value(theirs):
    chance = random.Random(1)
    for file in named_files(theirs.config.ieda).values():
        expected = leaves(read_json(file.path))
        numbers = [
            path for path, value in expected.items() if type(value) in (int, float) and int not in map(type, path)
        ]
        for path in chance.sample(numbers, min(len(numbers), 5)):
            change = expected[path] = expected[path] + 1
            for key in path[::-1]:
                change = {key: change}
            file.update(**change)
            assert list(leaves(read_json(file.path)).items()) == list(expected.items())
    router, before = theirs.config.ieda.route, read_json(theirs.config.ieda.route.path)["RT"]
    content = router.read()
    content.RT.thread_number = 4
    router.write(content)
    router.update(RT={"-top_routing_layer": "met5"})
    assert read_json(router.path)["RT"] == before | {"-thread_number": "4", "-top_routing_layer": "met5"}


def test_unknown_keys_of_a_step_are_kept(tmp_path):
    file = Workspace.create(tmp_path).config.flow
    stored = {"flow": [{"note": None, "step": "place", "state": "Success", "time_limit": 9}], "owner": {"a": [1]}}
    file.path.write_text(json.dumps(stored))
    content = file.read()
    content.flow[0].runtime = "1:2:3"
    file.write(content)
    stored["flow"][0]["runtime"] = "1:2:3"
    assert json.dumps(read_json(file.path)) == json.dumps(stored) and file.read().flow[0].seconds == 3723


def test_every_unified_parameter_reaches_the_key_of_its_name(theirs):
    ieda = theirs.config.ieda
    for number, (name, old) in enumerate(read_json(theirs.config.parameters.path).items()):
        file = ieda.cts if name.startswith("cts_") else ieda.place
        before, value = leaves(read_json(file.path)), number + 1
        theirs.config.parameters.update(**{name: value})
        ((path, new),) = leaves(read_json(file.path)).items() - before.items()
        assert (path[-1], float(new), type(new)) == (name.partition("_")[2], value, type(old))


def test_a_bad_value_is_refused_and_one_in_the_file_can_be_corrected(tmp_path):
    file = Workspace.create(tmp_path, parameters={"mine": 1}).config.parameters
    content = file.read()
    content.cts_max_fanout = "many"
    for change in (lambda: file.write(content), lambda: file.update(mine=object())):
        with pytest.raises(InputError, match=r"parameter\.json"):
            change()
    assert read_json(file.path) == {"mine": 1}
    file.path.write_text('{"cts_max_fanout": "many", "mine": 1}')
    file.update(cts_max_fanout=8)
    assert read_json(file.path) == {"cts_max_fanout": "8", "mine": 1}


def test_the_paths_table_finds_what_a_run_writes(workspace):
    paths = Workspace(workspace).paths()
    of_tools = ("analyse", "script", "config.ieda", "data.", "step.", "result.verilog", "result.spef", "result.sdf")
    assert [name for name, path in paths.items() if not path.exists() and not name.startswith(of_tools)] == []
    assert Workspace(workspace).paths("PLACE")["vectors.tech"] == workspace / "output/iEDA/vectors/place/tech/tech.json"


def test_aiedas_workspace_opens_and_every_result_is_processed(theirs, shared, capsys):
    assert aieda("status", theirs.root) == 0
    assert re.search(r"vectorization +iEDA +success +0:01:01", capsys.readouterr().out)
    stages = ["floorplan", "CTS", "route"]  # three of the ten, to save time
    for file in (theirs.root / "output/iEDA/result").iterdir():
        if not any(stage in file.name for stage in stages):
            file.unlink()
    results = snapshot(theirs.root / "output/iEDA/result")
    words = ("run", theirs.root, *(shared / "platforms/sky130hs").glob("*lef*"), "--stage", "all", *QUICK)
    assert aieda(*words) == 2
    (error,) = capsys.readouterr().err.splitlines()
    listed = read_json(theirs.config.paths.path)
    assert all(name.lstrip("./") in error for name in (*listed["lib_paths"], "gcd.sdc", "gcd.spef"))
    assert aieda(*words, *error.partition("to go on without them, add ")[2].split()) == 0
    assert theirs.stages == stages
    for stage in theirs.stages:
        text = gzip.decompress(theirs.paths(stage)["result.def"].read_bytes())
        assert theirs.manifest(stage)["tables"]["instances"]["rows"] == int(re.search(rb"COMPONENTS (\d+)", text)[1])
    assert snapshot(theirs.root / "output/iEDA/result") == results


def test_a_design_stage_finds_its_result_and_strays_are_named(tmp_path, capsys):
    root = Workspace.create(tmp_path / "ws", *written(tmp_path)[:2], design="top").root
    assert aieda("run", root, "--stage", "all", *QUICK) == 2
    assert "no top_<step>.def.gz" in capsys.readouterr().err
    for name in ("top_place", "top_eco"):
        add_result(root, f"{name}.def.gz")
    add_result(root, "top_CTS.def.gz", tool="OpenROAD")
    assert aieda("run", root, "--stage", "place", *QUICK) == aieda("run", root, "--stage", "all", "--direct") == 0
    assert "1 result (top_eco.def.gz)" in capsys.readouterr().err
    assert aieda("run", root, "--stage", "all", "--tool", "OpenROAD", *QUICK) == 0
    assert (Workspace(root).stages, Workspace(root, "OpenROAD").stages) == (["place"], ["CTS"])
    assert Workspace(root).manifest()["settings"]["patch_size"] == 200
    assert aieda("run", root, tmp_path / "top.def", "--stage", "all", *QUICK) == 2


def test_all_stages_reads_the_input_and_not_its_copy_until_a_tool_replaces_that(tmp_path):
    root, files = tmp_path / "ws", written(tmp_path)
    assert aieda("run", root, *files, "--direct", "--patch-size", 200) == 0
    written(tmp_path, top=("lonely", "edited"))
    assert aieda("run", root, "--stage", "all", "--direct") == 0 and last_net(root, "route") == "edited"
    add_result(root, "top_route.def.gz", TEXTS["top.def"].replace("lonely", "from_the_tool"))
    assert aieda("run", root, "--stage", "all", "--direct") == 0 and last_net(root, "route") == "from_the_tool"


def test_paths_are_relative_exactly_for_files_inside_however_they_are_spelled(tmp_path, monkeypatch):
    written(tmp_path / "ws/input"), written(tmp_path / "kit")
    (tmp_path / "link").symlink_to("ws")
    monkeypatch.chdir(tmp_path / "ws")
    paths = Workspace.create(
        ".", "../kit/tech.lef", "../link/input/cells.lef", "../ws/input/top.def"
    ).config.paths.read()
    assert paths.tech_lef_path == str(tmp_path / "kit/tech.lef")
    assert (paths.lef_paths, paths.def_input_path) == (["../input/cells.lef"], "../input/top.def")
