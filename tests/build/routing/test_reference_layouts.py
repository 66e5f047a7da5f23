"""Placements of other tools, routed again and held against their wires.

Given cases as arguments, such as designs/asap7-gcd, this file prints the figures of docs/internals/place-and-route.md.
"""

import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from aieda_core import Evaluator, load_design
from aieda_core.analysis.drc.analysis import check_rules
from aieda_core.analysis.global_route.resources import routing_resources
from aieda_core.analysis.global_route.usage import real_usage
from aieda_core.build.routing.router import route_design
from aieda_core.design.wiring import routed_lengths
from aieda_core.formats.def_.writer import write_def
from aieda_core.formats.kinds import Kind
from aieda_core.workspace.path_file import read_path_file
from support.needs import ROOT
from support.routed import klayout_faults

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.base.errors.InputWarning")


def compared(case, folder):
    files = read_path_file(case / "path.json")
    rules = files[Kind.LEF][0].with_name("rcx_patterns.rules")
    others = [*files[Kind.LEF], *files[Kind.LIBERTY], *files[Kind.SDC], *[rules] * rules.exists()]
    theirs = load_design(*files[Kind.DEF], *others)
    write_def(dict(theirs) | {"wiring": route_design(theirs)}, folder / "routed.def")
    ours = load_design(folder / "routed.def", *others)
    (length, vias), (their_length, their_vias) = (
        routed_lengths(design["wiring"]).select(pl.sum("routed", "via_count")).row(0) for design in (ours, theirs)
    )
    tiles, their_tiles = map(wire_per_tile, (ours, theirs))
    arrivals, their_arrivals = map(endpoint_arrivals, (ours, theirs))
    return {
        "violations": check_rules(ours)["violations"].height,
        "klayout": dict(klayout_faults(ours, [folder / "routed.def", *files[Kind.LEF]])),
        "length": length / their_length,
        "vias": vias / their_vias,
        "correlation": np.corrcoef(tiles[their_tiles > 0], their_tiles[their_tiles > 0])[0, 1],
        "arrival_error": np.quantile(abs(arrivals - their_arrivals), 0.95) / their_arrivals.max(),
    }


def wire_per_tile(design):
    lengths = real_usage(design, routing_resources(design)).length.sum(axis=(0, 1))
    for axis, size in enumerate(lengths.shape):
        lengths = np.add.reduceat(lengths, np.arange(0, size, 3), axis)
    return lengths


def endpoint_arrivals(design):
    timing = Evaluator(design).table("pin_timing").filter("is_endpoint").sort("pin")
    return timing.select(pl.max_horizontal("^arrival_late_.*$")).drop_nulls().to_series().to_numpy()


@pytest.mark.parametrize(
    "case", ["designs/nangate45-gcd", "designs/sky130hd-gcd", "designs/asap7-gcd", "field/designs/ihp-counter"]
)
def test_the_wires_are_clean_and_like_openroads(shared, tmp_path, case):
    figures = compared(shared / case, tmp_path)
    assert (figures["violations"], figures["klayout"]) == (0, {})
    assert figures["length"] <= 1.05
    assert figures["vias"] <= 1.25
    assert figures["correlation"] >= 0.95
    assert figures["arrival_error"] <= 0.03


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for name in sys.argv[1:]:
        with tempfile.TemporaryDirectory() as scratch:
            print(name, compared(ROOT.parent / "shared" / name, Path(scratch)), flush=True)
