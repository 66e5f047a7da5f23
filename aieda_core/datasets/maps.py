"""The tables that lie on a grid, as images."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from aieda_core.base.arrays import Array, Flags, Floats, Ints
from aieda_core.base.errors import InputError, one_of
from aieda_core.base.geometry import SIDES
from aieda_core.datasets.features import Catalog, Singles, column_names, read_features, resolve
from aieda_core.datasets.leaks import Columns, require_known
from aieda_core.datasets.sources import Location
from aieda_core.datasets.stage import Stage

if TYPE_CHECKING:
    from matplotlib.figure import Figure

GridName = Literal["bins", "gcells", "patches", "supply"]

VIOLATIONS = "violations"
_LAYER_COLUMNS = ("wire_length", "wire_density")  # of `patch_layers`
#: The default channels, none of which depends on real wires.
_CHANNELS = {
    "bins": ("macro_density", "cell_density", "signal_pins", "rudy_horizontal", "rudy_vertical", "pin_rudy"),
    "gcells": ("capacity", "demand", "overflow", "horizontal_length", "vertical_length"),
    "patches": ("cell_density", "signal_pins", "macro_margin", "rudy", "congestion"),
    "supply": ("current", "effective_distance", "pdn_density", "ir_drop"),
}


class Maps(NamedTuple):
    """Maps over one grid, as an image with several channels.

    Attributes:
        channels: The maps' names, in order.
        values: A float32 array as [channel, y, x] from the lower left corner, in the tables' units. NaN is null.
        x: The edges of the columns, in DBU.
        y: The edges of the rows, in DBU.

    Examples:
        >>> maps = load_maps("ws")
        >>> maps.values[maps.channels.index("cell_density")]
    """

    channels: tuple[str, ...]
    values: Singles
    x: Ints
    y: Ints

    @property
    def mask(self) -> Flags:
        """Return an array shaped like `values` that is True where there is a value."""
        return ~np.isnan(self.values)

    def plot(self) -> "Figure":
        """Return a matplotlib figure with a panel for each channel. What is null stays blank.

        Examples:
            >>> load_maps("ws", "supply").plot().savefig("supply.png")
        """
        from aieda_core.base.picture import Picture

        columns = 2 if len(self.channels) == 4 else int(np.clip(len(self.channels), 1, 3))
        rows = max(-(-len(self.channels) // columns), 1)
        figure = Picture((4.2 * columns, 3.4 * rows), 90, layout="constrained")
        for place, (name, values) in enumerate(zip(self.channels, self.values, strict=True), 1):
            axes = figure.add_subplot(rows, columns, place, aspect="equal")
            mesh = axes.pcolormesh(self.x, self.y, values)
            if not np.nan_to_num(values).any():  # which would be drawn in the middle of a scale round 0
                mesh.set_clim(0, 1)
            figure.colorbar(mesh, shrink=0.8)
            axes.set_title(name, parse_math=False)
            axes.locator_params(nbins=4)
        figure.supxlabel("Positions in DBU", fontsize="medium")
        return figure

    def _repr_png_(self) -> bytes:
        return self.plot()._repr_png_()  # type: ignore[attr-defined]  # it is a `Picture`


def load_maps(
    workspace: Location,
    grid: GridName = "bins",
    *,
    channels: Sequence[str] | None = None,
    stage: str | None = None,
    scenario: str | None = None,
    known_at: str | None = None,
) -> Maps:
    """Return maps over a design as one image with several channels.

    Args:
        workspace: A workspace, or the path of one.
        grid: "bins" (density and RUDY), "gcells" (the global route), "patches" or "supply" (IR drop).
        channels: Columns of the grid's table, or "violations" for their count. A column that is kept by layer is
            summed, unless it is named `column@layer`. The defaults do not depend on routed wires.
        stage: The design stage. The default is route, or the latest one without it.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused.

    Values have the tables' units: DBU for geometry, and SI for all else.

    Examples:
        >>> maps = load_maps("ws", "gcells", channels=["demand", "capacity"])
        >>> maps.values[0] - maps.values[1]
    """
    names, opened = map_channels(grid, channels), Stage(workspace, stage, scenario)
    require_known(opened, channel_columns(opened.catalog, grid, names), known_at)
    return read_maps(opened, grid, names)


def map_channels(grid: str, channels: Sequence[str] | None) -> tuple[str, ...]:
    return column_names(channels, _CHANNELS[one_of(grid, "grid", _CHANNELS)])


def channel_columns(catalog: Catalog, grid: str, names: Sequence[str]) -> Columns:
    """Return the table and column that each channel is made from."""
    columns = {}
    for name in names:
        column, _, layer = name.partition("@")
        if layer and not _layer_table(grid, column):
            raise InputError(f"{column!r} is not kept by layer on the grid of {grid}")
        if column == VIOLATIONS:
            columns[name] = VIOLATIONS, "llx"
        elif _layer_table(grid, column) == "patch_layers":
            columns[name] = "patch_layers", column
        else:
            (columns[name],) = resolve(catalog, grid, [column])
    return columns


def grid_edges(stage: Stage, grid: str) -> tuple[Ints, Ints]:
    if not stage.height(grid):
        raise InputError(f"design stage {stage.name} has no {grid}; its report says why", stage.root)
    left, bottom, right, top = stage.ids(grid, *SIDES)
    return np.append(np.unique(left), right.max()), np.append(np.unique(bottom), top.max())


def read_maps(stage: Stage, grid: str, channels: Sequence[str]) -> Maps:
    x, y = grid_edges(stage, grid)
    values = np.empty((len(channels), len(y) - 1, len(x) - 1), np.float32)
    for image, name in zip(values, channels, strict=True):
        column, _, layer = name.partition("@")
        if column == VIOLATIONS:
            flat: Array = _violation_counts(stage, x, y)
        elif table := _layer_table(grid, column):
            flat = _layer_sums(stage, table, column, layer, image.size)
        else:
            flat = read_features(stage, grid, [column]).values
        image[:] = flat.reshape(image.shape)
    return Maps(tuple(channels), values, x, y)


def _layer_table(grid: str, column: str) -> str | None:
    if grid == "patches" and column in _LAYER_COLUMNS:
        return "patch_layers"
    return "gcells" if grid == "gcells" and column != VIOLATIONS else None


def _layer_sums(stage: Stage, table: str, column: str, layer: str, size: int) -> Floats:
    if table == "patch_layers" and not stage.height("wiring"):
        return np.full(size, np.nan)
    (values,) = stage.numbers(table, column.rpartition(".")[2])
    place = stage.ids(table, "patch_id")[0] if table == "patch_layers" else np.arange(len(values)) % size
    if layer:
        names = stage.read("layers", ["name"])["name"].to_pylist()
        if layer not in names:
            raise InputError(f"no layer {layer!r}; the LEF has {', '.join(names)}", stage.root)
        is_on_it = stage.ids(table, "layer_id")[0] == names.index(layer)
        place, values = place[is_on_it], values[is_on_it]
    return np.bincount(place, values, size).astype(float)


def _violation_counts(stage: Stage, x: Ints, y: Ints) -> Floats:
    """Count the violations by the bin of their centre.

    Before routing the counts are NaN, unless a report gives them.
    """
    has_report = stage.manifest["labels"]["drc"] == "report"
    if not stage.offers(VIOLATIONS) or not (has_report or stage.height("wiring")):
        return np.full((len(y) - 1, len(x) - 1), np.nan)
    left, bottom, right, top = stage.numbers(VIOLATIONS, *SIDES)
    centres = np.clip((bottom + top) / 2, y[0], y[-1]), np.clip((left + right) / 2, x[0], x[-1])
    return np.histogram2d(*centres, bins=(y, x))[0]
