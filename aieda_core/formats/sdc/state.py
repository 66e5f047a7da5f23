"""The constraints so far, in SI. Clocks go by a serial number until the tables are made."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from aieda_core.base.arrays import Ints
from aieda_core.tables import constraints
from aieda_core.tables.schema import Table


class ClockSource(NamedTuple):
    """How a generated clock follows from its master."""

    pin: int
    master: int | None
    divide_by: int
    multiply_by: int
    duty: float | None
    edges: list[int]
    shifts: list[float]
    invert: bool
    is_combinational: bool
    location: tuple[Path, int]


@dataclass
class Clock:
    name: str
    pins: set[int] = field(default_factory=set)
    period: float | None = None  # a generated clock's is unknown until its master is found
    waveform: tuple[float, float] = (0.0, 0.0)
    source: ClockSource | None = None
    master: int | None = None
    is_propagated: bool = False
    is_removed: bool = False
    values: dict[str, float] = field(default_factory=dict)  # transitions and uncertainties, by column


class ClockGroups(NamedTuple):
    relations: set[str]  # the command's flags, such as asynchronous
    groups: list[Ints]


class Points(NamedTuple):
    """One -from, -through or -to."""

    role: str
    pins: Ints
    clocks: Ints
    edges: tuple[str, ...]
    is_on_wire: bool = False  # the pins are the loads beyond a point on their wire, such as a module's pin


class PathException(NamedTuple):
    row: dict[str, Any]  # its columns of `sdc_exceptions`
    points: list[Points]
    priority: int


class Rows:
    """Rows of one table by key; later values replace earlier ones, column by column."""

    def __init__(self, table: Table, *key_columns: str) -> None:
        self.table, self._key_columns = table, key_columns
        self.by_key: defaultdict[tuple[Any, ...], dict[str, Any]] = defaultdict(dict)

    def set(self, keys: Iterable[tuple[Any, ...]], values: Mapping[str, Any]) -> None:
        for key in keys:
            self.by_key[key].update(values)

    def unset(self, keys: Iterable[tuple[Any, ...]], columns: Iterable[str] = ()) -> None:
        """Remove these columns, or without any the whole rows. A row with no value left goes too."""
        columns = tuple(columns)
        for key in filter(self.by_key.__contains__, keys):
            for column in columns:
                self.by_key[key].pop(column, None)
            if not (columns and self.by_key[key]):
                del self.by_key[key]

    def frame(self) -> pl.DataFrame:
        rows = [dict(zip(self._key_columns, key, strict=True)) | values for key, values in self.by_key.items()]
        return pl.DataFrame(rows, self.table.schema)


class Switches:
    """Rows of a table of ids, which commands add and remove in bulk."""

    def __init__(self, table: Table) -> None:
        self.table = table
        self._changes = [table.empty().with_columns(is_set=True)]

    def switch(self, is_set: bool, *columns: Ints) -> None:
        if len(columns[0]):
            self._changes.append(pl.DataFrame(columns, self.table.schema, orient="col").with_columns(is_set=is_set))

    def frame(self) -> pl.DataFrame:
        columns = self.table.schema.names()
        return pl.concat(self._changes).unique(columns, keep="last").filter("is_set").select(columns).sort(columns)


class State:
    def __init__(self) -> None:
        self.clocks: dict[int, Clock] = {}
        self.clock_groups: dict[object, ClockGroups] = {}
        self.exceptions: list[PathException] = []
        self.port_delays: defaultdict[tuple[str, int], dict[tuple[Any, ...], dict[str, Any]]] = defaultdict(dict)
        self.disabled_pins = Switches(constraints.DISABLED_PINS)
        self.disabled_arcs = Switches(constraints.DISABLED_ARCS)
        self.ungated_pins = Switches(constraints.UNGATED_PINS)
        self.senses = Rows(constraints.CLOCK_SENSES, "pin_id", "clock_id")
        self.data_checks = Rows(constraints.DATA_CHECKS, "from_pin_id", "from_edge", "to_pin_id", "to_edge", "clock_id")
        self.borrow_limits = Rows(constraints.BORROW_LIMITS, "pin_id", "instance_id", "clock_id")
        self.derates: defaultdict[tuple[str, bool], list[tuple[str, Ints, dict[str, float]]]] = defaultdict(list)
        self.propagated_pins = Rows(constraints.PROPAGATED_PINS, "pin_id")
        self.latencies = Rows(constraints.CLOCK_LATENCIES, "clock_id", "pin_id", "is_source")
        self.pin_uncertainties = Rows(constraints.PIN_UNCERTAINTIES, "pin_id")
        self.uncertainties = Rows(
            constraints.CLOCK_UNCERTAINTIES, "from_clock_id", "from_edge", "to_clock_id", "to_edge"
        )
        self.gating_checks = Rows(constraints.CLOCK_GATING_CHECKS, "pin_id", "instance_id", "clock_id")
        self.drives = Rows(constraints.PORT_DRIVES, "pin_id", "corner", "edge")
        self.port_loads = Rows(constraints.PORT_LOADS, "pin_id")
        self.net_loads = Rows(constraints.NET_LOADS, "net_id")
        self.case_values = Rows(constraints.CASE_VALUES, "pin_id")
        self.wire_loads = Rows(constraints.WIRE_LOADS, "corner")
        self.limits = Rows(constraints.LIMITS, "pin_id")
        self.dont_touch = Rows(constraints.DONT_TOUCH, "instance_id", "net_id")
        self.dont_use = Rows(constraints.DONT_USE, "lib_cell_id")
        self.activities = Rows(constraints.ACTIVITIES, "scope", "pin_id")

    def clocks_by_pin(self) -> dict[int, list[int]]:
        by_pin = defaultdict(list)
        for number, clock in self.clocks.items():
            for pin in clock.pins:
                by_pin[pin].append(number)
        return dict(by_pin)

    def plain_tables(self) -> dict[str, pl.DataFrame]:
        return {rows.table.name: rows.frame() for rows in vars(self).values() if isinstance(rows, Rows | Switches)}
