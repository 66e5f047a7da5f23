"""Reading finished workspaces: as one frame, or as graphs, maps and sequences. It needs neither numba nor torch."""

from typing import TYPE_CHECKING

from aieda_core.base.imports import offered_on_first_use

if TYPE_CHECKING:
    from aieda_core.datasets.circuitops import NODE_TABLES, circuitops_graph
    from aieda_core.datasets.circuits import circuits_of, held_out, kit_id, training_and_test
    from aieda_core.datasets.features import Catalog, column_names, columns_by_name, read_features
    from aieda_core.datasets.graphs import GraphKind, graph_tables, read_graph, read_labels
    from aieda_core.datasets.leaks import Columns, leaking_features, require_known, warn_of_leaks, when_known
    from aieda_core.datasets.maps import VIOLATIONS, GridName, channel_columns, grid_edges, map_channels, read_maps
    from aieda_core.datasets.pairing import paired_features, partner_rows
    from aieda_core.datasets.paths import (
        check_length,
        longest_path,
        path_columns,
        path_features,
        read_path_labels,
        read_paths,
    )
    from aieda_core.datasets.publishing.writing import PublishOptions, write_dataset
    from aieda_core.datasets.sources import Locations, find_workspaces, open_workspace
    from aieda_core.datasets.stage import Stage, choice_code
    from aieda_core.datasets.storage import Storage, is_url
    from aieda_core.datasets.timing_graph import EDGES, read_arc_tables

__all__ = [
    "EDGES",
    "NODE_TABLES",
    "VIOLATIONS",
    "Catalog",
    "Columns",
    "GraphKind",
    "GridName",
    "Locations",
    "PublishOptions",
    "Stage",
    "Storage",
    "channel_columns",
    "check_length",
    "choice_code",
    "circuitops_graph",
    "circuits_of",
    "column_names",
    "columns_by_name",
    "find_workspaces",
    "graph_tables",
    "grid_edges",
    "held_out",
    "is_url",
    "kit_id",
    "leaking_features",
    "longest_path",
    "map_channels",
    "open_workspace",
    "paired_features",
    "partner_rows",
    "path_columns",
    "path_features",
    "read_arc_tables",
    "read_features",
    "read_graph",
    "read_labels",
    "read_maps",
    "read_path_labels",
    "read_paths",
    "require_known",
    "training_and_test",
    "warn_of_leaks",
    "when_known",
    "write_dataset",
]

__getattr__ = offered_on_first_use(__name__)
