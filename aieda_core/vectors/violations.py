"""The `net_violations` and `wire_violations` tables."""

import numpy as np
import polars as pl

from aieda_core.analysis.drc import build_index, touching
from aieda_core.base.arrays import NONE, group_starts, ints, lists
from aieda_core.base.geometry import SIDES, rectangles_of
from aieda_core.base.threads import parallel_map
from aieda_core.tables.schema import Tables

_WIRES_AT_ONCE = 2**16  # bounds the memory of their shapes


def count_violations(tables: Tables) -> dict[str, pl.DataFrame]:
    """A violation counts for each net that it names, and for each wire of those nets that it touches on its layer."""
    violations = tables["violations"]
    sides = [violations.select("violation_id", "layer_id", *SIDES, net_id=f"net{side}_id") for side in (1, 2)]
    named = pl.concat(sides).drop_nulls("net_id").unique(["violation_id", "net_id"])

    placed = named.drop_nulls("llx")
    index, nets, layers = build_index(rectangles_of(placed)), ints(placed["net_id"]), ints(placed["layer_id"])

    wires, segments, via_shapes = tables["wires"], tables["route_segments"], tables["via_shapes"]
    first_segment = group_starts(ints(segments["edge_id"]), tables["route_edges"].height)
    is_suspect = pl.Series(np.bincount(nets, minlength=tables["nets"].height) > 0)

    def touched_from(start: int) -> pl.DataFrame:
        part = wires.slice(start, _WIRES_AT_ONCE)
        edge = ints(part["edge_id"])
        first, end = first_segment[[edge[0], edge[-1] + 1]] if len(edge) else (0, 0)
        shapes = _wire_shapes(part.filter(is_suspect.gather(part["net_id"])), segments[first:end], via_shapes)
        shape, place = touching(index, rectangles_of(shapes))
        hits = nets[place] == ints(shapes["net_id"])[shape]
        hits &= (layers[place] == NONE) | (layers[place] == ints(shapes["layer_id"])[shape])
        return pl.DataFrame([shapes["wire_id"].gather(shape[hits]), placed["violation_id"].gather(place[hits])])

    touched = pl.concat(parallel_map(touched_from, range(0, max(wires.height, 1), _WIRES_AT_ONCE)))
    return {
        "net_violations": _counts(named, "net_id", tables["nets"].height, violations["rule"]),
        "wire_violations": _counts(touched.unique(), "wire_id", tables["wires"].height, violations["rule"]),
    }


def _wire_shapes(wires: pl.DataFrame, segments: pl.DataFrame, via_shapes: pl.DataFrame) -> pl.DataFrame:
    """Return unsnapped: each straight piece with its width, and each via's metal and cuts."""
    half, is_via = (pl.col("width").fill_null(0) + 1) // 2, pl.col("via_id").is_not_null()
    owners = ("wire_id", "net_id")
    pieces = wires.filter(~is_via).select(*owners, "edge_id", layer_id="layer1_id")
    metal = pieces.join(segments, on="edge_id").select(
        *owners,
        "layer_id",
        **{f"ll{axis}": pl.min_horizontal(f"{axis}1", f"{axis}2") - half for axis in "xy"},
        **{f"ur{axis}": pl.max_horizontal(f"{axis}1", f"{axis}2") + half for axis in "xy"},
    )
    vias = wires.filter(is_via).select(*owners, "via_id", "x1", "y1").join(via_shapes, on="via_id")
    pads = vias.select(*owners, "layer_id", *(pl.col(side) + pl.col(f"{side[-1]}1") for side in SIDES))
    return pl.concat([metal, pads], how="vertical_relaxed")


def _counts(pairs: pl.DataFrame, key: str, rows: int, rules: pl.Series) -> pl.DataFrame:
    pairs = pairs.sort(key, "violation_id")
    starts = group_starts(ints(pairs[key]), rows)
    types = lists(rules.gather(pairs["violation_id"]), starts)
    return pl.DataFrame({key: np.arange(rows, dtype=np.int32), "drc_num": np.diff(starts), "drc_type": types})
