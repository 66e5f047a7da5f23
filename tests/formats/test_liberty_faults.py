"""Bad Liberty files are refused with their file and line, and odd ones are read with a warning."""

import random
import re
from pathlib import Path

import pytest

from aieda_core.base.errors import InputError, collect_warnings
from aieda_core.formats.liberty.includes import included_files
from support.small_library import SMALL, edited, read

FAULTS = [  # a piece of the good library, what replaces it, and the complaint about that line
    ('"1ps"', '"1parsec"', "a unit"),
    ("(1, ff)", "(0, ff)", "a unit"),
    ("area : 2.5", "area : big", "a number"),
    ("area : 2.5", "area : 2 5", "a number"),
    ("area : 2.5", "area 2.5", "':' or '('"),
    ("area : 2.5", "area : ", "a value"),
    ("range (1, 4)", "range (1, 4", "')'"),
    ("range (1, 4)", "range (1)", "two numbers"),
    ("cell_rise (delay)", "cell_rise (other)", "template"),
    ('"4, 5, 6"', '"4, 5"', "2 x 3 values"),
    ('"4, 5, 6"', '"4, 5, x"', "numbers"),
    ('"1, 2, 3", "4, 5, 6"', '"1, 2", "3, 4", "5, 6"', "rows"),
    ('values ("9");', "", "no `values`"),
    ('"1, 2, 4"', '"1, 4, 2"', "increasing"),
    ("input_net_transition", "output_net_length", "one of"),
    ("!(A & B)", "!(A & B", "Boolean expression"),
    ("setup_rising", "setup_sideways", "one of"),
    ("pin (B) { direction : input; }", "pin (B) { }", "no `direction`"),
    ("pin (B) { direction : input; }", "pin (B);", "'{'"),
    ("pin (B)", "pin (B[99999999999999999999:0])", "AIEDA_MAX_BUS_BITS"),
    ("pin (D[0])", "pin (D[7])", "bits of the bus"),
    ("pair; direction : input", "triple; direction : input", "`type` group"),
    ("IQN, 2)", "IQN, 2000000)", "AIEDA_MAX_BUS_BITS"),
    ("IQN, 2)", "IQN)", "state variables"),
    ("area : 2.5;", "a () {" * 300, "AIEDA_MAX_NESTING"),
    ("area : 2.5;", "cell (INNER) { }", "braces"),
    ("area : 2.5;", "include_file (absent.lib);", "does not exist"),
    ("area : 2.5;", "include_file (cells.lib);", "includes itself"),
]


@pytest.mark.parametrize(("old", "new", "complaint"), FAULTS, ids=lambda text: text[:24])
def test_faults_name_their_line(old: str, new: str, complaint: str, tmp_path: Path) -> None:
    with pytest.raises(InputError, match=re.escape(complaint)) as caught:
        read(tmp_path, edited(old, new))
    assert (caught.value.path, caught.value.line) == (tmp_path / "cells.lib", SMALL[: SMALL.index(old)].count("\n") + 1)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [(SMALL + "}", "found '}'"), (SMALL[:-2], "cut off"), ("/* nothing */", "`library`"), ("a : b;", "`library`")],
    ids=["extra brace", "missing brace", "comment", "no library"],
)
def test_broken_structure(text: str, complaint: str, tmp_path: Path) -> None:
    with pytest.raises(InputError, match=complaint):
        read(tmp_path, text)


def test_a_fault_in_an_included_file_is_located_there(tmp_path: Path) -> None:
    (tmp_path / "part.lib").write_text("\n\narea : big;")
    with pytest.raises(InputError, match=r"part\.lib:3: expected a number"):
        read(tmp_path, edited("area : 2.5;", "include_file (part.lib);"))
    (tmp_path / "part.lib").write_text("include_file (cells.lib);")
    with pytest.raises(InputError, match=r"part\.lib:1: 'cells\.lib' includes itself"):
        read(tmp_path, edited("area : 2.5;", "include_file (part.lib);"))
    assert included_files(tmp_path / "cells.lib") == [tmp_path / "part.lib"]


def test_all_pairs_of_wide_buses_are_refused(tmp_path: Path) -> None:
    with pytest.raises(InputError, match="AIEDA_MAX_LIBRARY_ROWS"):
        read(tmp_path, edited("bit_from : 1", "bit_from : 9999", "related_pin : D", "related_bus_pins : D"))


@pytest.mark.parametrize(
    ("old", "new", "warning", "arcs"),
    [
        ('"A B"', '"A Z"', "NAND/Z", 5),
        ('related_pin : "A B";', "", "without a `related_pin`", 4),
        ('leakage_power_unit : "10nW";', "", "no `leakage_power_unit`", 6),
        ("nom_voltage : 10;", "delay_model : generic_cmos;", "generic_cmos", 6),
    ],
)
def test_gaps_give_a_warning(old: str, new: str, warning: str, arcs: int, tmp_path: Path) -> None:
    with collect_warnings() as warnings:
        assert len(read(tmp_path, edited(old, new))["lib_arcs"]) == arcs
    assert len(warnings) == 1
    assert warning in warnings[0]


def test_every_cut_is_refused(tmp_path: Path) -> None:
    for size in random.Random(2).sample(range(1, len(SMALL) - 1), 150):
        with pytest.raises(InputError) as caught:
            read(tmp_path, SMALL[:size])
        assert caught.value.line is not None


def mutated(rng: random.Random) -> str:
    """Mostly changes that leave the syntax whole, so that they reach the tables."""
    pieces = re.findall(r'[\w.!\[\]]+|"[^"]*"|\s+|.', SMALL)
    words = [index for index, piece in enumerate(pieces) if piece[0].isalnum() or piece[0] == '"']
    odd = ["", '""', "-1", "0", "1e308", "é", "D[1:0]", '","', "latch", "statetable", "bundle", *'(){}:;,"\\']
    for index in rng.sample(words, rng.randint(1, 3)):
        pieces[index] = rng.choice(odd) if rng.random() < 0.4 else pieces[rng.choice(words)]
    return "".join(pieces)


@pytest.mark.slow
def test_mutations_give_a_result_or_an_input_error(tmp_path: Path) -> None:
    rng, lines = random.Random(3), []
    with collect_warnings():
        for _ in range(80):
            try:
                read(tmp_path, mutated(rng))
            except InputError as error:
                lines.append(error.line)
    assert 0 < len(lines) < 80
    assert None not in lines
