"""Print the errors of timing, power and parasitics against the references: `python benchmarks/accuracy.py`."""

import tempfile
from pathlib import Path

import polars as pl

from aieda_core import Workspace
from measure import SHARED, command_cost, path_file

_PARTS = ("internal", "switching", "leakage")
_EXTRACTED = ("nangate45-aes", "sky130hd-riscv32i", "asap7-nvdla")
_CAPACITANCE = pl.col("ground_capacitance") + pl.col("coupling_capacitance")


def run(workspace: Path, case: str, *options: object) -> Workspace:
    command_cost("run", workspace, "--paths", path_file(case), "--direct", "--export", "none", *options)
    return Workspace(workspace)


def joined(ours: pl.LazyFrame, theirs: pl.DataFrame, name: str) -> pl.DataFrame:
    """Join by name, whatever its backslashes. The reference's columns end in `_right` where both have one."""
    plain = pl.col(name).str.replace_all("\\", "", literal=True)
    return ours.with_columns(plain).collect().join(theirs.with_columns(plain), on=name)


def timing_and_power(workspace: Workspace, reference: Path) -> str:
    """Return the median and worst errors of the pins outside the clock network, and the worst errors of power."""
    theirs = pl.read_csv(reference / "pins.csv.gz", infer_schema_length=None).filter(is_clock=0)
    pins = joined(workspace.table("pin_timing"), theirs, "pin")
    figures = [f"{pins.height:,} pins"]
    for quantity in ("arrival", "slew", "slack"):
        columns = [name for name in theirs.columns if name.startswith(quantity)]
        errors = pl.concat([(pins[name] - pins[f"{name}_right"]).abs() * 1e12 for name in columns]).drop_nulls()
        figures.append(f"{quantity} {errors.median():.2g} / {errors.max():.2g} ps")  # type: ignore[str-bytes-safe]

    cells = joined(workspace.table("instance_power"), pl.read_csv(reference / "instances.csv.gz"), "instance")
    totals = pl.max_horizontal((pl.sum(part) / pl.sum(f"{part}_right") - 1).abs() for part in _PARTS)
    total = pl.sum_horizontal(f"{part}_right" for part in _PARTS)
    each = (pl.sum_horizontal(_PARTS) / total - 1).abs().filter(total > 0).max()
    worst_total, worst_instance = cells.select(totals=100 * totals, each=100 * each).row(0)
    return ", ".join([*figures, f"power totals {worst_total:.1g} %", f"worst instance {worst_instance:.2g} %"])


def capacitances(workspace: Workspace) -> pl.LazyFrame:
    nets = workspace.table("net_parasitics").join(workspace.table("nets"), on="net_id")
    return nets.select("name", "resistance", capacitance=_CAPACITANCE)


def openrcx_values(folder: Path, case: str) -> pl.DataFrame:
    """Return each net's values from the design's SPEF, or without one from CircuitOps' published table."""
    if any(path_file(case).parent.glob("*.spef*")):
        return capacitances(run(folder / "spef", case)).collect()
    nets = pl.read_csv(SHARED / "reference/circuitops" / case / "net_properties.csv.gz", infer_schema_length=None)
    return nets.select(
        name="net_name", resistance="net_res", capacitance=(pl.col("net_cap") + pl.col("net_coupling")) * 1e-15
    )


def parasitics(workspace: Workspace, reference: pl.DataFrame) -> str:
    nets = joined(capacitances(workspace), reference, "name").filter(pl.col("capacitance_right") > 0)
    if nets["capacitance"].null_count() == nets.height:
        return "no values"
    capacitance, resistance = (
        (pl.col(name) / pl.col(f"{name}_right") - 1).abs() for name in ("capacitance", "resistance")
    )
    errors = nets.select(
        median=capacitance.median(),
        percentile_90=capacitance.quantile(0.9),
        total=pl.sum("capacitance") / pl.sum("capacitance_right") - 1,
        resistance_median=resistance.median(),
    )
    return ", ".join(f"{name} {100 * value:.1f} %" for name, value in errors.row(0, named=True).items())


def extraction(folder: Path, case: str) -> None:
    kit = case.split("-")[0]
    reference, platform = openrcx_values(folder, case), SHARED / "platforms" / kit
    command_cost("calibrate", run(folder / "donor", f"{kit}-gcd").root, "--out", folder / "calibration.json")
    for rc in (None, platform / "setRC.tcl", platform / "rcx_patterns.rules", folder / "calibration.json"):
        workspace = run(folder / "routed", case, "--without", "spef", *(("--rc", rc) if rc else ()))
        print(f"{case}, from {rc.name if rc else 'the LEF'}: {parasitics(workspace, reference)}", flush=True)

    placed = run(folder / "routed", case, "--stage", "place", "--rc", folder / "calibration.json")
    totals = (
        placed.table("net_parasitics", stage).select(_CAPACITANCE.sum()).collect() for stage in ("place", "route")
    )
    print(f"{case}, Steiner trees over routed wires: {next(totals).item() / next(totals).item():.2f}", flush=True)


def main() -> None:
    for reference in sorted((SHARED / "reference/opensta").iterdir()):
        with tempfile.TemporaryDirectory() as folder:
            print(f"{reference.name}: {timing_and_power(run(Path(folder), reference.name), reference)}", flush=True)
    for case in _EXTRACTED:
        with tempfile.TemporaryDirectory() as folder:
            extraction(Path(folder), case)


if __name__ == "__main__":
    main()
