"""The commands that bind an optimiser: limits on slew, load and fanout, and what it may not touch or use."""

from collections.abc import Sequence
from itertools import product

from aieda_core.base.errors import InputError
from aieda_core.formats.sdc.arguments import Arguments, Skipped, not_negative
from aieda_core.formats.sdc.context import Commands, Context
from aieda_core.formats.sdc.state import Rows

COMMANDS = Commands()

_QUANTITIES = {"max_transition": "time", "max_capacitance": "capacitance", "max_fanout": None}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


@COMMANDS.add("clock_path data_path rise fall", names="set_max_transition set_max_capacitance set_max_fanout")
def set_limit(context: Context, arguments: Arguments) -> None:
    """A limit changes no delay, so one that cannot be read is skipped rather than refused."""
    column = context.command.removeprefix("set_")
    try:
        limit = not_negative(next(iter(arguments.positional), ""))
    except InputError as error:
        raise Skipped(error.cause) from None
    values = {column: limit * (context.units[quantity] if (quantity := _QUANTITIES[column]) else 1)}
    found = context.named(arguments.positional[1:], "port", "pin", "design", "clock")
    if len(found["clock"]) or "clock_path" in arguments:
        raise Skipped("only the whole design, a port or a pin can have a limit")
    if len(found["design"]) or len(arguments.positional) == 1:
        context.state.limits.set([(None,)], values)
    pins = context.hierarchy.split("pin", found["pin"])[0]
    context.state.limits.set(product([*found["port"].tolist(), *pins.tolist()]), values)


@COMMANDS.add(names="set_dont_touch unset_dont_touch")
def set_dont_touch(context: Context, arguments: Arguments) -> None:
    """Mark cells and nets. A module instance, a library cell or the design stands for all of its cells."""
    found = context.resolve(arguments.positional[:1], "cell", "net", "lib_cell", "design")
    cells = [*found["cell"].tolist(), *context.netlist.lib_cell_instances.of(found["lib_cell"]).tolist()]
    instances = range(context.tables["instances"].height) if len(found["design"]) else cells
    keys = [*product(instances, [None]), *product([None], found["net"].tolist())]
    _mark(context, arguments, context.state.dont_touch, keys)


@COMMANDS.add(names="set_dont_use unset_dont_use")
def set_dont_use(context: Context, arguments: Arguments) -> None:
    cells = context.ids(arguments.positional[:1], "lib_cell")
    _mark(context, arguments, context.state.dont_use, list(product(cells.tolist())))


def _mark(context: Context, arguments: Arguments, rows: Rows, keys: Sequence[tuple[int | None, ...]]) -> None:
    """Add the rows, or remove them for an `unset_` command or where `false` follows the objects."""
    value = " ".join(arguments.positional[1:]).lower() or "true"
    if value not in _TRUTHS:
        raise Skipped(f"expected true or false after the objects, not {value[:80]!r}")
    if _TRUTHS[value] and context.command.startswith("set_"):
        rows.set(keys, {})
    else:
        rows.unset(keys)
