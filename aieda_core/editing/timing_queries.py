"""The evaluator's methods for timing, power and area."""

from typing import Any

import numpy as np
import polars as pl

from aieda_core.analysis.timing import LATE, SIGNS, limit_violations
from aieda_core.base.arrays import NONE, Floats
from aieda_core.base.errors import one_of
from aieda_core.editing.arguments import Selection, shaped
from aieda_core.editing.edited_tables import EditedTables
from aieda_core.editing.state import State
from aieda_core.tables.timing import CHECK, CORNERS

_CHECKS = CHECK.categories.to_list()  # by corner


class TimingQueries:
    """The part of `Evaluator` that measures timing, power and area."""

    _state: State

    def wns(self, check: str = "setup", *, scenario: str | None = None) -> float:
        """Return the least slack of any endpoint in s, which is positive if all are met, and NaN if there is none.

        Args:
            check: "setup" or "hold".
            scenario: None for the design's own files, the name of one of its scenarios, or "worst" over them all.

        Examples:
            >>> evaluator.wns("hold", scenario="worst")
        """
        slacks = self._endpoint_slacks(check, scenario)
        return float(min((each.min() for each in slacks), default=np.nan)) + 0.0

    def tns(self, check: str = "setup", *, scenario: str | None = None) -> float:
        """Return the sum of the endpoints' negative slacks in s, or NaN if there is no endpoint.

        Args:
            check: "setup" or "hold".
            scenario: As for `wns`.

        Examples:
            >>> evaluator.tns("hold")
        """
        slacks = self._endpoint_slacks(check, scenario)
        return float(min((np.minimum(each, 0.0).sum() for each in slacks), default=np.nan)) + 0.0

    def power(self, *, scenario: str | None = None) -> float:
        """Return the internal, switching and leakage power of all cells in W, or NaN if that of any is unknown.

        Args:
            scenario: As for `wns`.

        Examples:
            >>> milliwatts = 1e3 * evaluator.power()
        """
        return float(np.max([each.power.of_instances().sum() for each in self._state.scenarios(scenario)]))

    def area(self) -> float:
        """Return the area in m² of the cells that have a signal pin, which leaves out fillers and taps.

        Examples:
            >>> square_microns = 1e12 * evaluator.area()
        """
        design = self._state.design
        cells, library = design.instances.used("cell"), design.library
        counts = np.bincount(cells[cells != NONE], minlength=len(library.area)) * library.has_signal
        return float((counts * library.area)[counts > 0].sum())

    def limit_violations(self, *, scenario: str | None = None) -> pl.DataFrame:
        """Return the pins whose slew (s), load (F) or fanout is over its limit, as the table `limit_violations`.

        Args:
            scenario: As for `wns`. "worst" gives the rows of all scenarios, with the column `scenario`.

        Examples:
            >>> evaluator.limit_violations().select("pin", "slew", "max_slew")
        """
        pins, found = np.arange(self._state.design.pins.count), {}
        for each in self._state.scenarios(scenario):
            reader, tables = each.timing.pins, EditedTables(each.design, each.tables)
            found[each.name] = limit_violations(tables, reader.slew(pins, LATE), reader.load(pins, LATE))
        if scenario in found:
            return found[scenario]
        return pl.concat(rows.with_columns(scenario=pl.lit(name, pl.String)) for name, rows in found.items())

    def slack(self, pins: Selection | None = None, corner: str = "late", *, scenario: str | None = None) -> Any:
        """Return the slack of pins in s: the lesser of rise and fall, or NaN where no constrained path passes.

        Args:
            pins: One pin, several, or None for all.
            corner: "late", for setup, or "early", for hold.
            scenario: As for `wns`.

        Examples:
            >>> evaluator.slack("r1/D", "early")
        """
        return self._times("slack", pins, corner, scenario, takes_larger=False)

    def arrival(self, pins: Selection | None = None, corner: str = "late", *, scenario: str | None = None) -> Any:
        """Return the arrival time at pins in s. Of rise and fall, it is the later if late, and the earlier if early.

        Args:
            pins: One pin, several, or None for all.
            corner: "late", for setup, or "early", for hold.
            scenario: As for `wns`.

        Examples:
            >>> evaluator.arrival(["u1/Y", "r1/D"])
        """
        return self._times("arrival", pins, corner, scenario, takes_larger=corner == "late")

    def required(self, pins: Selection | None = None, corner: str = "late", *, scenario: str | None = None) -> Any:
        """Return the required time at pins in s. Of rise and fall, it is the earlier if late, and the later if early.

        Args:
            pins: One pin, several, or None for all.
            corner: "late", for setup, or "early", for hold.
            scenario: As for `wns`.

        Examples:
            >>> evaluator.required("r1/D", scenario="slow")
        """
        return self._times("required", pins, corner, scenario, takes_larger=corner == "early")

    def _endpoint_slacks(self, check: str, scenario: str | None) -> list[Floats]:
        corner = _CHECKS.index(one_of(check, "check", _CHECKS))
        slacks = (each.timing.endpoint_slacks(corner) for each in self._state.scenarios(scenario))
        return [each for each in slacks if len(each)]

    def _times(
        self, quantity: str, pins: Selection | None, corner: str, scenario: str | None, takes_larger: bool
    ) -> Any:
        index, chosen = CORNERS.index(one_of(corner, "corner", CORNERS)), self._state.pin_names.ids(pins)
        values = []
        for each in self._state.scenarios(scenario):
            arrival, slack = each.timing.pins.times(chosen, index, with_slack=quantity != "arrival")
            found = (
                arrival + SIGNS[index] * slack if quantity == "required" else slack if quantity == "slack" else arrival
            )
            values += [*found.T]
        return shaped(pins, (np.fmax if takes_larger else np.fmin).reduce(values))
