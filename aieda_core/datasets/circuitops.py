"""CircuitOps' graph of pins, cells and nets, with the nodes and edges of its CSV tables but as ids."""

import numpy as np

from aieda_core.base.arrays import NONE, Ints, gather
from aieda_core.datasets.stage import Stage, choice_code
from aieda_core.tables.technology import SUPPLY_USES

#: The table whose rows each type of node stands for.
NODE_TABLES = {"pin": "pins", "cell": "instances", "net": "nets"}


def circuitops_graph(stage: Stage) -> tuple[dict[str, Ints], dict[tuple[str, str], Ints]]:
    """Return each node's table row by node type, and the edges as [2, edges] by the types of their two ends.

    Edges follow the signal. Ports, unconnected pins and supply nets are no nodes.
    """
    cell, net, drives = stage.ids("pins", "instance_id", "net_id", "drives")
    is_signal = ~np.isin(stage.ids("nets", "use")[0], [choice_code("nets", "use", use) for use in SUPPLY_USES])
    is_node = (cell != NONE) & gather(is_signal, net, False)
    rows = {"pin": np.flatnonzero(is_node), "cell": np.arange(stage.height("instances"))}
    rows["net"] = np.flatnonzero(is_signal)

    ends = {"pin": np.arange(is_node.sum()), "cell": cell[is_node], "net": (np.cumsum(is_signal) - 1)[net[is_node]]}
    edges, is_output = {}, drives[is_node] == 1
    for inner, outer in (("cell", "pin"), ("pin", "net"), ("cell", "net")):
        edges[inner, outer] = np.stack([ends[inner][is_output], ends[outer][is_output]])
        edges[outer, inner] = np.stack([ends[outer][~is_output], ends[inner][~is_output]])

    source, target, kind = stage.ids("pin_edges", "source_id", "target_id", "kind")
    pins, is_inside = np.stack([source, target]), is_node[source] & is_node[target]
    is_inside &= (kind != choice_code("pin_edges", "kind", "net")) | ((drives[source] == 1) & (drives[target] != 1))
    edges["pin", "pin"] = (np.cumsum(is_node) - 1)[
        pins[:, is_inside & (kind != choice_code("pin_edges", "kind", "arc"))]
    ]
    edges["cell", "cell"] = cell[pins[:, is_inside & (kind == choice_code("pin_edges", "kind", "net"))]]
    return rows, edges
