"""Resistance and capacitance per length of each layer: the RC file's, else the LEF's."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.analysis.parasitics.by_rules import lone_wire
from aieda_core.base.arrays import Floats, Ints, flags, floats, ints
from aieda_core.base.errors import InputError, counted
from aieda_core.formats import CAPACITANCE_TERMS, COUPLING_TERMS, MetalRules, RcFile
from aieda_core.tables.schema import Tables
from aieda_core.tables.technology import IS_SIGNAL_LAYER

# Without a calibration. Both are round values that suit three open kits; docs/internals/parasitics.md has the errors.
_LONE_SHARE = 0.6  # of a setRC.tcl value, which is a mean over wires with their neighbours; the LEF's is a lone wire's
_NEIGHBOUR_RATIO = 1.25  # coupling to one neighbour a width away, over a lone wire's capacitance
_WIDTH_TOLERANCE = 0.15


class LayerRc(NamedTuple):
    """Of each layer, with lengths in DBU. NaN is unknown."""

    width: Floats  # the default one, for which the next two hold
    resistance: Floats  # Ω per length
    capacitance: Floats  # F per length
    area_capacitance: Floats  # F per area of a wire's extra width; 0 if unknown
    cut_resistance: Floats  # Ω


class CapacitanceModel(NamedTuple):
    """[term, layer], in F per DBU. NaN is unknown."""

    total: Floats  # by CAPACITANCE_TERMS
    coupling: Floats  # the part of it that goes to other signal nets, by COUPLING_TERMS


def layer_rc(tables: Tables, rc: RcFile | None) -> LayerRc:
    layers, metres = tables["layers"], metres_per_dbu(tables)
    width, square = floats(layers["width"]), floats(layers["resistance"])
    width[width <= 0] = np.nan
    is_routing = flags(layers["kind"] == "routing")
    area, edge = floats(layers["area_capacitance"]) * metres**2, floats(layers["edge_capacitance"]) * metres
    capacitance = np.nan_to_num(area * width) + 2 * np.nan_to_num(edge)
    values = LayerRc(
        width,
        np.where(is_routing, square / width, np.nan),
        np.where(is_routing & (capacitance > 0), capacitance, np.nan),
        np.nan_to_num(area),
        np.where(is_routing, np.nan, square),
    )
    if rc:
        if rc.calibration:
            widths = {name: layer.width for name, layer in rc.calibration.layers.items()}
            require_same_kit(widths, routing_widths(tables), rc.path)
        ids = layer_ids(layers, rc)
        for (name, quantity), value in rc.layers.items():
            getattr(values, quantity)[ids[name]] = value * metres
        for name, value in rc.cuts.items():
            values.cut_resistance[ids[name]] = value
        for layer, metal in _ruled_layers(tables, rc).items():
            values.capacitance[layer] = lone_wire(metal) * metres
            if metal.resistance > 0:
                values.resistance[layer] = metal.resistance * metres
    return values


def _ruled_layers(tables: Tables, rc: RcFile) -> dict[int, MetalRules]:
    """Return a rule file's tables by layer. It names no layers, so only their widths tell its kit."""
    stack = tables["layers"].filter(IS_SIGNAL_LAYER).with_row_index("number", 1)
    stack = stack.filter(pl.col("number").is_in(list(rc.rules)))
    ratios = floats(stack["width"]) * metres_per_dbu(tables) / [rc.rules[number].width for number in stack["number"]]
    if 2 * len(apart := stack["name"].filter(abs(ratios - 1) > _WIDTH_TOLERANCE)) > stack.height:
        raise InputError(f"it is of another kit: the wire width differs on {counted('layer', apart)}", rc.path)
    return {layer: rc.rules[number] for layer, number in stack["layer_id", "number"].rows()}


