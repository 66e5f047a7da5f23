"""The vectorize stage: snap to AiEDA's grid, and join the results into nets, wires and patches."""

from aieda_core.base.geometry import SIDES
from aieda_core.pipeline import Job, declare, names
from aieda_core.steps.features import PLACEMENT
from aieda_core.steps.parse import LAYOUT, LAYOUT_IS_KNOWN, NETLIST, PIN_GEOMETRY, ROUTES
from aieda_core.tables import drc, labels, parasitics, routing, vectors
from aieda_core.tables.schema import Tables


@declare(
    only_if=LAYOUT_IS_KNOWN,
    reads=[*PIN_GEOMETRY, *ROUTES, "design", "layers", "tracks"],
    uses={"route_vertices": ["layer_id"]},
    writes=[vectors.VECTOR_GRID, vectors.NET_VECTORS, vectors.WIRES, vectors.WIRE_SEGMENTS],
)
def wires(job: Job) -> Tables:
    """Snap nets and wires to the grid"""
    from aieda_core.vectors import vectorize_wires

    return vectorize_wires(job.tables)


@declare(
    reads=[*PIN_GEOMETRY, *PLACEMENT, "layers", "vector_grid", "wires", "wire_segments"],
    uses={"wires": ["net_id"]},
    settings=["patch_size"],
    writes=[vectors.PATCHES, vectors.PATCH_LAYERS, vectors.PATCH_SEGMENTS],
)
def patches(job: Job) -> Tables:
    """Cut the layout into patches"""
    from aieda_core.vectors import vectorize_patches

    return vectorize_patches(job.tables, job.settings["patch_size"])


@declare(
    reads=[*NETLIST, *names(parasitics.TABLES), "route_edges", "wires"],
    may_read=["pin_timing", "net_power"],
    uses={"wires": ["wire_id", "net_id", "edge_id"], "route_edges": ["source_id"]},
    writes=labels.VECTOR_TABLES,
)
def electrical(job: Job) -> Tables:
    """Give nets and wires their R, C, delay, slew and power"""
    from aieda_core.vectors import electrical_vectors

    return electrical_vectors(job.tables)


@declare(reads=["patches", "instances", "pins", "pin_timing", "instance_power"], writes=[labels.PATCH_LABELS])
def patch_labels(job: Job) -> Tables:
    """Give patches their slack, power and IR drop"""
    from aieda_core.vectors import label_patches

    return label_patches(job.tables)


@declare(
    reads=["gcells", "layers", "vector_grid", "wires", "wire_segments", "patches"],
    uses={
        "wires": ["wire_id"],
        "wire_segments": ["wire_id", "layer1_id", "layer2_id", "x1", "y1", "x2", "y2"],
        "gcells": ["layer_id", "row", "column", *SIDES, "demand", "capacity"],
    },
    writes=routing.VECTOR_TABLES,
)
def congestion(job: Job) -> Tables:
    """Give wires and patches their congestion"""
    from aieda_core.vectors import vector_congestion

    return vector_congestion(job.tables)


@declare(
    reads=[*LAYOUT, *ROUTES, "violations", "wires", "wire_segments"],
    uses={"wires": ["wire_id", "net_id", "edge_id", "via_id", "layer1_id", "x1", "y1"], "route_edges": ["edge_id"]},
    writes=[drc.NET_VIOLATIONS, drc.WIRE_VIOLATIONS],
)
def violations(job: Job) -> Tables:
    """Give nets and wires their violations"""
    from aieda_core.vectors import count_violations

    return count_violations(job.tables)
