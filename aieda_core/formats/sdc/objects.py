"""The things that SDC names. In Tcl a collection is a list of handles such as `pin@12`; a port has its pin's id."""

import re
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import polars as pl

from aieda_core.base.arrays import NO_IDS, Ints, flags, ints
from aieda_core.base.limits import BUS_BITS
from aieda_core.formats.sdc.hierarchy import Hierarchy
from aieda_core.formats.sdc.names import NameIndex
from aieda_core.formats.sdc.netlist import Netlist
from aieda_core.formats.sdc.state import Clock

KINDS = ("clock", "port", "cell", "pin", "net", "lib_cell", "lib_pin", "lib", "design")
HANDLE = re.compile(rf"({'|'.join(KINDS)})@(\d{{1,10}})")
_WORD = re.compile(r'[^\s{}"]+')
_BIT_RANGE = re.compile(r"(.*)\[(\d{1,18}):(\d{1,18})\]")
_WITH_OWNER = ("pin", "lib_cell", "lib_pin")
_SLASHES_WITHOUT_LIBRARY = {"lib_cell": 0, "lib_pin": 1}
_IN_HIERARCHY = ("cell", "pin", "net")


def words(text: str) -> list[str]:
    """Return the items of a list nested to any depth.

    Tcl's own splitting would eat the backslashes of escaped names.
    """
    return _WORD.findall(text)


def handles(kind: str, ids: Ints) -> list[str]:
    return [f"{kind}@{number}" for number in ids.tolist()]


def joined(parts: Sequence[Ints]) -> Ints:
    """Return the ids of all parts, once each, as first seen."""
    if len(parts) < 2:
        return parts[0] if parts else NO_IDS
    ids = np.concatenate(parts)
    return ids[np.sort(np.unique(ids, return_index=True)[1])]


