"""The `vector_grid`, `wire_segments`, `wires` and `net_vectors` tables."""

import numpy as np
import polars as pl

from aieda_core.analysis.wirelength import aspect_ratios
from aieda_core.base.arrays import NONE, Flags, Ints, balanced_ranges, flags, group_starts, ints, masked, offsets
from aieda_core.base.geometry import SIDES
from aieda_core.base.threads import parallel_map
from aieda_core.design import pin_shapes
from aieda_core.tables.schema import Tables
from aieda_core.vectors.grid import SEGMENTS_AT_ONCE, NodeGrid, node_grid, with_pins

_END = ("column{}", "row{}", "layer{}_id", "x{}", "y{}", "pin{}_id")
_FIRST, _SECOND = ([name.format(end) for name in _END] for end in (1, 2))
_MOVES = pl.any_horizontal(pl.col(one) != pl.col(other) for one, other in zip(_FIRST[:3], _SECOND[:3], strict=True))


def vectorize_wires(tables: Tables) -> dict[str, pl.DataFrame]:
    grid, shapes, edges = node_grid(tables), pin_shapes(tables), tables["route_edges"]
    layer = tables["route_vertices"]["layer_id"]
    first_edge = group_starts(ints(edges["net_id"]), tables["nets"].height)
    first_segment = group_starts(ints(tables["route_segments"]["edge_id"]), edges.height)[first_edge]

    def of_nets(span: tuple[int, int]) -> tuple[pl.DataFrame, pl.DataFrame, pl.DataFrame]:
        segments = tables["route_segments"][first_segment[span[0]] : first_segment[span[1]]]
        wires, segments = _wires(with_pins(shapes, grid, _snapped(segments, edges, layer, grid)), tables)
        nets = _net_vectors(span, tables["layers"]["level"], grid, segments)
        area = nets["area"].gather(wires["net_id"] - span[0]).replace(0, None)
        density = pl.when(pl.col("via_id").is_null()).then(pl.col("length") * pl.col("width") / area).otherwise(0)
        return wires.with_columns(density=density), segments.select("wire_id", *_FIRST, *_SECOND), nets

    wires, segments, nets = zip(*parallel_map(of_nets, balanced_ranges(first_segment, SEGMENTS_AT_ONCE)), strict=True)
    first_wires = offsets(np.array([part.height for part in wires]))[:-1].tolist()
    segments = tuple(
        part.with_columns(part["wire_id"] + first) for part, first in zip(segments, first_wires, strict=True)
    )
    return {
        "vector_grid": grid.frame(),
        "wire_segments": pl.concat(segments),
        "wires": pl.concat(wires).with_row_index("wire_id"),
        "net_vectors": pl.concat(nets),
    }


def _snapped(segments: pl.DataFrame, edges: pl.DataFrame, layer: pl.Series, grid: NodeGrid) -> pl.DataFrame:
    """Return the segments with their edges' net and via, and their nodes. `layer` has each vertex's."""
    segments = _without_slants(segments)
    edges = edges[segments["edge_id"]]
    snapped = {
        f"{name}{end}": axis.snap(ints(segments[f"{coordinate}{end}"])).astype(np.int32)
        for name, coordinate, axis in (("column", "x", grid.x), ("row", "y", grid.y))
        for end in (1, 2)
    }
    return segments.drop("width").with_columns(
        edges["net_id"],
        edges["via_id"],
        layer1_id=layer.gather(edges["source_id"]),
        layer2_id=layer.gather(edges["target_id"]),
        length=np.abs(snapped["column2"] - snapped["column1"], dtype=np.int64) * grid.x.step
        + np.abs(snapped["row2"] - snapped["row1"], dtype=np.int64) * grid.y.step,
        **snapped,
    )


