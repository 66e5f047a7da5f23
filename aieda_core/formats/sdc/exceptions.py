"""False, multicycle and limited paths, and the order in which they win."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import polars as pl

from aieda_core.base.arrays import NO_IDS, Ints, nullable
from aieda_core.base.errors import InputError, counted
from aieda_core.formats.sdc.arguments import Arguments, Skipped, whole_number
from aieda_core.formats.sdc.context import Commands, Context
from aieda_core.formats.sdc.state import PathException, Points
from aieda_core.tables.constraints import CHECKS, EXCEPTION_POINTS, EXCEPTIONS, POINT_ROLE
from aieda_core.tables.library import EDGES

COMMANDS = Commands()

_ROLES = ("from", "through", "to")
_POINT_OPTIONS = {f"{edge}{role}": role for role in _ROLES for edge in ("", "rise_", "fall_")}
_KEYS = " ".join([*_POINT_OPTIONS, "comment"])
_MOST_VARIANTS = 256
_FLAGS = "rise fall reset_path"
# The kind decides first, then how closely the path is described, then whether the check was named.
_KIND_PRIORITY = {"multicycle": 0, "path_delay": 64, "false_path": 128}
_PIN_PRIORITY = {"from": 32, "to": 16, "through": 8}
_CLOCK_PRIORITY = {"from": 4, "to": 2}


@COMMANDS.add(f"{_FLAGS} setup hold", _KEYS, most=0)
def set_false_path(context: Context, arguments: Arguments) -> None:
    if not any(option in arguments for option in _POINT_OPTIONS):
        raise Skipped("it needs -from, -through or -to")
    _add(context, arguments, "false_path", [dict.fromkeys(arguments.checks, True)])


@COMMANDS.add(f"{_FLAGS} ignore_clock_latency probe", _KEYS, 1, 1, "set_max_delay set_min_delay", ignored="probe")
def set_path_delay(context: Context, arguments: Arguments) -> None:
    row = {
        "setup" if context.command == "set_max_delay" else "hold": True,
        "delay": context.time(arguments.positional[0]),
        "ignore_clock_latency": "ignore_clock_latency" in arguments,
    }
    _add(context, arguments, "path_delay", [row])


@COMMANDS.add(f"{_FLAGS} setup hold start end", _KEYS, 1, 1)
def set_multicycle_path(context: Context, arguments: Arguments) -> None:
    """For both checks, the multiplier is the setup's, and the hold's is 0."""
    multiplier = whole_number(arguments.positional[0], -(2**20))
    if "start" in arguments and "end" in arguments:
        raise InputError("expected -start or -end, not both")
    rows = [
        {
            check: True,
            "multiplier": multiplier if check == arguments.checks[0] else 0,
            "use_end_clock": "end" in arguments or (check == "setup" and "start" not in arguments),
        }
        for check in arguments.checks
    ]
    _add(context, arguments, "multicycle", rows)


@COMMANDS.add("rise fall setup hold", _KEYS, most=0, names="unset_path_exceptions reset_path")
def unset_path_exceptions(context: Context, arguments: Arguments) -> None:
    row = {check: check in arguments.checks for check in CHECKS} | _end_edges(arguments)
    variants = _variants(_all_points(context, arguments))
    if not sum(_reset(context.state.exceptions, [PathException(row, points, 0)]) for points in variants):
        raise Skipped("no exception has exactly these points")


def _end_edges(arguments: Arguments) -> dict[str, bool]:
    return {f"end_{edge}": edge in arguments.edges for edge in EDGES}


def _add(context: Context, arguments: Arguments, kind: str, rows: list[dict[str, Any]]) -> None:
    for points in _variants(_all_points(context, arguments)):
        _add_path(context, arguments, kind, rows, points)


def _add_path(
    context: Context, arguments: Arguments, kind: str, rows: list[dict[str, Any]], points: list[Points]
) -> None:
    roles = [part.role for part in points]
    priority = _KIND_PRIORITY[kind] + (len(rows) == 1)
    priority += sum(_PIN_PRIORITY[role] for role in {part.role for part in points if len(part.pins)})
    priority += sum(_CLOCK_PRIORITY[part.role] for part in points if len(part.clocks))
    common = {"kind": kind, "ignore_clock_latency": False, **dict.fromkeys(CHECKS, False)}
    common |= _end_edges(arguments)
    common |= {"has_from": "from" in roles, "through_count": roles.count("through"), "has_to": "to" in roles}
    added = [PathException(common | row, points, priority) for row in rows]
    if "reset_path" in arguments:
        _reset(context.state.exceptions, added)
    context.state.exceptions += added


def _reset(exceptions: list[PathException], added: list[PathException]) -> bool:
    """Return whether any exception had the same points."""
    path = _path_key(added[0])
    cleared = {check: False for check in CHECKS if any(exception.row[check] for exception in added)}
    same = [exception for exception in exceptions if _path_key(exception) == path]
    for exception in same:
        exception.row.update(cleared)
    return bool(same)


def _all_points(context: Context, arguments: Arguments) -> list[Points]:
    points = []
    for role in _ROLES:
        given = [(option, text) for option, text in arguments.options if _POINT_OPTIONS.get(option) == role]
        if role != "through" and len({option for option, _ in given}) > 1:
            raise InputError(f"expected only one of -{role}, -rise_{role} and -fall_{role}")
        if role != "through" and given:
            given = [(given[0][0], " ".join(text for _, text in given))]
        for option, text in given:
            if role == "through":
                (pins, is_on_wire), clocks = _through(context, text), NO_IDS
            else:
                (pins, clocks), is_on_wire = _ends(context, role, text), False
            # Without this part, the exception would cover more paths, not fewer.
            if not len(pins) and not len(clocks):
                raise Skipped(f"-{option} has no valid object")
            edges = EDGES if option == role else (option[:4],)
            points.append(Points(role, np.unique(pins), np.sort(clocks), edges, is_on_wire))
    return points


def _through(context: Context, text: str) -> tuple[Ints, bool]:
    """Return the pins, and whether some of them stand for a point in the hierarchy."""
    netlist, hierarchy, found = context.netlist, context.hierarchy, context.named(text, "cell", "port", "pin", "net")
    (cells, modules), (leaves, module_pins), (nets, local_nets) = (
        hierarchy.split(kind, found[kind]) for kind in ("cell", "pin", "net")
    )
    pins, beyond = [found["port"], leaves], [NO_IDS]
    if len(cells):
        owned = netlist.instance_pins.of(cells)
        pins.append(owned[netlist.can_leave[owned]])
    if len(local_nets):
        is_whole = hierarchy.holds_driver(local_nets)
        nets = np.append(nets, hierarchy.flattened("net", local_nets[is_whole] + hierarchy.first["net"]))
        beyond.append(hierarchy.loads_through(local_nets[~is_whole]))
    if len(nets):
        pins.append(netlist.drivers(nets))
    if len(modules) or len(module_pins):
        beyond.append(hierarchy.loads_beyond(np.append(module_pins, hierarchy.pins_of(modules))))
    return np.concatenate(pins + beyond), len(beyond) > 1


def _variants(points: list[Points]) -> list[list[Points]]:
    """Return the lists of points that together match the paths meant.

    A point on a wire stands as its loads, so one pin may have to match both it and the next -through.
    """
    variants = [points[:1]]
    for part in points[1:]:
        merged = [
            [*before, part._replace(pins=pins, edges=edges)]
            for *before, last in variants
            if last.is_on_wire and part.role == "through"
            if len(pins := np.intersect1d(last.pins, part.pins))
            if (edges := tuple(edge for edge in last.edges if edge in part.edges))
        ]
        variants = [[*variant, part] for variant in variants] + merged
        if len(variants) > _MOST_VARIANTS:
            raise Skipped("too many of its -through points lie on the same wires")
    return variants


def _ends(context: Context, role: str, text: str) -> tuple[Ints, Ints]:
    netlist, found = context.netlist, context.named(text, "clock", "cell", "port", "pin")
    for kind in ("cell", "pin"):
        found[kind], rows = context.hierarchy.split(kind, found[kind])
        if len(rows):
            names = counted(f"hierarchical {kind}", context.objects.names(kind, rows + context.hierarchy.first[kind]))
            context.warn(f"{names} left out of -{role}: no path starts or ends there; -through would match")
    fits, pins = netlist.has_role("clock" if role == "from" else "checked"), found["pin"]
    # A latch's data pin can start a path, and a gate's input can end one at an inferred check.
    valid = fits[pins] | (netlist.has_role("data") if role == "from" else netlist.can_enter)[pins]
    context.warn_about(pins[~valid], f"in -{role}: not a timing {'start' if role == 'from' else 'end'}point")
    owned = netlist.instance_pins.of(found["cell"]) if len(found["cell"]) else NO_IDS
    return np.concatenate([found["port"], pins, owned[fits[owned]]]), found["clock"]


def _path_key(exception: PathException) -> tuple[object, ...]:
    points = ((part.role, part.pins.tobytes(), part.clocks.tobytes(), part.edges) for part in exception.points)
    return exception.row["end_rise"], exception.row["end_fall"], *points


def _strength(exception: PathException) -> tuple[int, float]:
    """Rank an exception.

    Of equals, the later command wins; but where they go through different points, the tighter one does.
    """
    row = exception.row
    value = row.get("delay", row.get("multiplier", 0)) if row["through_count"] else 0
    return exception.priority, value if row["kind"] == "path_delay" and row["hold"] else -value


def exception_tables(exceptions: list[PathException], clock_ids: Mapping[int, int]) -> dict[str, pl.DataFrame]:
    """Return the exceptions' tables, without those that were replaced or that name only clocks that are gone."""
    latest: dict[tuple[object, ...], PathException] = {}
    for exception in exceptions:
        points = [
            part._replace(clocks=np.array([clock_ids[n] for n in part.clocks.tolist() if n in clock_ids], np.int64))
            for part in exception.points
        ]
        checks = tuple(exception.row[check] for check in CHECKS)
        if any(checks) and all(len(part.pins) or len(part.clocks) for part in points):
            key = (exception.priority, checks, _path_key(exception))
            latest.pop(key, None)
            latest[key] = exception._replace(points=points)
    ordered = sorted(latest.values(), key=_strength)
    rows = [exception.row | {"exception_id": number} for number, exception in enumerate(ordered)]
    return {EXCEPTIONS.name: pl.DataFrame(rows, EXCEPTIONS.schema), EXCEPTION_POINTS.name: _point_table(ordered)}


def _point_table(exceptions: list[PathException]) -> pl.DataFrame:
    heads, pins, clocks = [], [NO_IDS], [NO_IDS]
    for number, exception in enumerate(exceptions):
        for place, part in enumerate(exception.points):
            position = place - exception.row["has_from"] if part.role == "through" else 0
            heads.append((number, part.role, position, *(edge in part.edges for edge in EDGES)))
            pins.append(np.concatenate([part.pins, np.full(len(part.clocks), -1)]))
            clocks.append(np.concatenate([np.full(len(part.pins), -1), part.clocks]))
    schema = {"exception_id": pl.Int32(), "role": POINT_ROLE, "position": pl.Int32()} | dict.fromkeys(
        EDGES, pl.Boolean()
    )
    rows = np.repeat(np.arange(len(heads)), np.array([len(part) for part in pins[1:]], np.int64))
    points = pl.DataFrame(heads, schema, orient="row")[rows]
    return points.with_columns(pin_id=nullable(np.concatenate(pins)), clock_id=nullable(np.concatenate(clocks)))
