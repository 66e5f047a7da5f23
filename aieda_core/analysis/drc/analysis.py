"""The `violations` table from the layout. docs/internals/drc.md has the rules."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, groupby
from operator import attrgetter

import numpy as np
import polars as pl

from aieda_core.analysis.drc.contacts import clusters
from aieda_core.analysis.drc.die import check_die
from aieda_core.analysis.drc.index import Crowded, build_index
from aieda_core.analysis.drc.layer import Markers, prepare_layer
from aieda_core.analysis.drc.layout import Layout, Shapes
from aieda_core.analysis.drc.owners import Owners
from aieda_core.analysis.drc.polygons import check_area, check_width
from aieda_core.analysis.drc.spacing import check_shorts_and_spacing
from aieda_core.analysis.drc.violations import violation_table
from aieda_core.analysis.drc.wide_spacing import check_wide_spacing
from aieda_core.base.arrays import NONE, Ints
from aieda_core.base.errors import counted, warn
from aieda_core.base.geometry import sides
from aieda_core.base.threads import parallel_map
from aieda_core.tables.drc import PARTIES, VIOLATIONS
from aieda_core.tables.schema import Tables


def check_rules(tables: Tables) -> dict[str, pl.DataFrame]:
    """Check each routing and cut layer on its own, for shorts, spacing, width, area and the die's outline."""
    with _locating_crowds(tables):
        layout = Layout(tables)
    ports = layout.all_ports()
    _warn_of_unchecked_rules(tables)

    def check_layer(layer_id: int) -> list[pl.DataFrame]:
        with _locating_crowds(tables, f" on {tables['layers']['name'][layer_id]}"):
            return violations_on(layer_id)

    def violations_on(layer_id: int) -> list[pl.DataFrame]:
        layer = prepare_layer(tables, layout, layer_id)
        found = check_shorts_and_spacing(layer) + check_wide_spacing(layer) + check_width(layer) + check_area(layer)
        found = [markers for markers in found + check_die(layer, layout.die, ports) if len(markers.boxes)]
        merged = (_merged(list(parts), layer.shapes.owner) for _, parts in groupby(found, attrgetter("rule")))
        return [
            _with_parties(markers, layer.shapes, layout.owners).with_columns(layer_id=layer_id) for markers in merged
        ]

    layers = tables["layers"].filter(pl.col("kind").is_in(["routing", "cut"]))["layer_id"]
    found = list(chain.from_iterable(parallel_map(check_layer, layers)))
    return {"violations": violation_table(pl.concat(found), "checked") if found else VIOLATIONS.empty()}


def _warn_of_unchecked_rules(tables: Tables) -> None:
    layers = tables["layers"][tables["wiring"]["layer_id"].unique().sort()]
    # Tables that an earlier release stored lack the column.
    stated = layers.get_column("unchecked_rules", default=pl.Series(dtype=pl.String)).drop_nulls()
    if keywords := [keyword for of_layer in stated for keyword in of_layer.split()]:
        warn(f"violations may be missing: the rule check does not apply the LEF's {counted('rule', keywords, 12)}")
    spaced = tables["wire_rules"].drop_nulls("spacing")["rule"]
    if len(nets := tables["nets"].filter(pl.col("rule").is_in(spaced.implode()))["name"]):
        warn(f"violations may be missing: the non-default spacing of {counted('net', nets)} is not checked")


@contextmanager
def _locating_crowds(tables: Tables, layer: str = "") -> Iterator[None]:
    try:
        yield
    except Crowded as crowded:
        x, y = (crowded.box[:2] + crowded.box[2:]) / 2 / tables["design"]["dbu"][0]
        crowded.limit.refuse(hint=f"look{layer} at ({x:.3f}, {y:.3f}) µm, or ")


def _merged(parts: list[Markers], owner: Ints) -> Markers:
    """Merge markers of one rule and the same owners that touch each other into one violation."""
    rows = np.concatenate(
        [np.column_stack([*part[1:4], np.broadcast_to(part.required, len(part.boxes))]) for part in parts]
    )
    boxes, (first, second, required) = rows[:, :4].copy(), rows[:, 4:].T
    is_swapped = owner[second].astype(np.uint64) < owner[first].astype(np.uint64)  # nets come first
    first, second = np.where(is_swapped, second, first), np.where(is_swapped, first, second)
    cluster = clusters(build_index(boxes), owner[first] * (np.ptp(owner[second]) + 1) + owner[second])
    is_head = cluster == np.arange(len(cluster))
    for values, extreme in ((boxes[:, :2], np.minimum), (boxes[:, 2:], np.maximum), (required, np.maximum)):
        extreme.at(values, cluster[~is_head], values[~is_head])
    return Markers(parts[0].rule, boxes[is_head], first[is_head], second[is_head], required[is_head])


def _with_parties(markers: Markers, shapes: Shapes, owners: Owners) -> pl.DataFrame:
    """The second party repeats neither the first one's net nor its shape."""
    first, second = markers.first, markers.second
    parties = (
        (shapes.owner[first], np.where(shapes.in_cell(first), shapes.unit[first], NONE)),
        (
            np.where(shapes.owner[second] == shapes.owner[first], NONE, shapes.owner[second]),
            np.where(shapes.in_cell(second) & (first != second), shapes.unit[second], NONE),
        ),
    )
    columns = {"required_size": np.asarray(markers.required)}
    for names, (owner, instance) in zip(PARTIES, parties, strict=True):
        columns |= zip(names, (owners.net_ids(owner), owners.special_net_ids(owner), instance), strict=True)
    frame = pl.DataFrame(sides(markers.boxes) | columns)
    return frame.with_columns(pl.col(*columns).replace(NONE, None), rule=pl.lit(markers.rule))
