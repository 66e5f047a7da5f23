"""How each kind of user is told of an option."""

import ast
import re

import pytest

from aieda_core import Evaluator, InputError, InputWarning, load_design
from aieda_core.base.advice import DESIGN_FORM, PYTHON, SWEEP_FILE, WATCH_FORM, respelled
from support.designs import aieda, example_files
from support.needs import ROOT


@pytest.mark.parametrize(
    ("message", "in_a_sweep", "in_the_form"),
    [
        ("add --without spef,sdf", 'add `without = ["spef", "sdf"]`', "add spef, sdf under “without”"),
        ("add --stage all; or not", 'add `stage = "all"`; or not', "add all under “stage”; or not"),
        ("a larger --patch-size", "a larger `patch_size`", "a larger “Patch Size”"),
        ("see --export and --batch-size", "see `export` and `batch_size`", "see “Export” and “Batch Size”"),
        ("--force replaces them", "`aieda run --force` replaces them", "“force” replaces them"),
    ],
)
def test_a_flag_becomes_a_key_or_a_field(message, in_a_sweep, in_the_form):
    assert [respelled(message, who) for who in (None, SWEEP_FILE, DESIGN_FORM)] == [message, in_a_sweep, in_the_form]
    assert [respelled(in_a_sweep, SWEEP_FILE), respelled(in_the_form, DESIGN_FORM)] == [in_a_sweep, in_the_form]


@pytest.mark.parametrize("message", ["`aieda init --stage all` does", "net a--top", "/data/--rc/top.def", "--topmost"])
def test_commands_and_names_stay_as_they_are(message):
    assert respelled(message, SWEEP_FILE) == message


def test_every_flag_in_a_runs_messages_is_known():
    packages = ("analysis", "design", "exports", "formats", "pipeline", "steps", "vectors", "workspace")
    texts = [
        node.value
        for package in packages
        for path in (ROOT / "aieda_core" / package).rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str) and "--" in node.value
    ]
    assert len(texts) > 10
    for audience in (SWEEP_FILE, DESIGN_FORM, WATCH_FORM, PYTHON):
        left = (re.sub("`[^`]*`", "", respelled(text, audience)) for text in texts)
        assert [text for text in left if re.search(r"(^|[ (])--[a-z]{2}", text)] == []


def test_python_is_told_of_arguments_and_a_command_of_flags(example, tmp_path, capsys):
    (netlist := tmp_path / "two.v").write_text("module one; endmodule\nmodule other; endmodule\n")
    (sdc := tmp_path / "top.sdc").write_text("create_clock -period $::env(PERIOD) clk")
    with pytest.raises(InputError, match="the top module with the argument `top`"):
        load_design(netlist, example / "cells.lib")
    with pytest.warns(InputWarning), pytest.raises(InputError, match="with the argument `sdc_env` PERIOD=VALUE"):
        load_design(netlist, example / "cells.lib", sdc, top="one")
    evaluator = Evaluator(load_design(*example_files(example)))
    with pytest.warns(InputWarning, match="give `load_design` the kit's OpenRCX rules"):
        evaluator.table("net_parasitics")
    assert aieda("run", tmp_path / "ws", netlist, example / "cells.lib", "--direct") == 2
    assert "the top module with --top" in capsys.readouterr().err
