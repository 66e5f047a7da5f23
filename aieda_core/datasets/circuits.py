"""Telling which layouts are of one circuit or in one kit, and keeping a circuit on one side of a split."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import pyarrow.compute as pc

from aieda_core.base.errors import InputError, counted
from aieda_core.base.files import value_digest
from aieda_core.datasets.sources import find_workspaces
from aieda_core.datasets.stage import Stage, choice_code
from aieda_core.tables.technology import SUPPLY_USES


def circuit_id(stage: Stage) -> str:
    """Return a digest of what no layout changes: the signal ports' names and the number of registers."""
    if "circuit_id" in stage.manifest:  # of a published run, which may lack the tables
        return stage.manifest["circuit_id"]
    is_signal = ~np.isin(stage.ids("ports", "use")[0], [choice_code("ports", "use", use) for use in SUPPLY_USES])
    ports = pc.replace_substring(stage.read("ports", ["name"])["name"].filter(is_signal), "\\", "").to_pylist()
    registers = (stage.ids("cells", "is_sequential")[0] == 1)[stage.ids("instances", "cell_id")[0]].sum()
    return value_digest([sorted(ports) or stage.design, int(registers)])[:16]


def kit_id(stage: Stage) -> str:
    """Return an id of the process kit. Designs with the same routing layers count as one kit."""
    if "kit_id" in stage.manifest:
        return stage.manifest["kit_id"]
    is_routing = stage.ids("layers", "kind")[0] == choice_code("layers", "kind", "routing")
    layers, dbu = stage.read("layers", ["name", "width"]).filter(is_routing), int(stage.ids("design", "dbu")[0][0])
    return value_digest([(layer["name"], (layer["width"] or 0) / dbu) for layer in layers.to_pylist()])[:16]


def circuits_of(stages: Iterable[Stage]) -> dict[str, str]:
    """Return each design's circuit, which is named after the first of its designs.

    Designs are one circuit if they have the same name or `circuit_id`. Joining too many costs data, but leaks nothing.
    """
    circuits: dict[str, str] = {}
    first_with: dict[str, str] = {}
    for stage in stages:
        circuits.setdefault(stage.design, stage.design)
        twin = first_with.setdefault(circuit_id(stage), stage.design)
        kept, dropped = sorted((circuits[stage.design], circuits[twin]))
        if kept != dropped:
            circuits = {design: kept if circuit == dropped else circuit for design, circuit in circuits.items()}
    return circuits


def held_out(circuits: dict[str, str], test: float | str | Iterable[str], seed: int = 0) -> set[str]:
    """Return the designs to test on: all of a share of the circuits, or of the named designs' circuits."""
    if isinstance(test, float | int):
        if not 0 < test < 1:
            raise InputError(f"the test side's share must lie between 0 and 1, not {test}")
        names = sorted(set(circuits.values()))
        count = min(max(round(test * len(names)), 1), len(names) - 1)
        held = {names[number] for number in np.random.default_rng(seed).permutation(len(names))[:count]}
    else:
        named: Sequence[str] = [test] if isinstance(test, str) else list(test)
        if unknown := set(named) - circuits.keys():
            raise InputError(f"no design {min(unknown)!r} among the {counted('design', sorted(circuits))}")
        held = {circuits[design] for design in named}
    return {design for design, circuit in circuits.items() if circuit in held}


def training_and_test(
    workspaces: Sequence[str], test: Sequence[str], stage: str | None, tool: str
) -> tuple[list[Stage], list[Stage]]:
    """Return the two sides of a training run. An entry of `test` is a location, or else a design among `workspaces`."""
    found = find_workspaces(workspaces, tool)
    stages = [Stage(each.workspace, stage) for each in found]
    designs = {name: run.design for each, run in zip(found, stages, strict=True) for name in (each.design, run.design)}
    named = {word for word in test if word in designs and not Path(word, "output").is_dir()}
    held = held_out(circuits_of(stages), [designs[word] for word in named]) if named else set()
    training, tests = ([run for run in stages if (run.design in held) == side] for side in (False, True))
    if not training:
        raise InputError("all workspaces are of the circuits to test on; add others to train on")
    if places := [word for word in test if word not in named]:
        tests += [Stage(each.workspace, stage) for each in find_workspaces(places, tool)]
    return training, tests