def _without_slants(segments: pl.DataFrame) -> pl.DataFrame:
    """The grid has no diagonals, so a slanted segment goes along x and then along y."""
    is_slanted = (pl.col("x1") != pl.col("x2")) & (pl.col("y1") != pl.col("y2"))
    if not segments.select(is_slanted.any()).item():
        return segments
    numbered = segments.with_row_index()
    along_x = numbered.with_columns(y2=pl.when(is_slanted).then("y1").otherwise("y2"))
    along_y = numbered.filter(is_slanted).with_columns(x1="x2")
    return pl.concat([along_x, along_y]).sort("index", maintain_order=True).drop("index")


def _wires(segments: pl.DataFrame, tables: Tables) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Return the edges that still lead somewhere, and their segments that do, with `wire_id` counted from 0."""
    edge = ints(segments["edge_id"])
    first = np.flatnonzero(np.diff(edge, prepend=-1))
    counts = np.diff(first, append=len(edge))
    starts = segments.select("net_id", "edge_id", "via_id", *_FIRST)[first]
    width = tables["layers"]["width"].gather(starts["layer1_id"])
    edges = starts.hstack(segments.select(_SECOND)[first + counts - 1]).with_columns(
        length=np.add.reduceat(ints(segments["length"]), first),
        width=pl.when(pl.col("via_id").is_null()).then(width).otherwise(0),
    )
    is_wire = flags(edges.select(_MOVES).to_series())
    wire = np.repeat(np.where(is_wire, np.cumsum(is_wire, dtype=np.int32) - 1, NONE), counts)
    return edges.filter(is_wire), segments.with_columns(wire_id=wire).filter(_MOVES, pl.col("wire_id") != NONE)


def _net_vectors(span: tuple[int, int], levels: pl.Series, grid: NodeGrid, segments: pl.DataFrame) -> pl.DataFrame:
    """Return the rows of a range of nets, from their segments."""
    count, net, length = span[1] - span[0], ints(segments["net_id"]) - span[0], ints(segments["length"])
    is_metal, level = flags(segments["layer1_id"] == segments["layer2_id"]), ints(levels)[ints(segments["layer1_id"])]
    has_wires, has_level = np.bincount(net, minlength=count) > 0, is_metal & (level != NONE)
    # The box is that of the metal; a net of vias alone has theirs.
    in_box = is_metal | (np.bincount(net[is_metal], minlength=count) == 0)[net]

    def extent(chosen: Flags, *values: Ints) -> tuple[Ints, Ints]:
        """Return each net's least and greatest chosen value, or 0 and 0."""
        low, high, starts = np.zeros(count, np.int64), np.zeros(count, np.int64), group_starts(net[chosen], count)
        some = np.flatnonzero(np.diff(starts))
        low[some] = np.minimum.reduceat(np.minimum.reduce(values)[chosen], starts[some])
        high[some] = np.maximum.reduceat(np.maximum.reduce(values)[chosen], starts[some])
        return low, high

    llx, urx = map(grid.x.coordinate, extent(in_box, ints(segments["column1"]), ints(segments["column2"])))
    lly, ury = map(grid.y.coordinate, extent(in_box, ints(segments["row1"]), ints(segments["row2"])))
    (lowest, highest), width, height, depth = extent(has_level, level), urx - llx, ury - lly, levels.count()
    by_level = np.bincount((net * depth + level)[has_level], length[has_level], count * depth).reshape(count, depth)
    sums = {
        **dict(zip(SIDES, (llx, lly, urx, ury), strict=True)),
        "wire_length": np.bincount(net, length, count).astype(np.int64),
        "via_count": np.bincount(net[~is_metal], minlength=count),
        "aspect_ratio": aspect_ratios(width, height),
        "area": width * height,
        "volume": width * height * np.maximum(highest - lowest, 1),
    }
    ratios = pl.Series(by_level / np.maximum(by_level.sum(axis=1, keepdims=True), 1)).arr.to_list()
    starts_wire = np.diff(ints(segments["wire_id"]), prepend=NONE) > 0
    return pl.DataFrame({name: masked(values, has_wires) for name, values in sums.items()}).with_columns(
        net_id=np.arange(*span),
        wire_count=np.bincount(net[starts_wire], minlength=count),
        layer_ratio=pl.when(pl.Series(has_wires)).then(ratios),
    )
