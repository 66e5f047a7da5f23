"""The graph stage."""

from aieda_core.pipeline import Job, declare
from aieda_core.tables import graphs as graph_tables
from aieda_core.tables import labels
from aieda_core.tables.schema import Tables


@declare(
    reads=["pins", "nets", "cells", "cell_pins", "instances", "lib_cells", "lib_pins", "lib_arcs"],
    writes=graph_tables.TABLES,
)
def graphs(job: Job) -> Tables:
    """Build the pin and instance graphs"""
    from aieda_core.vectors import build_graphs

    return build_graphs(job.tables)


@declare(
    reads=["pins", "nets", "arc_timing"],
    may_read=["wires", "wire_electrical", "pin_wires"],
    uses={"wires": ["net_id"], "wire_electrical": ["parent_wire_id"]},
    writes=labels.GRAPH_TABLES,
)
def wire_graph(job: Job) -> Tables:
    """Build the wire graph"""
    from aieda_core.vectors import build_wire_graph

    return build_wire_graph(job.tables)


@declare(
    reads=["design", "pins", "cell_pins", "lib_arcs", "lib_tables", "arc_timing"], writes=graph_tables.TIMING_TABLES
)
def timing_graph(job: Job) -> Tables:
    """Build the timing graph"""
    from aieda_core.vectors import build_timing_graph

    return build_timing_graph(job.tables)
