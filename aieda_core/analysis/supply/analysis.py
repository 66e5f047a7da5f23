"""From a design's tables and its instances' power to their IR drop and ground bounce."""

from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.analysis.supply.grids import SupplyGrid, node_currents, supply_grids
from aieda_core.analysis.supply.metal import net_metal
from aieda_core.analysis.supply.nets import SupplyNet, supply_nets
from aieda_core.analysis.supply.resistances import Resistances, supply_resistances
from aieda_core.analysis.supply.solver import node_drops, solve
from aieda_core.base.arrays import Floats, floats
from aieda_core.base.errors import counted, warn
from aieda_core.base.threads import parallel_map
from aieda_core.formats import RcFile, SupplySources
from aieda_core.tables.schema import Tables
from aieda_core.tables.supply import INSTANCE_SUPPLY, SUPPLY_NETS, SUPPLY_NODES, SUPPLY_RESISTORS

_COLUMNS = {"power": "ir_drop", "ground": "ground_bounce"}


class _Solution(NamedTuple):
    grid: SupplyGrid
    drawn: Floats  # from each node
    drop: Floats  # at each node
    current: float


def analyse_supply(
    tables: Tables, sources: SupplySources | None = None, rc: RcFile | None = None
) -> dict[str, pl.DataFrame]:
    """Solve the supplies from the parse stage's tables.

    Without `cell_power`, a grid or its resistance, values are null.
    """
    nets = supply_nets(tables)
    if not (grids := _solvable_grids(tables, nets, sources, rc)):
        return _results(tables, nets, [])
    currents = _currents(tables, floats(tables["cell_power"]["total"]))

    def solution(grid: SupplyGrid) -> _Solution:
        drawn = node_currents(grid, grids, currents)
        return _Solution(grid, drawn, *solve(grid.network, drawn))

    results = _results(tables, nets, parallel_map(solution, grids))
    for use, column in _COLUMNS.items():
        lost = tables["instances"]["name"].filter(results["instance_supply"][column].is_null())
        if len(lost):
            warn(f"no {column} for {counted('instance', lost)}: there is no path to a {use} source")
    return results


def drops_under(tables: Tables, powers: Floats, sources: SupplySources | None, rc: RcFile | None) -> Floats:
    """Return each instance's IR drop under each of several loads. Both are [case, instance]."""
    worst, grids = np.full(powers.shape[::-1], np.nan), _solvable_grids(tables, supply_nets(tables), sources, rc)
    for grid in (grid for grid in grids if grid.net.use == "power"):
        drawn = np.column_stack([node_currents(grid, grids, currents) for currents in _currents(tables, powers)])
        np.fmax.at(worst, grid.instance, node_drops(grid.network, drawn)[grid.node])
    return worst.T


def _solvable_grids(
    tables: Tables, nets: list[SupplyNet], sources: SupplySources | None, rc: RcFile | None
) -> list[SupplyGrid]:
    """Return the nets' grids, or none with a warning."""
    metals = parallel_map(lambda net: net_metal(tables, net), nets) if tables["design"]["dbu"][0] else []
    if not any(len(metal.wires.layer) for metal in metals):
        return _none_as("the design has no power grid")
    resistances = supply_resistances(tables, rc)
    if not any((resistances.square[metal.wires.layer] > 0).any() for metal in metals):
        where = "neither the LEF nor the RC file gives" if rc else "the LEF does not give"
        return _none_as(f"{where} the power grid's resistance; pass the platform's setRC.tcl with --rc")
    if not _has_loads(tables):
        return _none_as("no instance has a power figure, which takes a Liberty file and a clock")
    grids = supply_grids(tables, nets, metals, sources, resistances)
    _warn_of_gaps(tables, grids, resistances, _currents(tables, floats(tables["cell_power"]["total"])))
    return grids


def _none_as(cause: str) -> list[SupplyGrid]:
    warn(f"no IR drop: {cause}")
    return []


def _currents(tables: Tables, power: Floats) -> Floats:
    """Return each instance's current in A, or NaN."""
    voltage = floats(tables["cell_power"]["voltage"])
    return np.divide(power, voltage, out=np.where(power == 0, 0.0, np.nan), where=voltage > 0)


