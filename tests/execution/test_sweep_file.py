"""Reading sweep files, and sharing a machine. No design is run here."""

import random
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import pytest

from aieda_core import InputError, Settings
from aieda_core.execution.sweeps import resources
from aieda_core.execution.sweeps.points import DesignFiles, folder_name
from aieda_core.execution.sweeps.sweep_file import read_sweep
from aieda_core.formats.kinds import Kind
from aieda_core.tables.sweep import SETTINGS, read_index
from support.designs import aieda

EXAMPLE = """output = "datasets"
export = ["circuitops"]
[designs]
gcd = { paths = "gcd/path.json", stage = "route" }
[grid]
patch_size = [9, 18]
"""


def read(folder, text):
    (folder / "sweep.toml").write_bytes(text.encode())
    return read_sweep(folder / "sweep.toml")


@pytest.mark.parametrize("text", [EXAMPLE, "\ufeff" + EXAMPLE.replace("\n", "\r\n")])
def test_paths_are_relative_to_the_file(tmp_path, text):
    sweep = read(tmp_path, text)
    assert sweep.output == tmp_path / "datasets"
    assert [(point.design, point.source, point.stage, point.workspace, point.settings) for point in sweep.points] == [
        (
            "gcd",
            DesignFiles(tmp_path / "gcd/path.json"),
            "route",
            tmp_path / f"datasets/gcd,patch_size={size}",
            Settings(export=["circuitops"], patch_size=size),
        )
        for size in (9, 18)
    ]


def test_a_setting_that_is_a_flag_takes_true_and_false(tmp_path):
    sweep = read(tmp_path, 'output = "o"\ndesigns = ["a"]\n[grid]\nexport_scenarios = [true, false]')
    assert [point.settings.export_scenarios for point in sweep.points] == [True, False]


def test_a_tilde_is_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "home/chips/a").mkdir(parents=True)
    sweep = read(tmp_path, 'output = "~/out"\ndesigns = ["~/chips/*", "~nobody-here/b"]')
    assert sweep.output == tmp_path / "home/out"
    assert [point.source.path for point in sweep.points] == [tmp_path / "home/chips/a", tmp_path / "~nobody-here/b"]


def test_the_grid_is_a_product_and_a_design_overrides_it(tmp_path):
    text = """output = "o"
    scripts = true
    max_paths = 5
    [designs]
    a = "a"
    b = { files = ["b.def", "b.lef"], without = "spef,sdf", patch_size = 4, grid = { clock_period = [0, 1.5] } }
    [grid]
    patch_size = [9, 18, 9]
    export = ["none", ["spef", "aieda"]]
    parameters.effort = ["low", "high"]
    """
    points = read(tmp_path, text).points
    found = [
        (each.design, each.settings.patch_size, each.settings.clock_period, each.settings.export, each.parameters)
        for each in points
    ]
    shared = (((), ("aieda", "spef")), ({"effort": "low"}, {"effort": "high"}))
    expected = [*product("a", (9, 18), [None], *shared), *product("b", [4], (None, 1.5), *shared)]
    assert sorted(map(str, found)) == sorted(map(str, expected))
    assert len({point.workspace for point in points}) == 16
    assert {point.settings.max_paths for point in points} == {5}
    assert points[0].workspace.name == "a,effort=low,export=none,patch_size=9"
    assert points[-1].source == DesignFiles(None, (tmp_path / "b.def", tmp_path / "b.lef"), None, (Kind.SPEF, Kind.SDF))


