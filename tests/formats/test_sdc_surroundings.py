"""What an SDC file sees of variables and of other folders."""

import json

import pytest

from aieda_core import InputError, Workspace, load_design
from aieda_core.base.errors import collect_warnings
from aieda_core.base.settings import Settings
from aieda_core.formats.results.sdc_variables import with_flow_variables
from support.designs import aieda
from support.timing_kit import LIBRARY_TEXT, Circuit

CLOCK = "create_clock -name c -period $::env(PERIOD) a\n"


@pytest.fixture
def folder(tmp_path):
    for name in ("design", "common"):
        (tmp_path / name).mkdir()
    (tmp_path / "design/top.v").write_text(Circuit(["a"], ["y"]).add("BUF", "u", A="a", Y="y").verilog())
    (tmp_path / "design/cells.lib").write_text(LIBRARY_TEXT)
    (tmp_path / "common/io.sdc").write_text("create_clock -name c -period 3 a\n")
    return tmp_path / "design"


def periods(folder, sdc, **options):
    (folder / "top.sdc").write_text(sdc)
    with collect_warnings() as warnings:
        return (load_design(folder, **options)["sdc_clocks"]["period"] * 1e9).round(6).to_list(), warnings


def test_only_the_given_variables_are_seen(folder, monkeypatch):
    monkeypatch.setenv("PERIOD", "7")
    assert periods(folder, CLOCK, sdc_env={"PERIOD": 2}) == ([2], [])
    with pytest.raises(InputError, match="`sdc_env` PERIOD=VALUE"):
        periods(folder, CLOCK)
    found, (warning,) = periods(folder, f"if {{[info exists ::env(PERIOD)]}} {{{CLOCK}}}")
    assert not found
    assert "env(PERIOD) is not set" in warning


@pytest.mark.parametrize(
    "sdc", ["if {[file exists ../common/io.sdc]} {source ../common/io.sdc}", "catch {source ../common/io.sdc}"]
)
def test_another_folder_warns_until_it_is_allowed(folder, sdc):
    found, (warning,) = periods(folder, sdc)
    assert not found
    assert "--sdc-folders" in warning
    assert periods(folder, sdc, sdc_folders=[folder.parent / "common"]) == ([3], [])


def test_a_file_sourced_through_a_variable_is_an_input_of_the_run(folder):
    common, workspace = folder.parent / "common", folder.parent / "ws"
    (folder / "top.sdc").write_text("source $::env(COMMON)/io.sdc\n")
    options = ("--sdc-env", f"COMMON={common}", "--sdc-env", "OTHER=a,b c", "--sdc-folders", common)
    assert aieda("run", workspace, folder, *options, "--direct", "--export", "none") == 0
    (common / "io.sdc").write_text("create_clock -name c -period 0 a\n")
    assert aieda("run", workspace, "--direct") == 0
    assert Workspace(workspace).table("sdc_clocks", stage="synthesis").collect()["period"].to_list() == [0]


def test_a_result_folder_supplies_values_that_the_user_may_override(folder):
    (folder / "top.sdc").write_text(CLOCK + "puts $::env(PORTS)$::env(FAST)$::env(NONE)")
    values = {"PERIOD": 4.5, "PORTS": ["a", "b c"], "FAST": True, "NONE": None, "UNREAD": 1}
    (folder / "resolved.json").write_text(json.dumps(values))
    settings = with_flow_variables(Settings(sdc_env="PERIOD=2"), [folder], [folder / "top.sdc"], None)
    assert settings.sdc_env == ("FAST=1", "PERIOD=2", "PORTS=a {b c}")
