"""What every command works with, and how commands are declared."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from aieda_core.base.arrays import NO_IDS, Ints, flags
from aieda_core.base.errors import InputError, counted, warn
from aieda_core.formats.sdc.arguments import Arguments, Skipped, Syntax, number, parse
from aieda_core.formats.sdc.hierarchy import Hierarchy
from aieda_core.formats.sdc.netlist import Netlist
from aieda_core.formats.sdc.objects import HANDLE, Objects, joined, words
from aieda_core.formats.sdc.state import State
from aieda_core.formats.sdc.tcl import Result
from aieda_core.tables.schema import Tables

_DEFAULT_UNITS = {"time": 1e-9, "capacitance": 1e-12, "resistance": 1e3}
_MOST_WARNINGS = 50  # for each command


class Context:
    def __init__(self, tables: Tables, location: Callable[[], tuple[Path, int]]) -> None:
        self.tables, self.location = tables, location
        self.state, self.netlist = State(), Netlist(tables)
        self.hierarchy = Hierarchy(self.netlist)
        self.objects = Objects(self.netlist, self.hierarchy, self.state.clocks)
        libraries = tables["libraries"]
        self.units: dict[str, float] = {
            name: libraries[f"{name}_unit"][0] if libraries.height else unit for name, unit in _DEFAULT_UNITS.items()
        }
        self.command = ""
        self._warned: set[tuple[str, Path, int]] = set()
        self._warning_counts: Counter[str] = Counter()

    def warn(self, cause: str) -> None:
        """Warn once, however often a loop comes by."""
        if self._warning_counts[self.command] > _MOST_WARNINGS:
            return
        if (warning := (f"{self.command}: {cause}", *self.location())) not in self._warned:
            self._warned.add(warning)
            self._warning_counts[self.command] += 1
            is_last = self._warning_counts[self.command] > _MOST_WARNINGS
            warn(warning[0] + "; further warnings about this command are left out" * is_last, *warning[1:])

    def warn_about(self, pins: Ints, cause: str) -> None:
        if len(pins):
            self.warn(f"{counted('pin', self.objects.names('pin', pins))} {cause}")

    def time(self, text: str) -> float:
        return number(text) * self.units["time"]

    def resolve(self, texts: str | Sequence[str], *kinds: str) -> dict[str, Ints]:
        """Return ids of the flat design by kind, with what modules, their pins and their nets stand for."""
        return {kind: self.hierarchy.flattened(kind, ids) for kind, ids in self.named(texts, *kinds).items()}

    def named(self, texts: str | Sequence[str], *kinds: str) -> dict[str, Ints]:
        """Return ids by kind, for handles and bare names. A name is of the first of the kinds that has a match."""
        given: defaultdict[str, list[int]] = defaultdict(list)
        named: defaultdict[str, list[Ints]] = defaultdict(list)
        unmatched = []
        for word in words(texts if isinstance(texts, str) else " ".join(texts)):
            if (handle := HANDLE.fullmatch(word)) and self.objects.exists(handle[1], int(handle[2])):
                given[handle[1]].append(int(handle[2]))
                continue
            for kind in kinds:
                if len(found := self.objects.find(kind, word)):
                    named[kind].append(found)
                    break
            else:
                unmatched.append(word)
        if unmatched:
            self.warn(f"no {' or '.join(kinds)} matches {counted('name', unmatched)}")
        for kind, ids in given.items():
            if kind in kinds:
                named[kind].insert(0, np.array(list(dict.fromkeys(ids)), np.int64))
            else:
                self.warn(
                    f"{counted(kind, self.objects.names(kind, np.array(ids)))} ignored; expected a {' or '.join(kinds)}"
                )
        return {kind: joined(named[kind]) for kind in kinds}

    def ids(self, texts: str | Sequence[str], kind: str) -> Ints:
        return self.resolve(texts, kind)[kind]

    def pins(self, texts: str | Sequence[str]) -> Ints:
        """Return ports and pins; a net stands for its drivers."""
        found = self.resolve(texts, "port", "pin", "net")
        drivers = self.netlist.drivers(found["net"]) if len(found["net"]) else NO_IDS
        return np.concatenate([found["port"], found["pin"], drivers])

    def clock_pins(self, texts: str | Sequence[str]) -> Ints:
        """Return `pins`, but with a net's driver in the place of its loads, where a module's output leads to all.

        The clock then has the delay of that net, and its pins share a source.
        """
        pins, netlist = self.pins(texts), self.netlist
        if not self.hierarchy.has_modules:
            return pins
        _, module_pins = self.hierarchy.split("pin", self.named(texts, "port", "pin", "net")["pin"])
        is_output = flags(self.hierarchy.pins["direction"].gather(module_pins) == "output")
        loads = self.hierarchy.loads_beyond(module_pins[is_output])
        nets = netlist.related(loads, "net_id")
        others = np.setdiff1d(netlist.net_pins.of(nets), loads)
        nets = np.setdiff1d(nets, netlist.related(others[~netlist.drives[others]], "net_id"))
        drivers = netlist.drivers(nets)
        drivers = drivers[~netlist.is_port[drivers]]
        return np.union1d(np.setdiff1d(pins, netlist.net_pins.of(netlist.related(drivers, "net_id"))), drivers)

    def one(self, arguments: Arguments, option: str, kind: str) -> int:
        found = self.pins(arguments[option]) if kind == "pin" else self.ids(arguments[option], kind)
        if kind == "pin" and len(found) > 1 and len(self.named(arguments[option], "port", "pin", "net")["pin"]) == 1:
            found = found[:1]  # the loads beyond one module pin all carry its signal
        if len(found) != 1:
            raise Skipped(f"-{option} must be one {kind}, not {len(found)}")
        return int(found[0])


Function = Callable[[Context, Arguments], Result]


class Commands(dict[str, tuple[Function, Syntax]]):
    def add(
        self,
        flags: str = "",
        keys: str = "",
        least: int = 0,
        most: float = math.inf,
        names: str = "",
        ignored: str = "",
    ) -> Callable[[Function], Function]:
        """Declare a command: its options, how many other arguments it takes, and its names if not the function's.

        The options in `ignored` only give a warning, and the rest of the command holds.
        """

        def register(function: Function) -> Function:
            for name in names.split() or [function.__name__]:
                self[name] = function, Syntax(flags.split(), keys.split(), least, most, ignored.split())
            return function

        return register

    def call(self, context: Context, name: str, given: Sequence[str]) -> Result:
        function, syntax = self[name]
        context.command = name
        try:
            arguments = parse(given, syntax)
            for option in filter(arguments.__contains__, syntax.ignored):
                context.warn(f"-{option} is not supported; the command holds without it")
            return function(context, arguments)
        except Skipped as reason:
            context.warn(f"{reason}; the command is ignored")
            return None
        except InputError as error:
            raise InputError(f"{name}: {error.cause}") from None
