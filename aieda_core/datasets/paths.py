"""Timing paths as padded sequences of pins."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from aieda_core.base.arrays import NONE, Ints
from aieda_core.base.errors import InputError
from aieda_core.datasets.features import Catalog, Features, column_names, columns_by_name, read_features
from aieda_core.datasets.leaks import Columns, require_known
from aieda_core.datasets.pairing import partner_rows
from aieda_core.datasets.sources import Location
from aieda_core.datasets.stage import Stage, rows_with

PATH_FEATURES = ("edge", "is_net", "x", "y", "capacitance")
_EARLY_FEATURES = ("edge", "is_net", "x", "y", "capacitance_late_rise", "drives", "pin_count", "steiner")
_IDENTITY = {("path_pins", column) for column in ("position", "edge", "is_net")}


class Paths(NamedTuple):
    """Timing paths as padded arrays. Path i is row i of the table `paths`, and null padding follows its pins.

    Attributes:
        pins: The features of the pins, as [path, position, feature].
        pin_ids: Rows of the table `pins` as [path, position], with -1 in the padding.
        lengths: The number of pins of each path, without the padding.

    Examples:
        >>> paths = load_paths("ws")
        >>> paths.pin_ids[0, : paths.lengths[0]]
    """

    pins: Features
    pin_ids: Ints
    lengths: Ints


def load_paths(
    workspace: Location,
    *,
    features: Sequence[str] | None = None,
    length: int | None = None,
    stage: str | None = None,
    scenario: str | None = None,
    known_at: str | None = None,
) -> Paths:
    """Return the stored timing paths as padded sequences of pins.

    Args:
        workspace: A workspace, or the path of one.
        features: Columns of `path_pins`, or of a table that it refers to. They are in DBU and SI units.
        length: The number of pins to pad to. The default is that of the longest path. A longer path keeps its last
            pins, up to the endpoint.
        stage: The design stage. The default is route, or the latest one without it.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused, and the defaults
            have the pin's own capacitance and its net's size in place of the load.

    Examples:
        >>> load_paths("ws", features=["increment", "capacitance"], length=32).pins.values.shape
    """
    check_length(length)
    opened, names = Stage(workspace, stage, scenario), path_features(features, known_at)
    require_known(opened, path_columns(opened.catalog, names), known_at)
    return read_paths(opened, names, length)


def path_features(features: Sequence[str] | None, known_at: str | None) -> tuple[str, ...]:
    return column_names(features, PATH_FEATURES if known_at is None else _EARLY_FEATURES)


def path_columns(catalog: Catalog, names: Sequence[str]) -> Columns:
    """Return the features' tables and columns, without those that only say which path it is."""
    return {
        name: column for name, column in columns_by_name(catalog, "path_pins", names).items() if column not in _IDENTITY
    }


def read_path_labels(stage: Stage, other: Stage, names: Sequence[str]) -> Features:
    """Return columns of `paths` in `other`, from the path with the same endpoint, edge and check; null without one."""
    labels = read_features(other, "paths", names)
    if other.name == stage.name:
        return labels

    def keys(of: Stage, renumbered: Ints) -> Ints:
        pin, edge, check = of.ids("paths", "end_pin_id", "edge", "check")
        return np.where(renumbered[pin] == NONE, NONE, renumbered[pin] << 2 | edge << 1 | check)

    partners = partner_rows(stage, "pins", other, "pins")
    rows = rows_with(keys(other, np.arange(other.height("pins"))), keys(stage, partners))
    return Features(labels.names, np.vstack([labels.values, np.full(len(names), np.nan, np.float32)])[rows])


def longest_path(stage: Stage) -> int:
    return int(stage.ids("path_pins", "position")[0].max(initial=-1)) + 1


def check_length(length: int | None) -> None:
    if length is not None and length < 1:
        raise InputError(f"paths cannot be cut to {length} pins")


def read_paths(stage: Stage, features: Sequence[str], length: int | None) -> Paths:
    path, position, pin = stage.ids("path_pins", "path_id", "position", "pin_id")
    counts = np.bincount(path, minlength=stage.height("paths"))
    shape = len(counts), length or counts.max(initial=0)
    lengths = counts.clip(max=shape[1])
    position = position - (counts - lengths)[path]
    kept = position >= 0
    values, pin_ids = np.full((*shape, len(features)), np.nan, np.float32), np.full(shape, NONE)
    values[path[kept], position[kept]] = read_features(stage, "path_pins", features).values[kept]
    pin_ids[path[kept], position[kept]] = pin[kept]
    return Paths(Features(tuple(features), values), pin_ids, lengths)
