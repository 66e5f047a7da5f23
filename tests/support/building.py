"""Building layouts in tests, and judging them with other code than made them."""

import subprocess

import polars as pl

from aieda_core import Workspace
from aieda_core.analysis.drc.analysis import check_rules
from aieda_core.editing.legalizing.checking import check_placement
from aieda_core.formats.source import read_bytes
from support.designs import aieda, load_quietly
from support.needs import require_program

QUICKLY = ("--direct", "--export", "none")

_EQUIVALENCE = """
{libraries}
read_verilog first.v; rename {top} first
read_verilog last.v; rename {top} last
proc; flatten; rename -hide w:* x:* %d w:*.IQ* %d; opt_clean -purge; async2sync; opt_expr -fine; opt_clean
equiv_make first last both; hierarchy -top both
equiv_struct; equiv_simple; equiv_induct -seq 1; equiv_status -assert
"""


def example_kit(example):
    return [example / name for name in ("tech.lef", "cells.lef", "cells.lib")]


def shared_kit(shared, name):
    """A platform's LEF, Liberty and RC files, without its memories."""
    files = sorted((shared / "platforms" / name).glob("*.*"))
    return [file for file in files if not file.name.startswith(("fakeram", "setRC"))]


def build(workspace, *words, **parameters):
    """Run `aieda build`, and return its exit status."""
    assignments = (word for name, value in parameters.items() for word in ("--set", f"{name}={value}"))
    return aieda("build", workspace, *words, *assignments, *QUICKLY)


def result(workspace, step, suffix="def"):
    (found,) = (workspace / "output/aieda/result").glob(f"*_{step}.{suffix}.gz")
    return found


def layout_at(workspace, step, kit):
    return load_quietly(*kit, result(workspace, step))


def assert_sound(workspace, step, kit):
    """The layout is legal, breaks no rule, and feeds every cell that draws power."""
    design = layout_at(workspace, step, kit)
    assert check_placement(design).rows() == []
    assert check_rules(design)["violations"].rows() == []
    drops = Workspace(workspace).table("instance_power", stage=step).filter(pl.col("leakage") > 0).collect()["ir_drop"]
    assert len(drops) and not drops.has_nulls()
    return design


def assert_equivalent(folder, libraries, top, first, last):
    """Yosys proves that two netlists with the same registers compute the same."""
    require_program("yosys")
    for name, file in {
        "first.v": first,
        "last.v": last,
        **{f"{n}.lib": file for n, file in enumerate(libraries)},
    }.items():
        (folder / name).write_bytes(read_bytes(file))
    reads = "\n".join(f"read_liberty -ignore_miss_func -ignore_miss_data_latch {n}.lib" for n in range(len(libraries)))
    (folder / "prove.ys").write_text(_EQUIVALENCE.format(libraries=reads, top=top))
    proof = subprocess.run(["yosys", "-q", "prove.ys"], cwd=folder, capture_output=True, text=True, timeout=600)
    assert proof.returncode == 0, proof.stdout[-500:] + proof.stderr[-500:]


def clock_latencies(workspace, stage, pin_pattern):
    """The clock's latency in ns at each register that has such a data pin."""
    paths, pins = (Workspace(workspace).table(name, stage=stage) for name in ("paths", "pins"))
    ends = paths.filter(check="hold").join(pins, left_on="end_pin_id", right_on="pin_id").unique("name")
    return ends.filter(pl.col("name").str.contains(pin_pattern)).collect()["capture_latency"] * 1e9