def capacitance_model(tables: Tables, values: LayerRc, rc: RcFile | None) -> CapacitanceModel:
    """Return the calibration's, else the per-length values with a fixed ratio for what neighbours add."""
    names = tables["layers"]["name"]
    if not (rc and rc.calibration):
        is_mean = np.array([bool(rc and (name, "capacitance") in rc.layers) for name in names], np.bool_)
        return uncalibrated_model(values.capacitance * np.where(is_mean, _LONE_SHARE, 1.0))
    total, coupling = (np.full((len(terms), len(names)), np.nan) for terms in (CAPACITANCE_TERMS, COUPLING_TERMS))
    for name, layer in rc.calibration.layers.items():
        total[:, names.index_of(name)] = [layer.terms[term] for term in CAPACITANCE_TERMS]
        if layer.coupling_terms:
            coupling[:, names.index_of(name)] = [layer.coupling_terms[term] for term in COUPLING_TERMS]
    return CapacitanceModel(total * metres_per_dbu(tables), coupling * metres_per_dbu(tables))


def uncalibrated_model(lone_wire: Floats) -> CapacitanceModel:
    """Return a model from each layer's capacitance per length without neighbours."""
    ratios = {"length": 1.0, "near": _NEIGHBOUR_RATIO}
    weights = ([ratios.get(term, 0.0) for term in terms] for terms in (CAPACITANCE_TERMS, COUPLING_TERMS))
    return CapacitanceModel(*(np.outer(of_terms, lone_wire) for of_terms in weights))


def routing_widths(tables: Tables) -> dict[str, float | None]:
    """Return the default width of each routing layer, in m."""
    layers = tables["layers"].filter(kind="routing")
    return dict(zip(layers["name"], layers["width"] * metres_per_dbu(tables), strict=True))


def require_same_kit(theirs: Mapping[str, float | None], ours: Mapping[str, float | None], path: Path) -> None:
    """Refuse values of another kit, by the layers' `routing_widths`. `theirs` belongs to `path`, and may be rounded."""
    if apart := sorted(theirs.keys() ^ ours.keys()):
        raise InputError(f"it is of another kit: only one of the two has {counted('routing layer', apart)}", path)
    if apart := [name for name in ours if not math.isclose(ours[name] or 0, theirs[name] or 0, rel_tol=0.03)]:
        raise InputError(f"it is of another kit: the wire width differs on {counted('layer', apart)}", path)


def cut_counts(tables: Tables) -> Ints:
    """Return the number of cuts of each via definition, which is at least 1."""
    cut_layer, shapes = ints(tables["vias"]["cut_layer_id"]), tables["via_shapes"]
    via = ints(shapes["via_id"])
    return np.bincount(via[ints(shapes["layer_id"]) == cut_layer[via]], minlength=len(cut_layer)).clip(1)


def via_resistances(tables: Tables, values: LayerRc, rc: RcFile | None) -> Floats:
    """Return each via definition's resistance: from the RC file's cut, or the LEF's via, or the LEF's cut; else NaN."""
    cut_layer, stated = ints(tables["vias"]["cut_layer_id"]), floats(tables["vias"]["resistance"])
    overridden = np.flatnonzero(tables["layers"]["name"].is_in(list(rc.cuts) if rc else []))
    by_cuts = np.append(values.cut_resistance, np.nan)[cut_layer] / cut_counts(tables)
    return np.where(np.isnan(stated) | np.isin(cut_layer, overridden), by_cuts, stated)


def metres_per_dbu(tables: Tables) -> float:
    return 1e-6 / tables["design"]["dbu"][0]


def layer_ids(layers: pl.DataFrame, rc: RcFile) -> dict[str, int]:
    on_wires = [name for given in rc.wires.values() if isinstance(given, list) for name in given]
    names = [*(name for name, _ in rc.layers), *rc.cuts, *on_wires]
    ids = {name: layer for layer, name in enumerate(layers["name"])}
    if unknown := [name for name in names if name not in ids]:
        raise InputError(f"it names {counted('layer', unknown)} that no LEF defines", rc.path)
    return ids
