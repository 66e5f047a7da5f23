"""What a net that is not routed yet will probably get: its layers, its neighbours and its vias.

Each track near a wire is taken by chance, so that metal covers a certain share of the area. By Rent's rule that grows
slowly with the size of the design. It does not depend on the placement, so moving a cell changes the values of no
nets but its own.
"""

from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.analysis.parasitics.by_rules import REACH, diagonal_coupling, runs_by_gap, side_values
from aieda_core.analysis.parasitics.layers import LayerRc, capacitance_model, layer_ids, metres_per_dbu, via_resistances
from aieda_core.analysis.parasitics.source import sums
from aieda_core.base.arrays import Floats, Ints, flags, floats, ints
from aieda_core.formats import AXES, CAPACITANCE_TERMS, COUPLING_TERMS, NET_KINDS, RcFile, Rules
from aieda_core.tables.schema import Tables
from aieda_core.tables.technology import IS_SIGNAL_LAYER, SUPPLY_USES

# Round values from routed designs of 70 to 150,000 pins on five kits; docs/reference/accuracy.md has the errors.
_PIN_DOUBLINGS = (6, 10, 16)  # the designs' pin counts, as powers of 2, between which the next three grow
_METAL_SHARE = (0.085, 0.118, 0.18)
_CLIMB = (0.05, 0.1, 0.45)  # wire on a layer, over that on the next lower one of its direction
_DETOUR = (1.02, 1.03, 1.08)  # routed length over Steiner length
_CROWDING = 0.18  # of the cells' own metal on a layer, such as rails, the part that acts like more wires
_FULLEST = 0.7  # share of a layer's tracks that are taken
_ENDS = 0.045  # the term `ends`, per length
_TRACKS_AWAY = np.arange(1, 25)


class WireRc(NamedTuple):
    """For wires without a route: of each net, a row along x and a row along y. NaN is unknown."""

    resistance: Floats  # Ω per DBU
    capacitance: Floats  # F per DBU, ground plus coupling
    coupling: Floats  # F per DBU
    via_resistance: Floats  # Ω for each pin of a net that runs that way


def wire_rc(tables: Tables, values: LayerRc, rc: RcFile | None) -> WireRc:
    """Return each net's values per length of its Steiner tree.

    Numbers that `set_wire_rc` states hold as they are. A layer that it names gives the resistance alone, since the
    capacitance of one layer's wires is not that of the mix which a router takes.
    """
    layers, nets = tables["layers"], tables["nets"]
    # In whole doublings, so that an edit of the netlist hardly ever changes it.
    size = int(nets.filter(~pl.col("use").is_in(SUPPLY_USES).fill_null(False))["pin_count"].sum()).bit_length() - 1
    share, climb, detour = (float(np.interp(size, _PIN_DOUBLINGS, ends)) for ends in (_METAL_SHARE, _CLIMB, _DETOUR))
    of_layers = np.vstack(
        [
            detour * values.resistance,
            detour * _capacitances(tables, values, rc, share),
            _via_stacks(tables, values, rc),
        ]
    )
    stack, ids = ints(layers.filter(IS_SIGNAL_LAYER)["layer_id"]), layer_ids(layers, rc) if rc else {}
    known = stack[~np.isnan(of_layers[:2, stack].sum(axis=0))]
    usual = known[known > stack[0]] if len(known) > 1 else known  # the first layer holds the cells' pins
    table = np.full((len(WireRc._fields), len(AXES), len(NET_KINDS)), np.nan)
    for axis, kind in np.ndindex(table.shape[1:]):
        is_along = flags(layers["direction"] == ("horizontal", "vertical")[axis])
        for quantity, rows in (("resistance", [0, 3]), ("capacitance", [1, 2])):
            given = rc.wires.get((NET_KINDS[kind], AXES[axis], quantity)) if rc else None
            named = [ids[name] for name in given] if isinstance(given, list) and quantity == "resistance" else []
            chosen = np.array(named, np.int64) if named else usual
            if len(chosen := chosen[is_along[chosen]] if is_along[chosen].any() else chosen):
                weights = (1.0 if named else climb) ** np.arange(len(chosen))
                table[rows, axis, kind] = np.average(of_layers[rows][:, chosen], axis=1, weights=weights)
            if isinstance(given, float):
                table[rows[0], axis, kind] = given * metres_per_dbu(tables)
                if quantity == "capacitance":
                    table[rows[1], axis, kind] = np.nan
    table[3] = np.nan_to_num(table[3])
    return WireRc(*np.ascontiguousarray(table[:, :, ints(nets["use"] == "clock", 0)]))