def test_wildcards_name_the_designs(tmp_path):
    folder = tmp_path / "odd [1]"
    for name in ("r/p1/gcd/base", "r/p2/aes/base", "r/p2/aes/fast", "r/.hidden/x/base", "out/x", "[x]"):
        (folder / name).mkdir(parents=True)
    (folder / "r/p1/gcd/path.json").touch()
    (folder / "notes.txt").touch()

    def names(designs):
        return [point.design for point in read(folder, f'output = "out"\n{designs}').points]

    assert names('designs = "r/*/*/base"') == ["p1-gcd", "p2-aes"]
    assert names('designs = "*"') == ["[x]", "r"]
    assert names('designs = "[x]"') == ["[x]"]
    assert names('[designs]\nk = { paths = "**/path.json" }\nnone = "typo/*"') == ["k-r-p1-gcd", "none"]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"datasets"', "datasets", 1, "expected TOML"),
        ("[9, 18]", "[9, 18", 6, "expected TOML"),
        ('output = "datasets"', "", None, "expected the folder"),
        ('"datasets"', '"sweep.toml"', 1, "is not a folder"),
        ('"datasets"\nexport = ["circuitops"]', '"datasets"\nmax_paths = 99999999999999999999', 2, "less than"),
        ('"datasets"', "3", 1, "expected text"),
        ("export", "exports", 2, "did you mean export?"),
        ('"circuitops"', '"csv"', 2, "unknown format 'csv'"),
        ('export = ["circuitops"]', 'scripts = "yes"', 2, "true or false"),
        ('export = ["circuitops"]', "bin_rows = [1, 2]", 2, "under [grid]"),
        ('export = ["circuitops"]', "patch_size = 3", 6, "fixed value"),
        ('gcd = { paths = "gcd/path.json", stage = "route" }', "", 3, "at least one"),
        ("paths =", "path =", 4, "did you mean paths?"),
        ('paths = "gcd/path.json",', "", 4, "where the design is"),
        ('stage = "route"', "stage = 3", 4, "expected text"),
        ('stage = "route"', 'without = "spf"', 4, "expected some of"),
        ("[grid]", 'GCD = "x"\n[grid]', 5, "is taken"),
        ("[grid]", '[designs."a.b"]\nfolder = "x"\nmax_paths = -1\n[grid]', 7, "greater than or equal to 0"),
        ("patch_size", "patchsize", 6, "did you mean patch_size?"),
        ("[9, 18]", "9", 6, "a list"),
        ("[9, 18]", "[]", 6, "a list"),
        ("[9, 18]", "[9, 0]", 6, "greater than or equal to 1"),
        ("[9, 18]", "[true]", 6, "true or false"),
        ("patch_size = [9, 18]", "clock_period = [2e-9]", 6, "in ns"),
        ("patch_size = [9, 18]", "clock_period = [nan]", 6, "in ns"),
        ("patch_size", "parameters.effort", 6, "scripts = true"),
    ],
)
def test_a_mistake_is_told_with_its_line(tmp_path, old, new, line, cause):
    with pytest.raises(InputError) as raised:
        read(tmp_path, EXAMPLE.replace(old, new))
    assert (raised.value.path, raised.value.line) == (tmp_path / "sweep.toml", line)
    assert cause in raised.value.cause


def test_results_never_go_into_a_designs_own_folder(tmp_path):
    with pytest.raises(InputError, match="its own folder"):
        read(tmp_path, 'output = "."\n[designs]\ngcd = { paths = "gcd/path.json" }')


def test_bad_usage_writes_nothing(tmp_path, monkeypatch, capsys):
    file = tmp_path / "sweep.toml"
    assert aieda("sweep", file) == 2
    file.write_text(EXAMPLE)
    assert aieda("sweep", file, "--workers", 0) == 2
    monkeypatch.setitem(sys.modules, "prefect_dask", None)
    assert aieda("sweep", file, "--dask", "tcp://127.0.0.1:1") == 2
    assert "aieda-pipeline[dask]" in capsys.readouterr().err
    monkeypatch.setenv("AIEDA_MAX_SWEEP_RUNS", "1")
    assert aieda("sweep", file) == 2
    assert list(tmp_path.iterdir()) == [file]
    for path in (tmp_path, file):
        with pytest.raises(InputError, match="index"):
            read_index(path)


def test_different_points_never_share_a_folder():
    generator = random.Random(0)

    def text():
        return "".join(generator.choices(["a", ",", "=", "/", "..", "%2C", " ", "x" * 90], k=generator.randint(1, 3)))

    points = {(text(), text(), text()) for _ in range(3000)}
    names = {folder_name(design, {key: value}) for design, key, value in points}
    assert len(names) == len(points)
    assert all(len(name) < 200 and "/" not in name and not name.startswith(".") for name in names)


def test_the_index_has_every_setting():
    assert {column.name for column in SETTINGS} == set(Settings.model_fields)


@pytest.mark.parametrize(
    ("asked", "runs", "threads", "gigabytes", "expected"),
    [
        (None, 100, "", 64, (8, 1)),
        (None, 2, "", 64, (2, 4)),
        (3, 100, "", 64, (3, 2)),
        (None, 100, "4", 64, (2, 4)),
        (1, 100, "1", 64, (1, 1)),
        (8, 100, "", 0.1, (1, 8)),
    ],
)
def test_workers_and_threads_share_eight_cores(monkeypatch, asked, runs, threads, gigabytes, expected):
    monkeypatch.setattr(resources, "core_count", lambda: 8)
    monkeypatch.setenv("AIEDA_THREADS", threads)
    monkeypatch.setenv("AIEDA_SWEEP_MEMORY", str(int(gigabytes * 1e9)))
    assert resources.local_capacity(asked, runs)[:2] == expected


def test_runs_at_once_never_exceed_the_memory():
    budget, running, seen = resources.MemoryBudget(100), [], []

    def run(estimate):
        with budget.reserved(estimate):
            running.append(estimate)
            threading.Event().wait(0.002)
            seen.append(list(running))
            running.remove(estimate)

    with ThreadPoolExecutor(8) as threads:
        list(threads.map(run, random.Random(1).choices([10, 30, 60, 250], [8, 4, 2, 1], k=200)))
    assert all(sum(together) <= 100 or together == [250] for together in seen)
    assert [250] in seen and max(map(len, seen)) > 2
