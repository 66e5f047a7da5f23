"""What the datasets share: finding designs, loading them when asked, splitting by design, and normalising."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np
import torch
from torch.utils.data import Dataset

from aieda_core.base.arrays import Array, Floats, offsets
from aieda_core.base.errors import InputError, counted, warn
from aieda_core.datasets import (
    Catalog,
    Columns,
    Locations,
    Stage,
    circuits_of,
    find_workspaces,
    held_out,
    leaking_features,
    require_known,
    warn_of_leaks,
)

_CACHE_BYTES = 2**30  # in each process

#: A design's arrays by key. Those of floats are features or labels, along the last axis and with NaN for null.
Arrays = dict[str, Array]


class StagePair(NamedTuple):
    """The design stages of one workspace that give the features and the labels."""

    features: Stage
    labels: Stage


class Scale(NamedTuple):
    """The mean and standard deviation of each column, by which it is normalised."""

    mean: Floats
    deviation: Floats


class DesignDataset(Dataset[Any], ABC):
    """Items from several workspaces. A design is read when one of its items is first asked for."""

    def __init__(
        self,
        workspaces: Locations,
        stage: str | None,
        label_stage: str | None,
        tool: str,
        scenario: str | None,
        known_at: str | None,
        label_scenario: str | None = None,
    ) -> None:
        opened = [found.workspace for found in find_workspaces(workspaces, tool)]
        later = label_stage or stage, label_scenario or scenario
        sources, suspected = [StagePair(Stage(each, stage, scenario), Stage(each, *later)) for each in opened], []
        for source in sources:
            features, labels = self._columns(source.features.catalog | source.labels.catalog)
            require_known(source.features, features, known_at)
            suspected += [] if known_at else leaking_features(source.features, features, source.labels, labels)
        warn_of_leaks(suspected)
        self.normalization: dict[str, Scale] = {}
        self._take(sources, [self._count(source) for source in sources])

    @property
    def designs(self) -> list[str]:
        """Return the design's name in each workspace."""
        return [source.features.design for source in self._sources]

    def __len__(self) -> int:
        return int(self._starts[-1])

    def __getitem__(self, index: int) -> Any:
        index = range(len(self))[index]
        number = int(np.searchsorted(self._starts, index, side="right")) - 1
        return self._item(self._cached(number), index - int(self._starts[number]), self._sources[number])

    def __iter__(self) -> Iterator[Any]:
        return (self[index] for index in range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_cache": {}}

    def restore(self, values: torch.Tensor, key: str = "y") -> torch.Tensor:
        """Return normalised values in the tables' units again.

        Args:
            values: A tensor shaped like an item's or a batch's entry `key`, such as a model's predictions.
            key: The entry whose normalisation to undo, such as "y" or "x".

        Examples:
            >>> seconds = testing.restore(model(batch))
        """
        if not self.normalization:
            return values
        mean, deviation = (values.new_tensor(part) for part in self.normalization[key])
        return values * deviation + mean

    @abstractmethod
    def _columns(self, catalog: Catalog) -> tuple[Columns, Columns]:
        """Return the table and column of each feature and of each label. Refuse those that these tables lack."""

    @abstractmethod
    def _count(self, source: StagePair) -> int:
        """Return the number of items that a design gives."""

    @abstractmethod
    def _load(self, source: StagePair) -> Arrays: ...

    @abstractmethod
    def _item(self, arrays: Arrays, index: int, source: StagePair) -> Any: ...

    def _tensors(self, arrays: Arrays) -> dict[str, torch.Tensor]:
        """Return copies as tensors, which users may change. Null becomes 0, and False in `<key>_mask`."""
        tensors = {}
        for key, values in arrays.items():
            if values.dtype.kind != "f":
                tensors[key] = torch.tensor(values)
            elif values.shape[-1]:
                mean, deviation = self.normalization.get(key, (0, 1))
                mask = ~np.isnan(values)
                tensors[key] = torch.from_numpy(np.where(mask, (values - mean) / deviation, 0).astype(np.float32))
                tensors[f"{key}_mask"] = torch.from_numpy(mask)
        return tensors

    def _take(self, sources: list[StagePair], counts: list[int]) -> None:
        self._sources, self._starts = sources, offsets(np.array(counts, np.int64))
        self._cache: dict[int, Arrays] = {}

    def _cached(self, number: int) -> Arrays:
        if number not in self._cache:
            while sum(values.nbytes for arrays in self._cache.values() for values in arrays.values()) > _CACHE_BYTES:
                self._cache.popitem()  # the newest goes, so that a sweep over all designs still finds the others
            self._cache[number] = self._load(self._sources[number])
        return self._cache[number]

    def _subset(self, designs: Collection[str]) -> Self:
        kept, subset = [number for number, name in enumerate(self.designs) if name in designs], copy.copy(self)
        subset._take([self._sources[number] for number in kept], np.diff(self._starts)[kept].tolist())
        return subset


SomeDataset = TypeVar("SomeDataset", bound=DesignDataset)


def split_by_design(
    dataset: SomeDataset, test: float | str | Iterable[str] = 0.2, *, seed: int = 0, normalize: bool = True
) -> tuple[SomeDataset, SomeDataset]:
    """Split a dataset into a training and a test set that share no circuit.

    Args:
        dataset: Any dataset of this package. All layouts of one circuit go to the same set: those of one design name,
            and those with the same ports and number of registers.
        test: The fraction of the circuits to test on, or the names of designs.
        seed: Chooses the test designs if `test` is a fraction.
        normalize: Scale both sets by the training set's mean and standard deviation. `restore` undoes that.

    Examples:
        >>> training, testing = split_by_design(PatchDataset("datasets/*", labels=["wire_density"]), test="gcd")
    """
    names, circuits = sorted(set(dataset.designs)), circuits_of(source.features for source in dataset._sources)
    test = test if isinstance(test, float | int | str) else list(test)
    held = held_out(circuits, test, seed)
    if not 0 < len(held) < len(names):
        held = held_out({name: name for name in names}, test, seed)
        if 0 < len(held) < len(names):
            warn("the split goes by name, but designs on its two sides look like one circuit, so scores may flatter")
    if not 0 < len(held) < len(names):
        raise InputError(
            f"each side of a split needs a design of its own, and the dataset has {counted('design', names)}"
        )
    training, testing = dataset._subset(set(names) - held), dataset._subset(held)
    training.normalization = testing.normalization = (
        _fitted(map(training._load, training._sources)) if normalize else {}
    )
    return training, testing


def _fitted(designs: Iterable[Arrays]) -> dict[str, Scale]:
    """Return each column's scale over all values that are not null, with one design in memory at a time."""
    moments: dict[str, list[tuple[Array, Floats, Floats]]] = {}
    for arrays in designs:
        for key, values in arrays.items():
            if values.dtype.kind == "f" and values.shape[-1]:
                rows = values.reshape(-1, values.shape[-1]).astype(float)
                count = (~np.isnan(rows)).sum(axis=0)
                mean = np.nansum(rows, axis=0) / count.clip(min=1)
                moments.setdefault(key, []).append((count, mean, np.nansum(np.square(rows - mean), axis=0)))
    return {key: _pooled(*map(np.array, zip(*parts, strict=True))) for key, parts in moments.items()}


def _pooled(counts: Array, means: Floats, squares: Floats) -> Scale:
    """Pool moments given as [design, column].

    A constant column is scaled by its size, since 1 would hide femtofarads.
    """
    total = counts.sum(axis=0).clip(min=1)
    mean = (counts * means).sum(axis=0) / total
    deviation = np.sqrt((squares + counts * np.square(means - mean)).sum(axis=0) / total)
    return Scale(mean, np.where(deviation > 1e-7 * abs(mean), deviation, np.where(mean == 0, 1, abs(mean))))
