"""The parasitics tables, with each net from the best source at hand."""

import numpy as np
import polars as pl

from aieda_core.analysis.parasitics.edge_values import edge_values, ruled_edge_values, scaled_to_totals, warn_of_gaps
from aieda_core.analysis.parasitics.expected import wire_rc
from aieda_core.analysis.parasitics.from_spef import spef_source
from aieda_core.analysis.parasitics.layers import (
    capacitance_model,
    layer_rc,
    uncalibrated_model,
    via_resistances,
)
from aieda_core.analysis.parasitics.routed import RoutedTrees, orientation, routed_source, routed_trees, warn_of_bridges
from aieda_core.analysis.parasitics.source import RcSource, RcValues, best_of
from aieda_core.analysis.parasitics.steiner import steiner_source
from aieda_core.analysis.parasitics.trees import rc_nodes
from aieda_core.analysis.parasitics.wire_load import chosen_model, wire_load_source
from aieda_core.base.arrays import Flags
from aieda_core.base.errors import warn
from aieda_core.design import NetPins, net_pins
from aieda_core.formats import RcFile
from aieda_core.formats.spef import Spef
from aieda_core.tables.parasitics import EDGE_PARASITICS, PIN_FEEDS
from aieda_core.tables.schema import Tables


def build_parasitics(tables: Tables, spef: Spef | None = None, rc: RcFile | None = None) -> dict[str, pl.DataFrame]:
    """Give each net the best source that covers it: the SPEF, its wires, its Steiner tree, a wire-load model, or none.

    `spef` is from `read_spef`, and `rc` from `read_rc_file`. `steiner_nodes` and `sdc_wire_loads` may be absent.
    """
    nets = tables["nets"]
    pins = net_pins(nets, tables["pins"])
    routes = routed_trees(tables, pins)
    sources = [spef_source(tables, pins, spef)] if spef else []
    of_edges = RcValues(*np.empty((3, 0)))
    if tables["design"]["dbu"][0] is not None:
        estimates, of_edges = _estimates(tables, pins, routes, rc, _uncovered(sources, nets))
        sources += estimates
    if _uncovered(sources, nets).any() and (model := chosen_model(tables)):
        sources.append(wire_load_source(tables, pins, model))

    trees, totals, of_nets = best_of(sources, nets)
    is_routed = (of_nets["geometry"] == "routed").fill_null(False).to_numpy()
    warn_of_bridges(tables, routes.is_open & is_routed)
    directions, pin_feeds = orientation(tables, routes)
    edges = directions.hstack(scaled_to_totals(tables, of_edges, totals, is_routed).frame())
    return {
        "rc_nodes": rc_nodes(trees),
        "net_parasitics": of_nets,
        "edge_parasitics": EDGE_PARASITICS.conform(edges),
        "pin_feeds": PIN_FEEDS.conform(pin_feeds),
    }


def _estimates(
    tables: Tables, pins: NetPins, routes: RoutedTrees, rc: RcFile | None, wanted: Flags
) -> tuple[list[RcSource], RcValues]:
    """Return the sources that per-layer values give, as far as the `wanted` nets need them, and each routing edge's
    values.
    """
    layers = layer_rc(tables, rc)
    vias, wires = via_resistances(tables, layers, rc), wire_rc(tables, layers, rc)
    model = capacitance_model(tables, layers, rc)
    if np.isnan(layers.resistance + model.total).all() and np.isnan(wires.resistance + wires.capacitance).all():
        if wanted.any() and tables["instances"]["llx"].count():
            where = "neither the LEF nor the RC file gives" if rc else "the LEF does not give"
            warn(
                f"{where} the layers' resistance and capacitance, so {wanted.sum():,} nets get ideal wires, or the "
                "SDC's wire load model; pass the platform's setRC.tcl with --rc"
            )
        if wanted.all():
            return [], RcValues(*np.full((3, tables["route_edges"].height), np.nan))
        # Any scale serves to share out the SPEF's totals.
        return [], edge_values(tables, layers, uncalibrated_model(np.ones_like(layers.width)), vias)
    if rc and rc.rules:
        of_edges = ruled_edge_values(tables, layers, rc.rules, vias)
    else:
        of_edges = edge_values(tables, layers, model, vias)
    if not wanted.any():
        return [], of_edges
    origin = "extracted" if rc and (rc.rules or rc.calibration) else "estimated"
    sources = [routed_source(tables, routes, of_edges, origin)]
    # A SPEF that lacks nets has its own warning.
    if wanted.all() and sources[0].name == "estimated" and (count := sources[0].covers.sum()):
        warn(
            f"the parasitics of {count:,} routed net{'s' * int(count > 1)} are estimates from the per-layer values of "
            f"{'the RC file' if rc else 'the LEF'}; for extracted ones, give --rc the kit's OpenRCX rules, "
            "or a file from `aieda calibrate`"
        )
    warn_of_gaps(tables, of_edges, vias, wanted, sources[0].covers)
    if "steiner_nodes" in tables and (rest := wanted & ~sources[0].covers).any():
        sources.append(steiner_source(tables, pins, wires, rest))
    return sources, of_edges


def _uncovered(sources: list[RcSource], nets: pl.DataFrame) -> Flags:
    uncovered = np.ones(nets.height, np.bool_)
    for source in sources:
        uncovered &= ~source.covers
    return uncovered