def _has_loads(tables: Tables) -> bool:
    """Return False if only idle instances have a current, as taps and fillers do without a clock."""
    if "cell_power" not in tables:
        return False
    power, leakage = (floats(tables["cell_power"][name]) for name in ("total", "leakage"))
    currents = _currents(tables, power)
    return bool((currents[power > leakage] > 0).any() or not np.isnan(currents).any())


def _warn_of_gaps(tables: Tables, grids: list[SupplyGrid], resistances: Resistances, currents: Floats) -> None:
    layers = np.unique(np.concatenate([grid.network.layers for grid in grids]))
    vias = np.flatnonzero(np.bincount(np.concatenate([grid.metal.vias.via_id for grid in grids])))
    for noun, table, unknown in (
        ("layer", "layers", layers[np.isnan(resistances.square[layers])]),
        ("via", "vias", vias[np.isnan(resistances.via[vias])]),
    ):
        if len(unknown):
            names = counted(noun, tables[table]["name"].gather(unknown))
            warn(f"IR drop is too low: no LEF or RC file gives the resistance of {names} in the power grid")
    if len(unknown_loads := tables["instances"]["name"].filter(np.isnan(currents))):
        warn(f"IR drop is too low: it lacks the load of {counted('instance', unknown_loads)} without a power figure")
    for grid in grids:
        if grid.feed.origin == "top_layer" and len(grid.metal.ports.layer):
            warn(f"the ports of {grid.net.name} reach no instance, so its top layer is taken as the source")
        if grid.feed.origin == "top_layer" and len(grid.node) and not np.isnan(grid.network.held[grid.node]).any():
            warn(f"{grid.net.name} has no drop, as its top layer is the source and holds every instance's pin")


def _results(tables: Tables, nets: list[SupplyNet], solutions: list[_Solution]) -> dict[str, pl.DataFrame]:
    worst = {column: np.full(tables["instances"].height, np.nan) for column in _COLUMNS.values()}
    rows: dict[str, dict[str, object]] = {net.name: {"name": net.name, "use": net.use} for net in nets}
    for grid, _, at_nodes, current in solutions:
        drop = at_nodes[grid.node]
        np.fmax.at(worst[_COLUMNS[grid.net.use]], grid.instance, drop)
        rows[grid.net.name] |= {"sources": grid.feed.origin, "nodes": len(grid.network.held), "current": current}
        rows[grid.net.name]["worst_drop"] = drop.max() if len(drop) else None
    instances = pl.DataFrame(worst, nan_to_null=True).with_row_index("instance_id")
    return {
        "instance_supply": INSTANCE_SUPPLY.conform(instances),
        "supply_nets": pl.DataFrame(list(rows.values()), SUPPLY_NETS.schema),
        **_network_tables(tables, list(rows), solutions),
    }


def _network_tables(tables: Tables, names: list[str], solutions: list[_Solution]) -> dict[str, pl.DataFrame]:
    nodes, resistors = ([pl.DataFrame(schema=table.schema)] for table in (SUPPLY_NODES, SUPPLY_RESISTORS))
    for grid, drawn, drop, _ in solutions:
        network, offset, is_power = grid.network, sum(map(len, nodes)), grid.net.use == "power"
        of_cells = tables["cell_power"]["voltage"].gather(grid.instance).median() if is_power else 0.0
        nominal = np.array(of_cells if grid.feed.voltage is None else grid.feed.voltage, float)
        of_nodes = {
            "node_id": offset + np.arange(len(drop)),
            "supply_net": np.full(len(drop), names.index(grid.net.name)),
            **dict(zip(("layer_id", "x", "y"), network.places, strict=True)),
            "is_source": ~np.isnan(network.held),
            "current": drawn,
            "drop": drop,
            "voltage": nominal - drop if is_power else nominal + drop,
        }
        ends = {"first_id": offset + network.first, "second_id": offset + network.second}
        nodes.append(SUPPLY_NODES.conform(pl.DataFrame(of_nodes, nan_to_null=True)))
        resistors.append(SUPPLY_RESISTORS.conform(pl.DataFrame(ends | {"resistance": 1 / network.conductance})))
    return {"supply_nodes": pl.concat(nodes), "supply_resistors": pl.concat(resistors)}
