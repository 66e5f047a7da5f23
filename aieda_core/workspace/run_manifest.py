"""The manifest: what a design stage's tables were made from."""

from collections.abc import Callable
from typing import Any

import polars as pl

from aieda_core.base.files import value_digest
from aieda_core.base.version import VERSION, source_digest
from aieda_core.formats import Kind
from aieda_core.tables.store import FORMAT_VERSION, scan_table
from aieda_core.workspace.run import Run


def design_name(run: Run) -> str:
    return scan_table(run.tables["design"].path).select("name").collect().item()


def _label_sources(run: Run) -> dict[str, Any]:
    """Return where each kind of label came from, or None, so that an estimate never passes for sign-off data."""
    tables = run.tables

    def rows(name: str, query: Callable[[pl.LazyFrame], pl.LazyFrame]) -> list[dict[str, Any]] | None:
        return query(scan_table(tables[name].path)).collect().to_dicts() if name in tables else None

    origin = ("source", "geometry")
    return {
        "parasitics": rows("net_parasitics", lambda nets: nets.group_by(origin).len("nets").sort(origin)),
        "delays": "timer" if "arc_timing" in tables else None,
        "circuitnet_delays": "sdf" if "sdf_delays" in tables else "timer" if "arc_timing" in tables else None,
        "activity": _activity(run) if "activity" in tables else None,
        "supply_sources": rows("supply_nets", lambda nets: nets.select(net="name", sources="sources")),
        "drc": None if "violations" not in tables else "report" if run.inputs.get(Kind.DRC) else "checked",
    }


def _activity(run: Run) -> dict[str, Any]:
    """Return whether activity is simulated, set by the SDC or guessed, and the share of pins that a file annotated."""
    pins = dict(scan_table(run.tables["activity"].path).group_by("source").len().sort("source").collect().rows())
    switching = sum(pins.values()) - pins.get("constant", 0)
    source = next((name for name in ("simulation", "sdc") if name in pins), "guess")
    about = {"source": source, "annotated_share": pins.get("simulation", 0) / max(switching, 1), "pins": pins}
    if "simulation" in run.tables:
        about |= scan_table(run.tables["simulation"].path).collect().row(0, named=True)
    return about


def manifest(run: Run) -> dict[str, Any]:
    """Return a run's manifest. It has no clock time, so the same inputs give the same manifest."""
    made = run.provenance
    return {
        "format_version": FORMAT_VERSION,
        "program": {"name": "aieda-pipeline", "version": VERSION, "source_sha256": source_digest()},
        "design": design_name(run),
        "tool": run.folders.tool,
        "stage": run.design_stage,
        "inputs": [
            {"kind": kind.value, "name": path.name, "sha256": digest}
            for kind, files in sorted(run.digests.items())
            for path, digest in files
        ],
        "settings": run.settings.model_dump(mode="json", exclude={"export", "export_scenarios", "batch_size"}),
        "labels": _label_sources(run),
        **({"generated": {"steps": made.steps, "parameters": made.parameters}} if made.steps else {}),
        "warnings": run.warnings,
        "steps": {outcome.name: outcome.key for outcome in run.outcomes if outcome.tables},
        "tables": {name: {"rows": table.rows, "sha256": table.digest} for name, table in sorted(run.tables.items())},
        **({"scenario": run.folders.scenario} if run.folders.scenario else {}),
        **({"scenarios": {name: _scenario(each) for name, each in run.scenarios.items()}} if run.scenarios else {}),
        **({"plugins": run.plugin_tables} if run.plugin_tables else {}),
    }


def _scenario(run: Run) -> dict[str, Any]:
    """Return what the design stage's manifest says of a scenario, which has a whole manifest of its own."""
    return {
        "figures": run.figures,
        "tables_sha256": value_digest({name: each.digest for name, each in run.tables.items()}),
    }
