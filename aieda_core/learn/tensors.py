"""Maps, patches and paths. An item is a dictionary of tensors, which PyTorch's own DataLoader can batch."""

from collections.abc import Sequence

import numpy as np
import torch

from aieda_core.base.errors import InputError
from aieda_core.datasets import (
    Catalog,
    Columns,
    GridName,
    Locations,
    channel_columns,
    check_length,
    column_names,
    columns_by_name,
    grid_edges,
    longest_path,
    map_channels,
    path_columns,
    path_features,
    read_maps,
    read_path_labels,
    read_paths,
)
from aieda_core.learn.base import Arrays, DesignDataset, StagePair
from aieda_core.workspace import DEFAULT_TOOL

Item = dict[str, torch.Tensor]


class MapDataset(DesignDataset):
    """Maps as images: one item for each design, or for each square tile of it.

    An item is a dictionary with `x` and `y` as [channel, y, x]. Values are in DBU and SI units until `split_by_design`
    normalises them. What is null or beyond the die is 0, and False in `x_mask` or `y_mask`.

    Args:
        workspaces: A path, a glob pattern, a `Workspace`, a sweep's folder, a published dataset, or a list of those.
        grid: "bins", "gcells", "patches" or "supply".
        features: The channels of `x`, as for `load_maps`.
        labels: The channels of `y`.
        size: The side of a tile, in cells of the grid. By default an item is a whole design.
        stage: The design stage of the features. The default is route, or the latest one without it.
        label_stage: The design stage of the labels, if it is another. It must have the same grid.
        tool: The folder under output/ that holds the results.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused.

    Examples:
        >>> DataLoader(MapDataset("datasets/*", "gcells", labels=["routed_density"], size=16), batch_size=8)
    """

    def __init__(
        self,
        workspaces: Locations,
        grid: GridName = "bins",
        *,
        features: Sequence[str] | None = None,
        labels: Sequence[str] = (),
        size: int | None = None,
        stage: str | None = None,
        label_stage: str | None = None,
        tool: str = DEFAULT_TOOL,
        scenario: str | None = None,
        known_at: str | None = None,
    ) -> None:
        if size is not None and size < 1:
            raise InputError(f"a tile's size must be at least 1, not {size}")
        self._grid, self._size = grid, size
        self.features, self.labels = map_channels(grid, features), map_channels(grid, labels)
        if grid == "supply" and features is None:  # whose default channels include what one would predict
            self.features = tuple(name for name in self.features if name not in self.labels)
        super().__init__(workspaces, stage, label_stage, tool, scenario, known_at)

    def restore(self, values: torch.Tensor, key: str = "y") -> torch.Tensor:
        """Return normalised maps, whose last axes are [channel, y, x], in the tables' units again.

        Args:
            values: A tensor shaped like an item's or a batch's entry `key`, such as a model's predictions.
            key: The entry whose normalisation to undo, "y" or "x".

        Examples:
            >>> densities = testing.restore(model(batch["x"]))
        """
        return super().restore(values.movedim(-3, -1), key).movedim(-1, -3)

    def _columns(self, catalog: Catalog) -> tuple[Columns, Columns]:
        return channel_columns(catalog, self._grid, self.features), channel_columns(catalog, self._grid, self.labels)

    def _count(self, source: StagePair) -> int:
        source.features.height(self._grid)
        if self._size is None:
            return 1
        columns, rows = (len(range(0, len(at) - 1, self._size)) for at in grid_edges(source.features, self._grid))
        return columns * rows

    def _load(self, source: StagePair) -> Arrays:
        return _images(source, self._grid, self.features, self.labels)

    def _item(self, arrays: Arrays, index: int, source: StagePair) -> Item:
        if size := self._size:
            row, column = np.multiply(divmod(index, len(range(0, arrays["x"].shape[1], size))), size)
            parts = {key: image[row : row + size, column : column + size] for key, image in arrays.items()}
            margins = [(0, size - length) for length in parts["x"].shape[:2]] + [(0, 0)]
            arrays = {key: np.pad(part, margins, constant_values=np.nan) for key, part in parts.items()}
        return {key: image.movedim(-1, 0).contiguous() for key, image in self._tensors(arrays).items()}