class Objects:
    def __init__(self, netlist: Netlist, hierarchy: Hierarchy, clocks: Mapping[int, Clock]) -> None:
        self._hierarchy = hierarchy
        self._netlist, self._tables, self._clocks = netlist, netlist.tables, clocks
        self._indexes: dict[tuple[str, str], NameIndex] = {}
        self._properties: dict[str, pl.DataFrame] = {}
        self.scope = ""  # from current_instance; ends in a slash
        self.separator = "/"

    def clocks_changed(self) -> None:
        self._indexes.pop(("clock", "full_name"), None)

    def ids(self, kind: str) -> Ints:
        if kind == "clock":
            return np.array([number for number, clock in self._clocks.items() if not clock.is_removed], np.int64)
        if kind == "port":
            return np.flatnonzero(self._netlist.is_port)
        if kind == "pin":
            return np.flatnonzero(np.append(~self._netlist.is_port, np.ones(self._hierarchy.pins.height, np.bool_)))
        if kind == "net" and self._hierarchy.nets.height:  # a flat net gives way to the local net of its name
            names = self.properties(kind)["full_name"].str.replace_all("\\", "", literal=True)
            first = self._hierarchy.first[kind]
            return np.flatnonzero(~flags(names.is_in(names[first:].implode())) | (np.arange(len(names)) >= first))
        return np.arange(self.properties(kind).height)

    def exists(self, kind: str, number: int) -> bool:
        if kind == "clock":
            return number in self._clocks and not self._clocks[number].is_removed
        return number < (self._hierarchy.first["pin"] if kind == "port" else self.properties(kind).height)

    def names(self, kind: str, ids: Ints) -> list[str]:
        return self.properties(kind)["full_name"].gather(ids).to_list()

    def find(
        self, kind: str, pattern: str, any_level: bool = False, nocase: bool = False, regexp: bool = False
    ) -> Ints:
        """Return the ids whose names match. Where there are modules, a wildcard stays within one of them."""
        if kind not in _IN_HIERARCHY:
            return _matching(self._index(kind, "full_name"), kind, pattern, False, nocase, regexp)
        pattern = pattern if regexp else pattern.replace(self.separator, "/")
        if not self._hierarchy.has_modules:
            return _matching(self._index(kind, "full_name"), kind, self.scope + pattern, any_level, nocase, regexp)
        if any_level:
            found = _matching(self._index(kind, "local_name"), kind, pattern, False, nocase, regexp)
            names = self.properties(kind)["full_name"].gather(found).str.replace_all("\\", "", literal=True)
            return found[flags(names.str.starts_with(self.scope.replace("\\", "")))]
        pattern = self.scope + ("*/*" if (kind, pattern) == ("pin", "*") else pattern)
        found = _matching(self._index(kind, "full_name"), kind, pattern, False, nocase, regexp)
        return found[ints(self.properties(kind)["depth"].gather(found)) + (kind == "pin") <= pattern.count("/")]

    def _index(self, kind: str, column: str) -> NameIndex:
        if (kind, column) not in self._indexes:
            ids, has_owner = self.ids(kind), kind in _WITH_OWNER and column == "full_name"
            self._indexes[kind, column] = NameIndex(self.properties(kind)[column].gather(ids), ids, has_owner)
        return self._indexes[kind, column]

    def properties(self, kind: str) -> pl.DataFrame:
        """Return what `-filter` and `get_property` can see, with a row for each id."""
        if kind == "clock":
            return self._clock_properties()
        if kind not in self._properties:
            builders: dict[str, Callable[[], pl.DataFrame]] = {
                "port": self._pin_properties,
                "pin": self._pin_properties,
                "cell": self._cell_properties,
                "net": self._net_properties,
                "lib_cell": self._lib_cell_properties,
                "lib_pin": self._lib_pin_properties,
                "lib": lambda: self._tables["libraries"].select("name", full_name="name"),
                "design": lambda: self._tables["design"].select("name", full_name="name"),
            }
            self._properties[kind] = builders[kind]()
        return self._properties[kind]

    def _clock_properties(self) -> pl.DataFrame:
        rows = [
            (clock.name, clock.name, clock.source is not None, not clock.pins, clock.is_propagated, clock.period)
            for clock in self._clocks.values()
        ]
        texts, truths = ("name", "full_name"), ("is_generated", "is_virtual", "is_propagated")
        schema = dict.fromkeys(texts, pl.String()) | dict.fromkeys(truths, pl.Boolean()) | {"period": pl.Float64()}
        return pl.DataFrame(rows, schema, orient="row")

    def _pin_properties(self) -> pl.DataFrame:
        pins = self._netlist.pins.select(
            "lib_pin_name",
            "instance_id",
            pl.col("direction").cast(pl.String),
            name=pl.coalesce("lib_pin_name", "name"),
            full_name="name",
            is_register_clock=pl.Series(self._netlist.has_role("clock")),
            is_data_pin=pl.Series(self._netlist.has_role("data")),
            is_hierarchical=False,
        )
        if not self._hierarchy.has_modules:
            return pins
        hierarchy, cells = self._hierarchy, self.properties("cell")
        owners = hierarchy.pins["module_instance_id"] + hierarchy.first["cell"]
        of_modules = hierarchy.pins.select(
            "name",
            pl.col("direction").cast(pl.String),
            lib_pin_name="name",
            instance_id=owners,
            full_name=cells["full_name"].gather(owners) + "/" + hierarchy.pins["name"],
        )
        pins = _with_modules(pins, of_modules)
        owner = cells.select(pl.col("name", "depth").gather(pins["instance_id"]))
        return pins.with_columns(owner["depth"], local_name=owner["name"] + "/" + pins["name"])

    def _cell_properties(self) -> pl.DataFrame:
        instances = self._tables["instances"]
        cells = self._tables["cells"].select("is_sequential", "is_buffer", "is_inverter", ref_name="name")
        library = self._tables["lib_cells"].select(
            pl.col("is_macro", "is_clock_gate").gather(self._netlist.instance_lib_cells)
        )
        leaves = instances.select(full_name="name").with_columns(
            *cells[instances["cell_id"]], *library, is_hierarchical=False
        )
        return self._placed(
            _with_modules(leaves, self._hierarchy.instances.select(full_name="name", ref_name="module"))
        )

    def _net_properties(self) -> pl.DataFrame:
        names = pl.concat([self._tables["nets"]["name"], self._hierarchy.nets["name"]])
        return self._placed(names.to_frame("full_name"))

    def _placed(self, properties: pl.DataFrame) -> pl.DataFrame:
        return properties.hstack(self._hierarchy.places(properties["full_name"])).with_columns(local_name="name")

    def _lib_cell_properties(self) -> pl.DataFrame:
        cells = self._tables["lib_cells"]
        libraries = self._tables["libraries"]["name"].gather(cells["library_id"])
        truths = ("is_sequential", "is_buffer", "is_inverter", "is_macro", "is_clock_gate", "dont_use")
        return cells.select("name", *truths, area=pl.col("area") * 1e12, full_name=libraries + "/" + cells["name"])

    def _lib_pin_properties(self) -> pl.DataFrame:
        pins = self._tables["lib_pins"]
        cells = self.properties("lib_cell")["full_name"].gather(pins["lib_cell_id"])
        return pins.select("name", "direction", "capacitance", full_name=cells + "/" + pins["name"])


def _with_modules(leaves: pl.DataFrame, modules: pl.DataFrame) -> pl.DataFrame:
    """Return both, with every flag that `modules` lacks false, but for `is_hierarchical`."""
    truths = {name: name == "is_hierarchical" for name, dtype in leaves.schema.items() if dtype == pl.Boolean}
    return pl.concat([leaves, modules.with_columns(**truths)], how="diagonal_relaxed") if modules.height else leaves


def _matching(index: NameIndex, kind: str, pattern: str, any_level: bool, nocase: bool, regexp: bool) -> Ints:
    if regexp:
        return index.regexp(pattern, any_level or kind in _SLASHES_WITHOUT_LIBRARY, nocase)
    if pattern.count("/") == _SLASHES_WITHOUT_LIBRARY.get(kind):
        pattern = f"*/{pattern}"
    found = index.glob(pattern, any_level, nocase)
    if len(found) and (kind != "port" or not ("*" in pattern[:-1] or "?" in pattern)):
        return found
    return joined([found, *(index.glob(bit, any_level, nocase) for bit in _bus_bits(kind, pattern))])


def _bus_bits(kind: str, pattern: str) -> list[str]:
    """Return what the pattern means if it names a bus or a slice of one."""
    if kind not in ("port", "pin", "net", "lib_pin"):
        return []
    if not (match := _BIT_RANGE.fullmatch(pattern)):
        return [pattern + "[*]"]
    low, high = sorted((int(match[2]), int(match[3])))
    BUS_BITS.check(high - low + 1)
    return [f"{match[1]}[{bit}]" for bit in range(low, high + 1)]
