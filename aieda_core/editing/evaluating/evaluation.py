"""Asking an evaluator all that a plan wants, and keeping the answers as figures, tables and maps."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.analysis.congestion import Grid
from aieda_core.base.arrays import Floats
from aieda_core.base.errors import one_of
from aieda_core.base.files import safe_name
from aieda_core.editing.arguments import Unanswerable
from aieda_core.editing.evaluating.plan import Plan
from aieda_core.editing.evaluator import Evaluator
from aieda_core.editing.maps import DIRECTIONS, MAPS
from aieda_core.tables.routing import ACE_PERCENTS
from aieda_core.tables.technology import IS_SIGNAL_LAYER
from aieda_core.tables.timing import CHECK

_BY_GCELL = ("overflow", "wire_density")  # the global route says nothing finer
_TIMING_TABLES = ("design", "pins", "instances", "cells", "endpoints", "clock_timing", "paths", "path_pins")


class Figure(NamedTuple):
    topic: str
    name: str
    value: float
    unit: str


class Picture(NamedTuple):
    stem: str  # of its files
    title: str
    unit: str
    grid: Grid
    values: Floats


class Evaluation:
    """Lengths are in µm and times in ns. What the plan names is required; anything else may be left out."""

    def __init__(self, evaluator: Evaluator, plan: Plan) -> None:
        self._evaluator, self._plan = evaluator, plan
        design = evaluator.table("design").row(0, named=True)
        self.design: str = design["name"]
        self.dbu: int = design["dbu"] or 1
        self.figures: list[Figure] = []
        self.pictures: list[Picture] = []
        self.net_lengths = evaluator.table("nets").select(net="name")
        self.timing: dict[str, pl.DataFrame] = {}
        self.left_out: dict[str, list[str]] = {}  # names by cause

        for model in evaluator.MODELS if plan.models is None else plan.models:
            with self._attempt(model, is_wanted=plan.models is not None):
                self._add_lengths(model)
        for name in MAPS if plan.maps is None else plan.maps:
            with self._attempt(name, is_wanted=plan.maps is not None):
                self._add_map(name)
        if any(picture.stem == "overflow" for picture in self.pictures):
            self._add_congestion()
        with self._attempt("timing", is_wanted=False):
            self._add_timing()

    @contextmanager
    def _attempt(self, name: str, is_wanted: bool) -> Iterator[None]:
        try:
            yield
        except Unanswerable as error:
            if is_wanted:
                raise Unanswerable(f"no {name}: {error}") from None
            self.left_out.setdefault(str(error), []).append(name)

    def _add_lengths(self, model: str) -> None:
        lengths = self._evaluator.net_length(model=model)
        if len(lengths) and np.isnan(lengths).all():
            raise Unanswerable("no net is placed")
        self.net_lengths = self.net_lengths.with_columns(pl.Series(f"{model}_um", lengths / self.dbu, nan_to_null=True))
        self.figures.append(Figure("wirelength", model, float(np.nansum(lengths)) / self.dbu, "µm"))

    def _add_map(self, name: str) -> None:
        evaluator, kind = self._evaluator, MAPS[one_of(name, "map", MAPS)]
        grid = evaluator.grid("gcells") if name in _BY_GCELL else evaluator.grid(self._plan.bins, self._plan.region)
        scale, unit = (self.dbu, "1/µm") if kind.unit == "1/DBU" else (1, kind.unit)
        whole = evaluator.map(name, grid) * scale
        self.pictures.append(Picture(name, kind.title, unit, grid, whole))
        if name.endswith("wire_density"):
            layers = evaluator.table("layers").filter(IS_SIGNAL_LAYER)["name"]
            parts = {layer: evaluator.map(name, grid, layer=layer) for layer in layers}
        else:
            parts = {way: evaluator.map(name, grid, direction=way) for way in DIRECTIONS if kind.has_layers}
        self.pictures += [
            Picture(f"{name}_{safe_name(part)}", f"{kind.title}, {part}", unit, grid, values)
            for part, values in parts.items()
            if part in DIRECTIONS or values.any()
        ]
        if len(known := whole[~np.isnan(whole)]):
            self.figures += [Figure("map", f"{name} {how}", getattr(known, how)(), unit) for how in ("mean", "max")]

    def _add_congestion(self) -> None:
        union = self._evaluator.table("congestion_summary").filter(direction="union").row(0, named=True)
        units = dict.fromkeys(["total_overflow", "max_overflow"], "tracks")
        units |= dict.fromkeys([*ACE_PERCENTS, "ace"], "demand / capacity")
        known = [name for name in units if union[name] is not None]
        self.figures += [Figure("global route", name, union[name], units[name]) for name in known]

    def _add_timing(self) -> None:
        self.timing = {name: self._evaluator.table(name) for name in _TIMING_TABLES}
        for clock in self.timing["clock_timing"].iter_rows(named=True):
            for check in CHECK.categories:
                for name in ("wns", "tns"):
                    if (seconds := clock[f"{check}_{name}"]) is not None:
                        self.figures.append(Figure("timing", f"{clock['clock']} {check} {name}", seconds * 1e9, "ns"))
        nets = self._evaluator.table("net_parasitics")
        for source, count in nets["source"].value_counts().sort("source").iter_rows():
            self.figures.append(Figure("timing", f"parasitics: {source}", count, "nets"))
