"""Graphs for PyTorch Geometric: one item for each workspace."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from torch_geometric.data import Data, HeteroData

from aieda_core.base.errors import InputError, one_of
from aieda_core.datasets import EDGES as TIMING_EDGES
from aieda_core.datasets import (
    NODE_TABLES,
    Catalog,
    Columns,
    GraphKind,
    Locations,
    circuitops_graph,
    column_names,
    columns_by_name,
    graph_tables,
    paired_features,
    read_arc_tables,
    read_features,
    read_graph,
    read_labels,
)
from aieda_core.learn.base import Arrays, DesignDataset, StagePair
from aieda_core.workspace import DEFAULT_TOOL

_CIRCUITOPS_FEATURES = {
    "pin": graph_tables("pin", None, None).features,
    "cell": graph_tables("instance", None, None).features,
    "net": ("pin_count", "hpwl", "steiner"),
}


class TimingData(Data):
    """A timing graph. In a batch, `edge_table` still gives each edge's row of `tables`.

    A wire's row is the last of its graph's, which holds no values.
    """

    def __inc__(self, key: str, value: Any, *arguments: Any, **named: Any) -> Any:
        return len(self.tables) if key == "edge_table" else super().__inc__(key, value, *arguments, **named)


class GraphDataset(DesignDataset):
    """Graphs for PyTorch Geometric, one for each workspace.

    An item is a `Data` with `edge_index`, `x`, `edge_attr`, `y` and `edge_y`. Values are in DBU and SI units until
    `split_by_design` normalises them. A null is 0, and False in the matching mask, such as `y_mask`.

    Args:
        workspaces: A path, a glob pattern, a `Workspace`, a sweep's folder, a published dataset, or a list of those.
        kind: "pin", "instance" or "wire", for what the nodes are; or "timing", which has the labels of a `TimingGraph`
            unless others are named, and its `tables`, `table_slews`, `table_loads` and `edge_table`.
        features: The columns of `x`, as for `load_graph`.
        edge_features: The columns of `edge_attr`.
        labels: The columns of `y`.
        edge_labels: The columns of `edge_y`.
        stage: The design stage of the features. The default is route, or the latest one without it.
        label_stage: The design stage of the labels, if it is another. Rows are matched by name.
        tool: The folder under output/ that holds the results.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused.
        label_scenario: The scenario of the labels, if it is another.

    Examples:
        >>> GraphDataset("datasets/*", labels=["slack_late_rise"], stage="place", label_stage="route")[0]
    """

    def __init__(
        self,
        workspaces: Locations,
        kind: GraphKind = "pin",
        *,
        features: Sequence[str] | None = None,
        edge_features: Sequence[str] | None = None,
        labels: Sequence[str] = (),
        edge_labels: Sequence[str] = (),
        stage: str | None = None,
        label_stage: str | None = None,
        tool: str = DEFAULT_TOOL,
        scenario: str | None = None,
        known_at: str | None = None,
        label_scenario: str | None = None,
    ) -> None:
        self._tables = graph_tables(kind, features, edge_features)
        if labels or edge_labels:
            self._tables = self._tables._replace(labels=column_names(labels), edge_labels=column_names(edge_labels))
        self.features, self.edge_features = self._tables.features, self._tables.edge_features
        self.labels, self.edge_labels = self._tables.labels, self._tables.edge_labels
        if kind == "wire" and label_stage is not None:
            raise InputError("the wire graph's nodes have no names by which another design stage could label them")
        super().__init__(workspaces, stage, label_stage, tool, scenario, known_at, label_scenario)

    def _columns(self, catalog: Catalog) -> tuple[Columns, Columns]:
        return self._tables.columns(catalog)

    def _count(self, source: StagePair) -> int:
        source.features.height(self._tables.edges)  # refuses a design without this graph now, rather than in a worker
        return 1

    def _load(self, source: StagePair) -> Arrays:
        graph = read_graph(source.features, self._tables)
        labels, edge_labels = read_labels(source.features, source.labels, self._tables)
        arrays: Arrays = {"edge_index": graph.edge_index, "x": graph.nodes.values, "edge_attr": graph.edges.values}
        arrays |= {"y": labels.values, "edge_y": edge_labels.values}
        if self._tables.edges == TIMING_EDGES:
            tables = read_arc_tables(source.features)
            arrays["edge_table"] = tables.of_edge % (len(tables.values) + 1)
            for key, values in (
                ("tables", tables.values),
                ("table_slews", tables.slews),
                ("table_loads", tables.loads),
            ):
                arrays[key] = np.concatenate([values, np.full((1, *values.shape[1:]), np.nan, np.float32)])
        return arrays

    def _item(self, arrays: Arrays, index: int, source: StagePair) -> Data:
        kind = TimingData if "tables" in arrays else Data
        return kind(**self._tensors(arrays), num_nodes=len(arrays["x"]), design=source.features.design)


class CircuitOpsDataset(DesignDataset):
    """CircuitOps' graphs of pins, cells and nets for PyTorch Geometric, one for each workspace.

    An item is a `HeteroData` with the nodes `pin`, `cell` and `net`, and edges such as `("pin", "to", "net")`. Each
    type of node has `x`, `y`, their masks, and `row`, which is the node's row in its table. Values are in DBU and SI
    units until `split_by_design` normalises them.

    Args:
        workspaces: A path, a glob pattern, a `Workspace`, a sweep's folder, a published dataset, or a list of those.
        features: The columns of `x`, by type of node. A type that is left out gets its defaults.
        labels: The columns of `y`, by type of node.
        stage: The design stage of the features. The default is route, or the latest one without it.
        label_stage: The design stage of the labels, if it is another. Rows are matched by name.
        tool: The folder under output/ that holds the results.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused.

    Examples:
        >>> CircuitOpsDataset("datasets/*", labels={"net": ["routed"]})[0]["net"].y
    """

    def __init__(
        self,
        workspaces: Locations,
        *,
        features: Mapping[str, Sequence[str]] | None = None,
        labels: Mapping[str, Sequence[str]] | None = None,
        stage: str | None = None,
        label_stage: str | None = None,
        tool: str = DEFAULT_TOOL,
        scenario: str | None = None,
        known_at: str | None = None,
    ) -> None:
        features, labels = features or {}, labels or {}
        for node in (*features, *labels):
            one_of(node, "type of node", NODE_TABLES)
        self.features = {node: column_names(features.get(node), usual) for node, usual in _CIRCUITOPS_FEATURES.items()}
        self.labels = {node: column_names(labels.get(node)) for node in NODE_TABLES}
        super().__init__(workspaces, stage, label_stage, tool, scenario, known_at)

    def _columns(self, catalog: Catalog) -> tuple[Columns, Columns]:
        def columns(names: Mapping[str, Sequence[str]]) -> Columns:
            each = ((node, columns_by_name(catalog, table, names[node])) for node, table in NODE_TABLES.items())
            return {f"{name} of {node}": column for node, found in each for name, column in found.items()}

        return columns(self.features), columns(self.labels)

    def _count(self, source: StagePair) -> int:
        return 1

    def _load(self, source: StagePair) -> Arrays:
        rows, edges = circuitops_graph(source.features)
        arrays: Arrays = {f"{start}.to.{end}.edge_index": ends for (start, end), ends in edges.items()}
        for node, table in NODE_TABLES.items():
            features = read_features(source.features, table, self.features[node])
            labels = paired_features(source.features, source.labels, table, self.labels[node])
            kept = rows[node]
            arrays |= {f"{node}.row": kept, f"{node}.x": features.values[kept], f"{node}.y": labels.values[kept]}
        return arrays

    def _item(self, arrays: Arrays, index: int, source: StagePair) -> HeteroData:
        data = HeteroData()
        for key, values in self._tensors(arrays).items():
            *owner, name = key.split(".")
            data[owner[0] if len(owner) == 1 else tuple(owner)][name] = values
        for node in NODE_TABLES:
            data[node].num_nodes = len(data[node].row)
        data.design = source.features.design
        return data
