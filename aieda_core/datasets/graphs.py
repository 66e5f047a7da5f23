"""The pin, instance, wire and timing graphs as arrays."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from aieda_core.base.arrays import Ints
from aieda_core.base.errors import InputError, one_of
from aieda_core.base.notebook import html_table
from aieda_core.datasets import timing_graph as timing
from aieda_core.datasets.features import Catalog, Features, Singles, column_names, columns_by_name, read_features
from aieda_core.datasets.leaks import Columns, leaking_features, require_known, warn_of_leaks
from aieda_core.datasets.pairing import paired_features
from aieda_core.datasets.sources import Location
from aieda_core.datasets.stage import Stage

if TYPE_CHECKING:
    from scipy.sparse import csr_array

GraphKind = Literal["pin", "instance", "wire", "timing"]


class GraphTables(NamedTuple):
    nodes: str
    edges: str
    features: tuple[str, ...]  # the defaults, none of which is a timing or power result
    edge_features: tuple[str, ...]
    labels: tuple[str, ...] = ()
    edge_labels: tuple[str, ...] = ()

    def columns(self, catalog: Catalog) -> tuple[Columns, Columns]:
        """Return the table and column of each feature, and of each label."""
        features = columns_by_name(catalog, self.nodes, self.features) | columns_by_name(
            catalog, self.edges, self.edge_features
        )
        labels = columns_by_name(catalog, self.nodes, self.labels) | columns_by_name(
            catalog, self.edges, self.edge_labels
        )
        if self.edges == "wire_edges":  # the one graph whose very shape comes from routing
            features["the rows of wire_edges"] = self.edges, "source_id"
        return features, labels


_GRAPHS = {
    "pin": GraphTables("pins", "pin_edges", ("x", "y", "drives", "pin_timing.capacitance_late_rise"), ("kind",)),
    "instance": GraphTables(
        "instances",
        "instance_edges",
        ("llx", "lly", "width", "height", "is_sequential", "is_buffer", "is_inverter"),
        ("connections",),
    ),
    "wire": GraphTables("wire_nodes", "wire_edges", ("x", "y", "drives"), ("is_net", "length", "layer1_id")),
    "timing": GraphTables(
        "pins", timing.EDGES, timing.FEATURES, timing.EDGE_FEATURES, timing.LABELS, timing.EDGE_LABELS
    ),
}


class Graph(NamedTuple):
    """A directed graph as arrays. Node i is row i of the nodes' table, and edge j is row j of the edges' table.

    Attributes:
        edge_index: The sources and then the targets, as [2, edges].
        nodes: The features of the nodes, as [nodes, features].
        edges: The features of the edges, as [edges, features].

    Examples:
        >>> sources, targets = load_graph("ws", "instance").edge_index
    """

    edge_index: Ints
    nodes: Features
    edges: Features

    def matrix(self, weight: str | None = None) -> "csr_array":
        """Return the adjacency matrix, indexed [source, target], as a SciPy sparse array.

        Args:
            weight: An edge feature to add up over parallel edges, leaving out nulls. By default the edges are counted.

        Examples:
            >>> load_graph("ws", "instance").matrix("connections")
        """
        from scipy.sparse import csr_array

        if weight is not None and weight not in self.edges.names:
            raise InputError(f"no edge feature {weight!r}; this graph was loaded with {list(self.edges.names)}")
        ones = np.ones(self.edge_index.shape[1], np.float32)
        weights = ones if weight is None else self.edges.values[:, self.edges.names.index(weight)]
        known, size = ~np.isnan(weights), len(self.nodes.values)
        return csr_array((weights[known], tuple(self.edge_index[:, known])), shape=(size, size))

    def _repr_html_(self) -> str:
        parts = {name: getattr(self, name, None) for name in ("nodes", "edges", "labels", "edge_labels")}
        rows = [
            (part, name, *_summary(values))
            for part, features in parts.items()
            if features
            for name, values in zip(features.names, features.values.T, strict=True)
        ]
        title = f"{type(self).__name__} of {len(self.nodes.values):,} nodes and {len(self.edges.values):,} edges"
        return html_table(title, ("Of", "Column", "Nulls", "Least", "Mean", "Largest"), rows)


def _summary(values: Singles) -> tuple[float | None, ...]:
    known = values[~np.isnan(values)]
    return len(values) - len(known), *(float(of(known)) if len(known) else None for of in (np.min, np.mean, np.max))


class TimingGraph(Graph):
    """The graph that timing models take. Node i is row i of `pins`, and edge j is row j of `timing_edges`.

    Attributes:
        tables: The delay and slew tables, once for each library arc.
        labels: Arrival, slew, required time and slack, each late and early, rise and fall, in s.
        edge_labels: The four delays, in s. Of several arcs between two pins, only the one that gave a delay has it.

    Examples:
        >>> graph = load_graph("ws", "timing", stage="place", label_stage="route")
        >>> graph.labels.values[:, graph.labels.names.index("slack_late_rise")]
    """

    tables: timing.ArcTables
    labels: Features
    edge_labels: Features


def load_graph(
    workspace: Location,
    kind: GraphKind = "pin",
    *,
    features: Sequence[str] | None = None,
    edge_features: Sequence[str] | None = None,
    stage: str | None = None,
    scenario: str | None = None,
    known_at: str | None = None,
    label_stage: str | None = None,
    label_scenario: str | None = None,
) -> Graph:
    """Return a design's graph as numpy arrays.

    Args:
        workspace: A workspace, or the path of one.
        kind: "pin", "instance" or "wire", for what the nodes are; or "timing" for a `TimingGraph`, which has labels.
        features: Columns of the nodes' table, or of a table that it refers to. Write `table.column` where a name is
            ambiguous. The defaults hold no timing or power result.
        edge_features: The same for the edges.
        stage: The design stage. The default is route, or the latest one without it.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused.
        label_stage: For the timing graph: the design stage of the labels, if it is another. Pins are matched by name.
        label_scenario: For the timing graph: the scenario of the labels, if it is another.

    Values have the tables' units: DBU for geometry, and SI for all else.

    Examples:
        >>> graph = load_graph("ws", "pin", features=["x", "y", "slack_late_rise"])
        >>> graph.edge_index.shape, graph.nodes.values.shape
    """
    tables, source = graph_tables(kind, features, edge_features), Stage(workspace, stage, scenario)
    feature_columns, label_columns = tables.columns(source.catalog)
    require_known(source, feature_columns, known_at)
    if kind != "timing":
        if label_stage or label_scenario:
            raise InputError(f"the {kind} graph has no labels here; GraphDataset and pair_stages give it some")
        return read_graph(source, tables)
    later = Stage(source.workspace, label_stage or stage, label_scenario or scenario)
    if known_at is None:
        warn_of_leaks(leaking_features(source, feature_columns, later, label_columns))
    graph = TimingGraph(*read_graph(source, tables))
    graph.tables = timing.read_arc_tables(source)
    graph.labels, graph.edge_labels = read_labels(source, later, tables)
    return graph


def graph_tables(kind: str, features: Sequence[str] | None, edge_features: Sequence[str] | None) -> GraphTables:
    usual = _GRAPHS[one_of(kind, "graph", _GRAPHS)]
    return usual._replace(
        features=column_names(features, usual.features), edge_features=column_names(edge_features, usual.edge_features)
    )


def read_graph(stage: Stage, tables: GraphTables) -> Graph:
    return Graph(
        np.stack(stage.ids(tables.edges, "source_id", "target_id")),
        read_features(stage, tables.nodes, tables.features),
        read_features(stage, tables.edges, tables.edge_features),
    )


def read_labels(stage: Stage, other: Stage, tables: GraphTables) -> tuple[Features, Features]:
    """Return the labels that `other` has for the nodes and the edges of `stage`."""
    nodes = paired_features(stage, other, tables.nodes, tables.labels)
    if tables.edges == timing.EDGES:
        return nodes, timing.read_edge_labels(stage, other, tables.edge_labels)
    return nodes, paired_features(stage, other, tables.edges, tables.edge_labels)
