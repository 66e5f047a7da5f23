"""SDC files to the tables of `tables.constraints`."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

import polars as pl

from aieda_core.base.errors import counted, warn
from aieda_core.formats.sdc import (
    checks,
    clocks,
    collections,
    conditions,
    exceptions,
    limits,
    ports,
    queries,
    removals,
    tcl,
)
from aieda_core.formats.sdc.context import Context
from aieda_core.formats.sdc.includes import NO_SURROUNDINGS, Surroundings
from aieda_core.formats.sdc.results import constraint_tables
from aieda_core.tables import constraints, hierarchy, library
from aieda_core.tables.schema import Tables

#: Commands that change no delay, slack or power: design rules, directions to an optimiser, and output.
WITHOUT_EFFECT = (
    *("set_max_area", "set_min_capacitance"),
    *("set_fanout_load", "set_max_dynamic_power", "set_max_leakage_power", "set_min_porosity", "set_min_pulse_width"),
    *("group_path", "set_critical_range", "set_cost_priority", "set_fix_hold", "set_fix_multiple_port_nets"),
    *("set_dont_touch_network", "set_size_only"),
    *("create_voltage_area", "set_level_shifter_strategy", "set_level_shifter_threshold"),
    *("set_wire_load_mode", "set_wire_load_min_block_size"),
    *("puts", "echo", "flush", "suppress_message", "unsuppress_message", "update_timing", "check_timing"),
)


# Variables by which other timers are switched. They are plain variables here.
_TIMER_VARIABLES = (
    *("sta_crpr_*", "sta_*_enabled", "sta_propagate_*", "sta_dynamic_loop_breaking", "sta_input_port_default_clock"),
    *("timing_enable_*", "timing_disable_*", "timing_remove_clock_reconvergence_pessimism", "case_analysis_*"),
)


def read_sdc(
    paths: Sequence[Path], tables: Tables, surroundings: Surroundings = NO_SURROUNDINGS
) -> dict[str, pl.DataFrame]:
    """Run the files in order, in one interpreter, against the design and Liberty tables."""
    if paths and not tcl.is_available():
        warn("the constraints are left out, because this Python has no Tcl; install python3-tk", paths[0])
    elif paths:
        with closing(tcl.Interpreter(surroundings)) as interpreter:
            context = Context(
                {table.name: table.empty() for table in library.TABLES + hierarchy.TABLES} | dict(tables),
                interpreter.location,
            )
            interpreter.define(_handlers(context), partial(_unsupported, context), collections.PRELUDE)
            for path in paths:
                interpreter.run(path)
            if names := sorted(name for pattern in _TIMER_VARIABLES for name in interpreter.variables(pattern)):
                warn(f"the timer keeps its defaults, whatever the SDC sets in {counted('variable', names)}", paths[0])
        return constraint_tables(context)
    return {table.name: table.empty() for table in constraints.TABLES}


def _handlers(context: Context) -> dict[str, tcl.Handler]:
    handlers: dict[str, tcl.Handler] = dict.fromkeys(WITHOUT_EFFECT, lambda words: None)
    for module in (checks, clocks, collections, conditions, exceptions, limits, ports, queries, removals):
        handlers |= {name: partial(module.COMMANDS.call, context, name) for name in module.COMMANDS}
    return handlers


def _unsupported(context: Context, name: str) -> None:
    if not name.startswith("report_"):
        context.command = name[:80]
        context.warn("the command is not supported, and is ignored")