def _capacitances(tables: Tables, values: LayerRc, rc: RcFile | None, metal_share: float) -> Floats:
    """Return [total or coupling, layer] per DBU, for a wire among others."""
    layers, width = tables["layers"], np.nan_to_num(values.width, nan=1.0)
    pitch = floats(
        layers["pitch_y"].zip_with((layers["direction"] == "horizontal").fill_null(False), layers["pitch_x"])
    )
    pitch = np.where(pitch >= 1.5 * width, pitch, 2 * width)
    is_taken = np.minimum((metal_share + _CROWDING * _cell_metal(tables)) * pitch / width, _FULLEST)[:, None]
    chance = is_taken * (1 - is_taken) ** (_TRACKS_AWAY - 1)  # that the nearest neighbour is so many tracks away
    gaps = np.outer(pitch, _TRACKS_AWAY) - width[:, None]
    if rc and rc.rules:
        stack, metres = ints(layers.filter(IS_SIGNAL_LAYER)["layer_id"]), metres_per_dbu(tables)
        return _by_rules(rc.rules, stack, gaps * metres, chance, metal_share) * metres
    nearness, model = width[:, None] / gaps, capacitance_model(tables, values, rc)
    near, close = (2 * (nearness**power * chance).sum(axis=1) for power in (1, 2))
    terms = {"length": 1.0, "ends": _ENDS, "near": near, "close": close, "crossing": 2 * metal_share}
    return np.array(
        [
            sum(terms[name] * row for name, row in zip(names, coefficients, strict=True))
            for names, coefficients in zip((CAPACITANCE_TERMS, COUPLING_TERMS), model, strict=True)
        ]
    )


def _cell_metal(tables: Tables) -> Floats:
    """Return the share of the library's standard cells that their own shapes cover, on each layer."""
    cells = tables["cells"].filter(cell_class="core")
    shapes = tables["cell_shapes"].filter(pl.col("cell_id").is_in(cells["cell_id"].implode()))
    areas = floats(shapes["urx"] - shapes["llx"]) * floats(shapes["ury"] - shapes["lly"])
    whole = np.nansum(floats(cells["width"]) * floats(cells["height"]))
    return sums(ints(shapes["layer_id"]), areas, tables["layers"].height) / max(whole, 1)


def _by_rules(rules: Rules, stack: Ints, gaps: Floats, chance: Floats, metal_share: float) -> Floats:
    values = np.full((2, len(gaps)), np.nan)
    layers = {number: layer for number, layer in enumerate(stack, 1) if number in rules}
    for number, layer in layers.items():
        # Each layer further away is emptier: the first holds few wires, and the upper ones fill up last.
        near = (other for other in layers if other > 1 and 0 < abs(other - number) <= REACH)
        coverage = {other: np.full(1, metal_share / max(other - 2, 1)) for other in near}
        runs = runs_by_gap(rules[number], np.zeros_like(_TRACKS_AWAY), gaps[layer], 2 * chance[layer], 1)
        coupling, ground = (side_values(rules[number], number, coverage, 1) * runs).sum(axis=(1, 2))
        coupling += np.sum(diagonal_coupling(rules, number, coverage))
        values[:, layer] = (1 + _ENDS) * (coupling + ground), (1 + _ENDS) * coupling
    return values


def _via_stacks(tables: Tables, values: LayerRc, rc: RcFile | None) -> Floats:
    """Return the resistance of the vias from a pin up to each layer. A via that is unknown counts as none.

    Even on the second layer a wire has to turn, so a pin takes one via more, half of the time.
    """
    resistance, top = via_resistances(tables, values, rc), ints(tables["vias"]["top_layer_id"])
    below = np.zeros(len(values.width))
    np.fmax.at(below, top, resistance)  # the most is that of a single cut
    stacks, stack = np.cumsum(below), ints(tables["layers"].filter(IS_SIGNAL_LAYER)["layer_id"])
    if len(stack) > 2:
        stacks[stack[1]] += below[stack[2]] / 2
    return stacks