class PatchDataset(DesignDataset):
    """One item for each patch of each design.

    An item is a dictionary with the vectors `x` and `y`. Values are in DBU and SI units until `split_by_design`
    normalises them. A null is 0, and False in `x_mask` or `y_mask`.

    Args:
        workspaces: A path, a glob pattern, a `Workspace`, a sweep's folder, a published dataset, or a list of those.
        features: The entries of `x`, named like the channels of `load_maps` on the grid "patches".
        labels: The entries of `y`.
        stage: The design stage of the features. The default is route, or the latest one without it.
        label_stage: The design stage of the labels, if it is another. It must have the same patches.
        tool: The folder under output/ that holds the results.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused.

    Examples:
        >>> PatchDataset("datasets/*", features=["rudy", "cell_density"], labels=["wire_density"])[0]["x"]
    """

    def __init__(
        self,
        workspaces: Locations,
        *,
        features: Sequence[str] | None = None,
        labels: Sequence[str] = (),
        stage: str | None = None,
        label_stage: str | None = None,
        tool: str = DEFAULT_TOOL,
        scenario: str | None = None,
        known_at: str | None = None,
    ) -> None:
        self.features, self.labels = map_channels("patches", features), map_channels("patches", labels)
        super().__init__(workspaces, stage, label_stage, tool, scenario, known_at)

    def _columns(self, catalog: Catalog) -> tuple[Columns, Columns]:
        return channel_columns(catalog, "patches", self.features), channel_columns(catalog, "patches", self.labels)

    def _count(self, source: StagePair) -> int:
        return source.features.height("patches")

    def _load(self, source: StagePair) -> Arrays:
        return _images(source, "patches", self.features, self.labels)

    def _item(self, arrays: Arrays, index: int, source: StagePair) -> Item:
        return self._tensors({key: image[divmod(index, image.shape[1])] for key, image in arrays.items()})


class PathDataset(DesignDataset):
    """One item for each stored timing path of each design.

    An item is a dictionary with the pins' features `x` as [position, feature], the labels `y`, and the `length` without
    padding. Values are in DBU and SI units until `split_by_design` normalises them. Nulls and padding are 0, and False
    in `x_mask` or `y_mask`.

    Args:
        workspaces: A path, a glob pattern, a `Workspace`, a sweep's folder, a published dataset, or a list of those.
        features: The columns of `x`, as for `load_paths`.
        labels: Columns of the table `paths`.
        length: The number of pins to pad or cut to. The default is that of the longest path of all designs.
        stage: The design stage. The default is route, or the latest one without it.
        label_stage: The design stage of the labels, if it is another. Paths are matched by endpoint, edge and check.
        tool: The folder under output/ that holds the results.
        scenario: One of the design stage's scenarios. The default is its own files.
        known_at: A design stage, such as "place". A feature that is known only later is then refused.

    Examples:
        >>> DataLoader(PathDataset("datasets/*", stage="place", label_stage="route", length=32), batch_size=64)
    """

    def __init__(
        self,
        workspaces: Locations,
        *,
        features: Sequence[str] | None = None,
        labels: Sequence[str] = ("slack",),
        length: int | None = None,
        stage: str | None = None,
        label_stage: str | None = None,
        tool: str = DEFAULT_TOOL,
        scenario: str | None = None,
        known_at: str | None = None,
    ) -> None:
        self.features, self.labels = path_features(features, known_at), column_names(labels)
        check_length(length)
        super().__init__(workspaces, stage, label_stage, tool, scenario, known_at)
        self.length = length or max(1, *(longest_path(source.features) for source in self._sources))

    def _columns(self, catalog: Catalog) -> tuple[Columns, Columns]:
        return path_columns(catalog, self.features), columns_by_name(catalog, "paths", self.labels)

    def _count(self, source: StagePair) -> int:
        return source.features.height("paths")

    def _load(self, source: StagePair) -> Arrays:
        paths = read_paths(source.features, self.features, self.length)
        labels = read_path_labels(source.features, source.labels, self.labels)
        return {"x": paths.pins.values, "y": labels.values, "length": paths.lengths}

    def _item(self, arrays: Arrays, index: int, source: StagePair) -> Item:
        return self._tensors({key: values[index] for key, values in arrays.items()})


def _images(source: StagePair, grid: str, features: Sequence[str], labels: Sequence[str]) -> Arrays:
    """Return the maps of the features and of the labels, as [y, x, channel]."""
    inputs, targets = read_maps(source.features, grid, features), read_maps(source.labels, grid, labels)
    if not (np.array_equal(inputs.x, targets.x) and np.array_equal(inputs.y, targets.y)):
        cause = f"design stages {source.features.name} and {source.labels.name} have different {grid}"
        raise InputError(cause, source.features.root)
    return {"x": np.moveaxis(inputs.values, 0, -1), "y": np.moveaxis(targets.values, 0, -1)}
