"""Sweeps that build their layouts."""

import polars as pl
import pytest

from aieda_core import InputError, scan
from aieda_core.execution.sweeps.sampling import Span, chosen_points
from aieda_core.execution.sweeps.sweep_file import read_sweep
from aieda_core.tables.sweep import read_index
from support.building import example_kit
from support.designs import aieda
from support.needs import require_program

RTL = "module sum (input clk, input [5:0] a, output reg [5:0] s); always @(posedge clk) s <= s + a; endmodule\n"


def sweep_file(folder, example, top="", grid=""):
    (folder / "sum.v").write_text(RTL)
    files = ["sum.v", *map(str, example_kit(example))]
    head = f'output = "out"\nbuild = true\nexport = ["none"]\n{top}\nparameters = {{ clock = "clk", clock_period = 2 }}'
    (folder / "sweep.toml").write_text(f"{head}\n[designs]\nsum = {files}\n[grid.parameters]\n{grid}\n")
    return folder / "sweep.toml"


def test_each_sample_gives_three_datasets_and_all_share_their_synthesis(example, tmp_path):
    require_program("yosys")
    file = sweep_file(tmp_path, example, "samples = 3", "core_utilization = { from = 0.3, to = 0.6 }")
    assert aieda("sweep", file, "--direct", "--workers", "2") == 0
    index = read_index(tmp_path / "out")
    assert index["stage"].to_list() == ["place", "CTS", "route"] * 3 and index["same_layout_as"].null_count() == 9
    routed = index.filter(stage="route").sort("parameters.core_utilization")
    assert routed["die_area"].is_sorted(descending=True) and routed["violations"].to_list() == [0] * 3
    assert routed["parameters.core_utilization"].is_between(0.3, 0.6).all() and routed["routed_length"].min() > 0
    assert len({file.stat().st_ino for file in tmp_path.glob("out/*/output/aieda/result/sum_synthesis.v.gz")}) == 1
    assert "core_utilization" in (tmp_path / "out/index.html").read_text()
    assert scan(tmp_path / "out", "nets", stage="route").collect()["parameters.seed"].n_unique() == 3
    names = scan(tmp_path / "out", "instances").filter(pl.col("name").str.contains("_reg")).collect()["name"]
    assert names.value_counts()["count"].to_list() == [9] * 6

    assert aieda("sweep", file, "--direct") == 0
    assert read_index(tmp_path / "out")["steps_computed"].sum() == 0


def test_a_parameter_that_changes_nothing_gets_a_warning(example, tmp_path, capsys):
    require_program("yosys")
    assert aieda("sweep", sweep_file(tmp_path, example, 'stage = "place"', "macro_halo = [1, 2]"), "--direct") == 0
    assert "macro_halo changed nothing" in " ".join(capsys.readouterr().err.split())
    index = read_index(tmp_path / "out")
    assert index["same_layout_as"].to_list() == [None, index["workspace"][0]]
    assert index["parameters.macro_halo"].equals(pl.Series([1.0, 2.0]))


@pytest.mark.parametrize(
    ("top", "grid", "said"),
    [
        ("", "core_utilisation = [0.5]", r"sweep.toml:9: .*did you mean 'core_utilization'"),
        ("", "core_utilization = { from = 0.3, to = 0.8 }", "say how many to draw"),
        ("samples = 2", "core_utilization = { from = 0.3, to = 8 }", "less than or equal to 1"),
        ("samples = 2", "seed = { from = 3 }", "or a range such as"),
        ("samples = 0", "", "the number of runs"),
        ('stage = "plaec"', "", "did you mean 'place'"),
    ],
)
def test_a_mistake_is_told_before_anything_runs(example, tmp_path, top, grid, said):
    with pytest.raises(InputError, match=said):
        read_sweep(sweep_file(tmp_path, example, top, grid))


def test_draws_are_distinct_and_more_of_them_keep_the_first():
    grid = {"a": [1, 2, 3], "b": Span(1, 4), "c": Span(0.5, 0.75)}
    few, many = (list(chosen_points(grid, count, "seed")) for count in (5, 200))
    assert few == many[:5] != list(chosen_points(grid, 5, "other")) and len(set(map(repr, many))) == 200
    assert {point["b"] for point in many} == {1, 2, 3, 4} and all(0.5 <= point["c"] <= 0.75 for point in many)
    assert len(list(chosen_points({"a": [1, 2, 3], "b": [1, 2]}, 100, "seed"))) == 6
