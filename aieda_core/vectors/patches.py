"""The `patches`, `patch_layers` and `patch_segments` tables."""

import numpy as np
import polars as pl

from aieda_core.analysis.congestion import margins, placement_of, regular_grid, rudy
from aieda_core.base.arrays import NONE, Array, expand, floats, ints
from aieda_core.base.threads import parallel_map
from aieda_core.design import pin_shapes
from aieda_core.tables.schema import Tables
from aieda_core.vectors.grid import SEGMENTS_AT_ONCE, NodeGrid, stored_grid, with_pins


def vectorize_patches(tables: Tables, patch_size: int) -> dict[str, pl.DataFrame]:
    nodes, placement = stored_grid(tables), placement_of(tables)
    x, y = nodes
    covered = (x.origin, y.origin, x.origin + x.nodes * x.step, y.origin + y.nodes * y.step)
    grid = regular_grid(covered, patch_size * x.step, patch_size * y.step, "choose a larger --patch-size")

    shapes, whole, net = pin_shapes(tables), tables["wire_segments"], tables["wires"]["net_id"]
    patch = pl.col("row1") // patch_size * grid.shape[1] + pl.col("column1") // patch_size

    def pieces_from(start: int) -> pl.DataFrame:
        part = whole.slice(start, SEGMENTS_AT_ONCE).drop("pin1_id", "pin2_id")
        pieces = _cut_at_borders(part.with_columns(net.gather(part["wire_id"])), nodes, patch_size)
        return with_pins(shapes, nodes, pieces).with_columns(patch_id=patch)

    segments = _by_patch(parallel_map(pieces_from, range(0, max(whole.height, 1), SEGMENTS_AT_ONCE)))
    layers = _patch_layers(segments, tables["layers"], pl.Series(grid.areas.ravel()))

    net_density: Array
    if tables["wires"].height:
        net_density = np.bincount(ints(layers["patch_id"]), floats(layers["wire_density"]), grid.areas.size)
    else:
        net_density = grid.coverage(placement.net_boxes)
    maps = {
        "cell_density": grid.coverage(placement.cells),
        "cell_pins": grid.count_points(placement.pin_x, placement.pin_y),
        "signal_pins": grid.count_points(placement.signal_x, placement.signal_y),
        "net_density": net_density,
        "macro_margin": np.add(*margins(grid, placement.core, placement.cells[placement.is_macro])),
        "rudy": np.add(*rudy(grid, placement.net_boxes)),
    }
    patches = (
        grid.frame().with_row_index("patch_id").with_columns(**{name: map_.ravel() for name, map_ in maps.items()})
    )
    return {"patches": patches, "patch_layers": layers, "patch_segments": segments}


def _by_patch(parts: list[pl.DataFrame]) -> pl.DataFrame:
    """Join the parts, which this takes over, and sort them. It goes by columns, so that few are ever held twice."""
    columns = pl.concat(parts).to_dict()
    parts.clear()
    order = columns["patch_id"].rechunk().to_frame().select(pl.arg_sort_by("patch_id", maintain_order=True)).to_series()
    return pl.DataFrame(parallel_map(lambda name: columns.pop(name).rechunk().gather(order), list(columns)))


def _cut_at_borders(segments: pl.DataFrame, nodes: NodeGrid, size: int) -> pl.DataFrame:
    """A border's node ends one piece and starts the next, so a segment that ends on it leaves a piece of no length."""
    runs_back = (pl.col("column1") > pl.col("column2")) | (pl.col("row1") > pl.col("row2"))
    segments = segments.with_columns(
        pl.when(runs_back).then(f"{name}{other}").otherwise(f"{name}{end}").alias(f"{name}{end}")
        for name in ("column", "row", "x", "y")
        for end, other in ((1, 2), (2, 1))
    )
    borders = {name: ints(segments[f"{name}2"] // size - segments[f"{name}1"] // size) for name in ("column", "row")}
    crossed = borders["column"] + borders["row"]
    segment, number = expand(crossed + 1)
    pieces, cut = segments[segment], {}
    for name, count in borders.items():
        low, high = ints(pieces[f"{name}1"]), ints(pieces[f"{name}2"])
        start = (low // size + number * (count[segment] > 0)) * size
        cut[f"{name}1"], cut[f"{name}2"] = np.maximum(low, start), np.minimum(high, start + size)
    return pieces.with_columns(
        pl.when(pl.Series(number == 0)).then(pl.col("x1", "y1")).name.keep(),
        pl.when(pl.Series(number == crossed[segment])).then(pl.col("x2", "y2")).name.keep(),
        length=(cut["column2"] - cut["column1"]) * nodes.x.step + (cut["row2"] - cut["row1"]) * nodes.y.step,
        **{name: values.astype(np.int32) for name, values in cut.items()},
    )


def _patch_layers(segments: pl.DataFrame, layers: pl.DataFrame, areas: pl.Series) -> pl.DataFrame:
    moving = segments.select("patch_id", "layer1_id", "length").filter(pl.col("length") > 0)
    slot = ints(moving["patch_id"]) * layers.height + ints(moving["layer1_id"])
    order = np.argsort(slot, kind="stable")  # which is quick, as the patches are in order
    first = np.flatnonzero(np.diff(slot[order], prepend=NONE))
    lengths = moving.select("patch_id", layer_id="layer1_id")[order[first]].with_columns(
        wire_length=np.add.reduceat(ints(moving["length"])[order], first)
    )
    width = layers["width"].fill_null(0).gather(lengths["layer_id"])
    return lengths.with_columns(wire_density=pl.col("wire_length") * width / areas.gather(lengths["patch_id"]))
