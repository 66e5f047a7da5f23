"""The `get_*` and `all_*` commands."""

import re

import numpy as np
import polars as pl

from aieda_core.base.arrays import NO_IDS, NONE, Flags, Ints, flags, ints
from aieda_core.base.errors import counted
from aieda_core.formats.sdc.arguments import Arguments, Skipped
from aieda_core.formats.sdc.collections import filtered
from aieda_core.formats.sdc.context import Commands, Context
from aieda_core.formats.sdc.generated import derive_waveforms
from aieda_core.formats.sdc.objects import HANDLE, handles, joined, words
from aieda_core.tables.technology import SUPPLY_USES

COMMANDS = Commands()

_GETTERS = {
    f"get_{kind}{plural}": kind
    for kind in ("port", "pin", "cell", "net", "clock", "lib", "lib_cell", "lib_pin", "design")
    for plural in ("s", "")
}
# What -of_objects may be given, in the order in which a bare name is tried.
_RELATIVES = {
    "port": ("net",),
    "pin": ("cell", "net"),
    "cell": ("pin", "net", "lib_cell"),
    "net": ("port", "pin", "cell"),
    "clock": ("port", "pin", "net"),
    "lib_cell": ("cell", "lib_pin"),
    "lib_pin": ("pin", "lib_cell"),
}
_REGISTER_PINS = {"clock_pins": "clock", "data_pins": "data", "async_pins": "async", "output_pins": "output"}


@COMMANDS.add(
    "hierarchical quiet regexp nocase exact leaf include_generated_clocks",
    "filter of_objects hsc",
    names=" ".join(_GETTERS) + " get_generated_clocks",
)
def get_objects(context: Context, arguments: Arguments) -> list[str]:
    kind = _GETTERS.get(context.command, "clock")
    if "of_objects" in arguments:
        found = _related(context, kind, arguments["of_objects"], "leaf" in arguments)
        if arguments.positional:
            found = found[np.isin(found, _matching(context, kind, arguments))]
    elif arguments.positional:
        found = _matching(context, kind, arguments)
    elif context.hierarchy.has_modules:
        found = context.objects.find(kind, "*", "hierarchical" in arguments)
    else:
        found = context.objects.ids(kind)
    if context.command == "get_generated_clocks":
        found = filtered(context, kind, found, "is_generated", arguments)
    if "include_generated_clocks" in arguments and kind == "clock":
        found = _with_generated(context, found)
    if "filter" in arguments and len(found):
        found = filtered(context, kind, found, arguments["filter"], arguments)
        if not len(found) and "quiet" not in arguments:
            context.warn(f"no {kind} passes the filter {arguments['filter'][:200]!r}")
    return handles(kind, found)


def _matching(context: Context, kind: str, arguments: Arguments) -> Ints:
    text, regexp = " ".join(arguments.positional), "regexp" in arguments
    for separator in filter(None, arguments.every("hsc")):
        text = text.replace(separator, "/")
    patterns = [re.sub(r"^\{(.*)\}$", r"\1", word) for word in text.split()] if regexp else words(text)
    parts, unmatched = [], []
    for pattern in patterns:
        if (handle := HANDLE.fullmatch(pattern)) and context.objects.exists(handle[1], int(handle[2])):
            ids = np.array([int(handle[2])])
            if handle[1] == kind:
                parts.append(ids)
                continue
            pattern = context.objects.names(handle[1], ids)[0]
        parts.append(context.objects.find(kind, pattern, "hierarchical" in arguments, "nocase" in arguments, regexp))
        if not len(parts[-1]):
            unmatched.append(pattern)
    if unmatched and "quiet" not in arguments:
        context.warn(f"no {kind} matches {counted('pattern', unmatched)}")
    return joined(parts)


def _related(context: Context, kind: str, text: str, only_leaves: bool) -> Ints:
    """Return the relatives in the objects' own module, or with `only_leaves` those in the flat design."""
    if kind not in _RELATIVES:
        raise Skipped("-of_objects is not supported")
    hierarchy, netlist = context.hierarchy, context.netlist
    if only_leaves or kind not in hierarchy.first:
        return _flat_relatives(context, kind, context.resolve(text, *_RELATIVES[kind]))
    given = context.named(text, *_RELATIVES[kind])
    (cells, modules), (nets, local_nets) = (hierarchy.split(name, given.get(name, NO_IDS)) for name in ("cell", "net"))
    parts = [given.get("port", NO_IDS), given.get("pin", NO_IDS), netlist.instance_pins.of(cells)]
    parts += [netlist.net_pins.of(nets), hierarchy.pins_of(modules) + hierarchy.first["pin"]]
    pins = np.unique(np.concatenate([*parts, hierarchy.pins_on(local_nets)]))
    if kind == "net":
        return hierarchy.nets_of(pins)
    owners = ints(context.objects.properties("pin")["instance_id"].gather(pins))
    if kind == "pin":
        return pins[owners != NONE]
    return np.union1d(owners[owners != NONE], netlist.lib_cell_instances.of(given["lib_cell"]))


