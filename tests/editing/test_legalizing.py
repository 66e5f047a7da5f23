"""The legaliser and the placement check, against brute force and worked examples."""

from itertools import combinations

import numpy as np
import polars as pl
import pytest

from aieda_core import InputError
from aieda_core.base.geometry import SIDES
from aieda_core.editing.legalizing.checking import check_placement
from aieda_core.editing.legalizing.legalizer import legalize
from support.designs import example_files, load_quietly

SITE, ROW = 400, 3600
TALL = "MACRO TALL\n CLASS CORE ;\n SIZE 1.2 BY 7.2 ;\nEND TALL\nMACRO RAM\n CLASS BLOCK ;\n SIZE 3 BY 5 ;\nEND RAM\n"


@pytest.fixture
def placed(example, tmp_path):
    def load(components, rows=6, sites=40, more=""):
        site = load_quietly(*example_files(example, "place"))["sites"]["name"][0]
        lines = [
            f"ROW r{n} {site} 0 {n * ROW} {'FS' if n % 2 else 'N'} DO {sites} BY 1 STEP {SITE} 0 ;" for n in range(rows)
        ]
        items = "".join(f"- u{number} {component} ;\n" for number, component in enumerate(components))
        head = f"DESIGN top ;\nUNITS DISTANCE MICRONS 1000 ;\nDIEAREA ( 0 0 ) ( {sites * SITE} {rows * ROW} ) ;"
        sections = f"COMPONENTS {len(components)} ;\n{items}END COMPONENTS\n{more}END DESIGN\n"
        (tmp_path / "top.def").write_text("\n".join([head, *lines, sections]))
        (tmp_path / "more.lef").write_text(TALL)
        return load_quietly(example / "tech.lef", example / "cells.lef", tmp_path / "more.lef", tmp_path / "top.def")

    return load


def share_area(one, other):
    return one[0] < other[2] and other[0] < one[2] and one[1] < other[3] and other[1] < one[3]


def test_three_cells_on_one_place_part_evenly(placed):
    design = placed(["FILL2 + PLACED ( 4000 0 ) N"] * 3, rows=1)
    assert legalize(design)["llx"].to_list() == [3200, 4000, 4800]


def test_a_legal_placement_stays(example):
    design = load_quietly(*example_files(example))
    assert check_placement(design).is_empty()
    assert legalize(design).equals(design["instances"])


@pytest.mark.parametrize("seed", range(6))
def test_random_cells_end_on_free_sites(placed, seed):
    random = np.random.default_rng(seed)
    cells = ["TALL"] * 2 + ["FILL8"] * 5 + ["FILL4"] * 14 + ["FILL2"] * 16 + ["FILL1"] * 6 * seed
    loose = [f"{cell} + PLACED ( {random.integers(-900, 17000)} {random.integers(22000)} ) N" for cell in cells]
    blockage = "BLOCKAGES 1 ;\n- PLACEMENT RECT ( 0 100 ) ( 1900 4000 ) ;\nEND BLOCKAGES\n"
    design = placed(["RAM + FIXED ( 7100 8000 ) N + HALO 500 500 500 500", *loose], more=blockage)
    before = design["instances"].select(SIDES).rows()
    listed = check_placement(design).filter(fault="overlap").select("instance", "other").rows()
    pairs = combinations(range(len(before)), 2)
    assert set(listed) == {(f"u{a}", f"u{b}") for a, b in pairs if share_area(before[a], before[b])}

    legal = legalize(design)
    ram, *boxes = legal.select(SIDES).rows()
    assert ram == before[0]
    assert not any(
        share_area(*pair) for pair in combinations([*boxes, (6600, 7500, 10600, 13500), (0, 100, 1900, 4000)], 2)
    )
    assert all(
        x % SITE == 0 == y % ROW and 0 <= x < right <= 40 * SITE and 0 <= y < top <= 6 * ROW
        for x, y, right, top in boxes
    )
    assert legal["orientation"].to_list()[1:] == ["FS" if box[1] // ROW % 2 else "N" for box in boxes]
    assert legal["orientation"].to_list()[1:3] == ["N", "N"]  # the tall cells' rails
    assert check_placement(design | {"instances": legal}).is_empty()


def test_rows_can_be_filled_to_the_last_site(placed):
    cells = [f"FILL1 + PLACED ( 0 {n * ROW} ) N" for n in (0, 1) for _ in range(4)] + ["FILL8 + PLACED ( 3000 0 ) N"]
    design = placed(cells, rows=2, sites=8)
    assert check_placement(design | {"instances": legalize(design)}).is_empty()


def test_cells_that_do_not_fit_say_by_how_much(placed):
    with pytest.raises(InputError, match=r"120\.0% of the free sites"):
        legalize(placed(["FILL4 + PLACED ( 0 0 ) N"] * 3, rows=1, sites=10))


def test_each_kind_of_fault_is_named(placed):
    cells = [
        "+ UNPLACED",
        "+ PLACED ( 0 100 ) N",
        "+ PLACED ( 2100 0 ) N",
        "+ PLACED ( 4000 0 ) FS",
        "+ PLACED ( 8000 0 ) FN",
    ]
    blockage = "BLOCKAGES 1 ;\n- PLACEMENT RECT ( 8100 0 ) ( 9000 900 ) ;\nEND BLOCKAGES\n"
    faults = check_placement(placed([f"FILL2 {cell}" for cell in [*cells, "+ PLACED ( 15600 0 ) N"]], more=blockage))
    expected = ["unplaced", "off_row", "off_site", "orientation", "blocked", "off_row"]
    assert faults.sort("instance")["fault"].cast(pl.String).to_list() == expected
