"""The evaluator's methods for wirelength, maps and design rules."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from aieda_core.analysis.congestion import Grid, even_grid
from aieda_core.analysis.drc import violations_in
from aieda_core.base.advice import PYTHON, respelling_errors
from aieda_core.base.arrays import Floats
from aieda_core.base.errors import InputError, one_of
from aieda_core.base.limits import GRID_CELLS
from aieda_core.editing.arguments import Selection, Unanswerable, box_of, coordinates, shaped
from aieda_core.editing.lengths import DESIGN_MODELS, MODELS, PIN_MODELS, b2b_table
from aieda_core.editing.maps import MAPS, Question, compute_map
from aieda_core.editing.state import DesignState, State


class PlacementQueries:
    """The part of `Evaluator` that measures wirelength, maps and design rules."""

    MODELS = MODELS
    MAPS = tuple(MAPS)
    _state: State

    @property
    def positions(self) -> Floats:
        """A copy of the cells' lower left corners in DBU, [cells, 2], with NaN for a cell that is not placed.

        Writing to it moves nothing; pass it to `move`.
        """
        return self._state.positions()

    def wirelength(self, model: str = "hpwl") -> float:
        """Return the total length in DBU of the nets that have one, or NaN if none has.

        Args:
            model: One of `MODELS`.

        Examples:
            >>> evaluator.wirelength("steiner")
        """
        lengths = self._lengths(model)
        return float("nan") if len(lengths) and np.isnan(lengths).all() else float(np.nansum(lengths))

    def net_length(self, nets: Selection | None = None, model: str = "hpwl") -> Any:
        """Return the length of nets in DBU, or NaN for a net that has none.

        Args:
            nets: One net, several, or None for all.
            model: One of `MODELS`.

        Examples:
            >>> evaluator.net_length("clk", "steiner")
        """
        return shaped(nets, self._lengths(model)[self._state.net_names.ids(nets)])

    def sink_distance(self, pins: Selection | None = None) -> Any:
        """Return the Manhattan distance in DBU from the driver of each pin's net to the pin.

        Args:
            pins: One pin, several, or None for all.

        Examples:
            >>> evaluator.sink_distance("u2/A")
        """
        return shaped(pins, self._state.placement.sink_distances(self._state.pin_names.ids(pins)))

    def b2b_edges(self, min_length: float = 1.0) -> pl.DataFrame:
        """Return the bound-to-bound model's edges: `net_id`, `low_pin_id`, `high_pin_id`, `axis`, `length`, `weight`.

        Args:
            min_length: The least length in DBU that counts in the weight, which is 2 / ((pins - 1) × length).

        Examples:
            >>> evaluator.b2b_edges().filter(axis="x")
        """
        if not min_length > 0:
            raise InputError("expected a min_length above 0")
        return b2b_table(self._state.placement, min_length)

    def grid(self, bins: int | tuple[int, int] | str = 256, region: str | ArrayLike = "core") -> Grid:
        """Return a grid for `map`, as the edges `x` and `y` of its columns and rows in DBU.

        Args:
            bins: The number of columns and of rows, or one number for both; or "gcells" for the global router's grid.
            region: "core", "die", or a box as left, bottom, right and top in DBU.

        Examples:
            >>> x, y = evaluator.grid((128, 64), "die")
        """
        if isinstance(bins, str):
            one_of(bins, "grid", ["gcells"])
            return Grid(*(edges.copy() for edges in self._state.results().resources.grid))
        columns, rows = coordinates(np.full(2, bins) if np.isscalar(bins) else bins, "bins", (2,)).tolist()
        if not isinstance(region, str):
            return even_grid(box_of(region, "region"), columns, rows)
        if (box := getattr(self._state.placement.circuit, one_of(region, "region", ["core", "die"]))) is None:
            raise Unanswerable(f"the design has no {region}")
        return even_grid(box, columns, rows)

    def map(
        self, name: str, grid: tuple[ArrayLike, ArrayLike], *, direction: str | None = None, layer: str | None = None
    ) -> Floats:
        """Return a map as [row, column] from the lower left. Lengths in its values are in DBU.

        Args:
            name: One of `MAPS`.
            grid: The result of `grid`, or any pair of ascending x and y edges in DBU.
            direction: "horizontal" or "vertical", for a map of wires or tracks. The default is their sum.
            layer: One routing layer, for such a map. The default is the sum over all.

        Examples:
            >>> evaluator.map("rudy", evaluator.grid(64), direction="horizontal").max()
        """
        results = self._state.results() if isinstance(self._state, DesignState) else None
        return compute_map(name, Question(self._state.placement, results, _checked_grid(grid), direction, layer))

    def violations(self, region: ArrayLike | None = None) -> pl.DataFrame:
        """Return the rows of the table `violations` that touch a box.

        Args:
            region: Left, bottom, right and top in DBU. The default is everywhere.

        Examples:
            >>> evaluator.violations((0, 0, 20_000, 20_000))["rule"].value_counts()
        """
        box = None if region is None else box_of(region, "region")
        found = self.table("violations")
        return found if box is None else violations_in(found, *box)

    def table(self, name: str, *, scenario: str | None = None) -> pl.DataFrame:
        """Return a table for the present state: one of the design's, or a result such as `instance_power`.

        A removed cell, pin or net keeps its row, so that ids stay. Results are worked out whole, once after each edit.

        Args:
            name: One of those that `aieda tables` lists, with their units; or a plug-in's.
            scenario: One of the design's scenarios. The default is the design's own files.

        Examples:
            >>> evaluator.table("instance_power").sort("total").tail(5)
        """
        results = self._state.results(scenario)
        one_of(name, "table", [*results.graph.tables, *results.scenario.tables], "`aieda tables` lists them")
        with respelling_errors(PYTHON):
            if name not in results:
                raise Unanswerable(f"the table {name} needs {results.lacks(results.graph.writer[name])}")
            return results[name].clone()

    def _lengths(self, model: str) -> Floats:
        if one_of(model, "wirelength model", MODELS) in PIN_MODELS:
            return self._state.placement.by_net(PIN_MODELS[model](self._state.placement))
        return DESIGN_MODELS[model](self._state.results())


def _checked_grid(edges: tuple[ArrayLike, ArrayLike]) -> Grid:
    try:
        x, y = edges
    except (TypeError, ValueError):
        raise InputError("expected a grid as its x and y edges, such as `grid()` gives") from None
    grid = Grid(coordinates(x, "a grid's x edges", (None,)), coordinates(y, "a grid's y edges", (None,)))
    if min(grid.shape) < 1 or any((np.diff(along) <= 0).any() for along in grid):
        raise InputError("expected a grid with two or more ascending edges along each axis")
    GRID_CELLS.check(grid.shape[0] * grid.shape[1])
    return grid