def _flat_relatives(context: Context, kind: str, given: dict[str, Ints]) -> Ints:
    netlist = context.netlist
    pins = np.concatenate([given.get("port", NO_IDS), given.get("pin", NO_IDS)])
    cells, nets, lib_cells = (given.get(name, NO_IDS) for name in ("cell", "net", "lib_cell"))
    lib_pin_cells = context.tables["lib_pins"]["lib_cell_id"]
    if kind == "lib_cell":
        owners = pl.concat([netlist.instance_lib_cells.gather(cells), lib_pin_cells.gather(given["lib_pin"])])
        return np.unique(ints(owners.drop_nulls()))
    if kind == "lib_pin":
        return np.union1d(netlist.related(pins, "lib_pin_id"), np.flatnonzero(np.isin(ints(lib_pin_cells), lib_cells)))
    pins = np.unique(np.concatenate([pins, netlist.instance_pins.of(cells), netlist.net_pins.of(nets)]))
    if kind == "clock":
        clocks = context.objects.ids(kind)
        return clocks[np.array([_network(context, clock)[pins].any() for clock in clocks.tolist()], np.bool_)]
    if kind == "cell":
        return np.union1d(netlist.related(pins, "instance_id"), netlist.lib_cell_instances.of(lib_cells))
    return netlist.related(pins, "net_id") if kind == "net" else pins[netlist.is_port[pins] == (kind == "port")]


def _with_generated(context: Context, clocks: Ints) -> Ints:
    derive_waveforms(context)
    family = clocks.tolist()
    for master in family:
        family += [n for n, clock in context.state.clocks.items() if clock.master == master and n not in family]
    return np.array(family, np.int64)


def _network(context: Context, clock: int) -> Flags:
    """Return where the clock arrives, by [pin, inverted]."""
    own = context.state.clocks[clock].pins
    others = np.array(list(context.state.clocks_by_pin().keys() - own), np.int64)
    reached = context.netlist.reached(np.array(list(own), np.int64), others)
    reached[others] = False
    return reached


@COMMANDS.add(most=0)
def all_clocks(context: Context, arguments: Arguments) -> list[str]:
    return handles("clock", context.objects.ids("clock"))


@COMMANDS.add("no_clocks exclude_clock_ports edge_triggered", "clock", most=0, names="all_inputs all_outputs")
def all_ports(context: Context, arguments: Arguments) -> list[str]:
    netlist, kind = context.netlist, "input" if context.command == "all_inputs" else "output"
    ports = context.objects.ids("port")
    uses = context.tables["ports"]["use"].gather(netlist.pins["port_id"].gather(ports))
    ports = ports[
        (netlist.can_enter if kind == "input" else netlist.can_leave)[ports] & ~flags(uses.is_in(SUPPLY_USES))
    ]
    if "no_clocks" in arguments or "exclude_clock_ports" in arguments:
        ports = ports[~np.isin(ports, list(context.state.clocks_by_pin()))]
    if "clock" in arguments:
        clocks = set(context.ids(arguments["clock"], "clock").tolist())
        delays = context.state.port_delays.items()
        timed = [pin for (side, pin), rows in delays if side == kind and any(clock in clocks for clock, _ in rows)]
        ports = ports[np.isin(ports, timed)]
    return handles("port", ports)


@COMMANDS.add(
    f"cells {' '.join(_REGISTER_PINS)} level_sensitive edge_triggered no_hierarchy",
    "clock rise_clock fall_clock",
    most=0,
)
def all_registers(context: Context, arguments: Arguments) -> list[str]:
    netlist = context.netlist
    registers = netlist.related(np.flatnonzero(_register_clocks(context, arguments)), "instance_id")
    if ("level_sensitive" in arguments) != ("edge_triggered" in arguments):
        latches = context.tables["lib_registers"].filter(pl.col("kind") == "latch")["lib_cell_id"]
        is_latch = np.isin(ints(netlist.instance_lib_cells)[registers], ints(latches))
        registers = registers[is_latch == ("level_sensitive" in arguments)]
    if "no_hierarchy" in arguments and context.hierarchy.has_modules:
        registers = np.intersect1d(registers, context.objects.find("cell", "*"))
    roles = [role for option, role in _REGISTER_PINS.items() if option in arguments]
    pins = netlist.instance_pins.of(registers)
    found = handles("pin", joined([pins[netlist.has_role(role)[pins]] for role in roles]))
    return found + handles("cell", registers) if "cells" in arguments or not roles else found


def _register_clocks(context: Context, arguments: Arguments) -> Flags:
    """Return which pins are clock pins of registers that the given clocks, or edges of them, trigger."""
    rising, falling = context.netlist.has_role("rise_clock"), context.netlist.has_role("fall_clock")
    wanted = [(option, text) for option, text in arguments.options if option.endswith("clock")]
    chosen = np.zeros_like(rising) if wanted else rising | falling
    for option, text in wanted:
        for clock in context.ids(text, "clock").tolist():
            plain, inverted = _network(context, clock).T
            if option != "fall_clock":
                chosen |= plain & rising | inverted & falling
            if option != "rise_clock":
                chosen |= plain & falling | inverted & rising
    return chosen


@COMMANDS.add(most=1)
def current_design(context: Context, arguments: Arguments) -> list[str]:
    if arguments.positional:
        context.ids(arguments.positional, "design")
    return ["design@0"]


@COMMANDS.add(most=1)
def current_instance(context: Context, arguments: Arguments) -> str:
    objects = context.objects
    levels = objects.scope.split("/")[:-1] if arguments.positional else []
    for level in "".join(words("".join(arguments.positional))).split(objects.separator):
        levels = levels[:-1] if level == ".." else levels if level in ("", ".") else [*levels, level]
    objects.scope = "".join(f"{level}/" for level in levels)
    return "/".join(levels)


@COMMANDS.add(least=1, most=1)
def set_hierarchy_separator(context: Context, arguments: Arguments) -> None:
    context.objects.separator = arguments.positional[0] or "/"
