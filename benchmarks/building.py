"""`aieda build`: the placer's speed and wirelength, and whole layouts beside OpenROAD's."""

import json
import tempfile
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl

from aieda_core import Workspace, load_design
from aieda_core.build.clock_tree.network import ClockNets
from aieda_core.build.kit import is_filler
from aieda_core.build.netlist import without_fillers
from aieda_core.editing.legalizing.legalizer import is_movable
from aieda_core.formats.kinds import Kind
from aieda_core.tables.schema import Tables
from analyses import LARGE
from measure import SHARED, Cost, Result, case_files, command_cost, sta_time
from tiler import tile

_DENSITY_ROWS = 8
_QUICKLY = ("--direct", "--export", "none")


def placing() -> Iterator[Result]:
    """The time is that of the step in a new process, with reading and writing its files."""
    for case, target in (("nangate45-aes", 1.5), ("sky130hd-riscv32i", None), (LARGE, 5)):
        cost, ours, theirs = _placed(case)
        yield Result(f"{case}: the step place", cost.seconds, f"sta, {LARGE}", sta_time(LARGE), target, cost.peak)
        print(f"  its HPWL is {ours / theirs:.3f} times OpenROAD's; the target is 1.05")


def placing_tiled() -> Iterator[Result]:
    with tempfile.TemporaryDirectory() as folder:
        tile(case_files(LARGE)[Kind.DEF][0], layout := Path(folder, "tiled.def"), 5, 2)
        seconds, peak = _place_alone(Path(folder, "ws"), LARGE, layout)
    yield Result(f"{LARGE} tiled ten times: place", seconds, "one tile", _placed(LARGE)[0].seconds, 15, peak, 8e9)


def quality() -> Iterator[Result]:
    """Build each netlist in its floorplan, and print its figures with OpenROAD's in brackets."""
    targets = {"nangate45-gcd": 2, "nangate45-aes": 20}
    for path in sorted(SHARED.glob("build/*/path.json")):
        with tempfile.TemporaryDirectory() as folder:
            seconds, peak = command_cost("build", folder, "--paths", path, *_QUICKLY)
            case, ours, theirs = path.parent.name, figures(Workspace(folder)), json.loads(path.read_text())["openroad"]
        yield Result(f"{case}: the whole build", seconds, f"sta, {LARGE}", sta_time(LARGE), targets.get(case), peak)
        print("  " + ", ".join(f"{name} {value:.6g} ({theirs.get(name, 0):g})" for name, value in ours.items()))


def factory() -> Iterator[Result]:
    """A sweep of 100 layouts of gcd, each with its three datasets."""
    design = json.dumps(str(SHARED / "build/nangate45-gcd/path.json"))
    grid = "[grid.parameters]\ncore_utilization = { from = 0.3, to = 0.7 }"
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder, "sweep.toml")
        file.write_text(f'output = "out"\nbuild = true\nsamples = 100\nexport = ["none"]\ndesigns = {design}\n{grid}\n')
        seconds, peak = command_cost("sweep", file, "--direct")
    yield Result("100 layouts of nangate45-gcd", seconds, f"sta, {LARGE}", sta_time(LARGE), 60, peak)


def figures(workspace: Workspace) -> dict[str, float]:
    """Return the figures of a build's last dataset, under the names that the references have."""
    tables = {name: workspace.table(name).collect() for name in workspace.manifest()["tables"] if "vector" not in name}
    instances, dbu, clock = tables["instances"], tables["design"]["dbu"][0], tables["clock_timing"].row(0, named=True)
    cells = instances.filter(~is_filler(tables)[instances["cell_id"].to_numpy()])
    latencies = tables["pin_timing"].filter(ClockNets(tables).is_register_pin)["arrival_late_rise"].to_numpy()
    return {
        "routed_length_um": tables["net_wirelength"]["routed"].sum() / dbu,
        "vias": tables["net_wirelength"]["via_count"].sum(),
        "cell_area_um2": _areas(cells).sum() / dbu**2,
        **{f"{name}_ns": clock[name] * 1e9 for name in ("setup_wns", "setup_tns", "hold_wns")},
        "clock_skew_ns": np.ptp(latencies) * 1e9,
        "slew_violations": tables["limit_violations"]["slew"].count(),
        "rule_violations": tables["violations"].height if "violations" in tables else 0,
    }


@cache
def _placed(case: str) -> tuple[Cost, float, float]:
    """Return the cost, and our HPWL and OpenROAD's."""
    files = case_files(case)
    with tempfile.TemporaryDirectory() as folder:
        cost = min(_place_alone(Path(folder, name), case, files[Kind.DEF][0]) for name in ("first", "second"))
        (placed,) = Path(folder, "first/output/aieda/result").glob("*.def.gz")
        ours, theirs = (_hpwl(load_design(*files[Kind.LEF], layout)) for layout in (placed, files[Kind.DEF][0]))
    return cost, ours, theirs


def _place_alone(workspace: Path, case: str, layout: Path) -> Cost:
    """Place a layout again, at the density of the case's own, without making a dataset."""
    files = case_files(case)
    density = _density(without_fillers(load_design(*files[Kind.LEF], *files[Kind.DEF])))
    given = (layout, *files[Kind.LEF], *files[Kind.LIBERTY], "--set", f"placement_target_density={density:.3f}")
    command_cost("init", workspace, *given, "--steps", "place:aieda")
    return command_cost(workspace, program=Path(__file__).with_name("steps_alone.py"))


def _density(tables: Tables) -> float:
    """Return how full the square of eight rows round a cell is, on average over the cells' area."""
    cells, side = tables["instances"].filter(is_movable(tables)), _DENSITY_ROWS * tables["design"]["row_height"][0]
    squares = cells.with_columns(area=_areas(cells)).group_by(pl.col("llx", "lly") // side).agg(pl.col("area").sum())
    shares = squares["area"].to_numpy() / side**2
    return float((shares**2).sum() / shares.sum())


def _areas(cells: pl.DataFrame) -> pl.Series:
    return (cells["urx"] - cells["llx"]) * (cells["ury"] - cells["lly"])


def _hpwl(tables: Tables) -> float:
    spans = pl.sum_horizontal(pl.col(axis).max() - pl.col(axis).min() for axis in "xy")
    return float(tables["pins"].drop_nulls("net_id").group_by("net_id").agg(length=spans)["length"].sum())
