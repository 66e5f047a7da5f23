"""The parse stage: read the files and link them."""

import polars as pl

from aieda_core.formats import Kind
from aieda_core.pipeline import Condition, Job, declare, names
from aieda_core.tables import annotation, hierarchy, layout, library, technology
from aieda_core.tables import constraints as constraint_tables
from aieda_core.tables import simulation as simulation_tables
from aieda_core.tables.schema import Tables

# Groups of tables that steps read together.
NETLIST = ("design", "instances", "ports", "nets", "pins", "cells", "cell_pins")
LIBERTY = names(library.TABLES)
CONSTRAINTS = names(constraint_tables.TABLES)
ROUTES = names(layout.ROUTE_TABLES)
LAYOUT = names(technology.TABLES, layout.TABLES)
PIN_GEOMETRY = ("nets", "pins", "instances", "ports", "cell_pins", "cell_shapes", "port_shapes")
SIMULATED_NAMES = ("nets", "pins", "local_nets")
SIMULATED_PART = ("activity_scope", "activity_start", "activity_end")  # settings

LAYOUT_IS_KNOWN = Condition("a layout", lambda job: job.tables["design"]["die_llx"].count())
LIBERTY_IS_KNOWN = Condition("a Liberty library", lambda job: job.rows("libraries"))


@declare(files=[Kind.LIBERTY], writes=library.TABLES, is_of_kit=True)
def liberty(job: Job) -> Tables:
    """Read the Liberty files"""
    from aieda_core.formats.liberty import read_liberty

    return read_liberty(job.files[Kind.LIBERTY])


@declare(
    files=[Kind.LEF, Kind.DEF, Kind.VERILOG],
    reads=["lib_cells", "lib_pins", "lib_supply_pins"],
    # These are alike in all corners of a library, so another corner does not read the layout again.
    columns={
        "lib_cells": ["lib_cell_id", "name", "is_sequential", "is_buffer", "is_inverter", "is_macro"],
        "lib_pins": ["lib_pin_id", "lib_cell_id", "name", "direction", "bus"],
        "lib_supply_pins": ["lib_cell_id", "name", "pg_type", pl.col("voltage").sign()],
    },
    settings=["top", "before_routing"],
    writes=technology.TABLES + layout.TABLES + hierarchy.TABLES,
)
def design(job: Job) -> Tables:
    """Read and link the design"""
    from aieda_core.design import linked_design, without_routing

    tables = linked_design(job.files, job.tables, job.settings["top"])
    return without_routing(tables) if job.settings["before_routing"] else tables


@declare(
    reads=[*PIN_GEOMETRY, "cells", "wiring", "vias", "via_shapes", "layers", "special_nets", "special_wiring"],
    writes=layout.ROUTE_TABLES,
)
def routes(job: Job) -> Tables:
    """Build each net's routing graph"""
    from aieda_core.design import routing_graphs

    return routing_graphs(job.tables)


@declare(
    files=[Kind.SDC],
    reads=[*NETLIST, *LIBERTY, *names(hierarchy.TABLES)],
    settings=["clock_period", "sdc_env", "sdc_folders", "propagated_clocks"],
    writes=constraint_tables.TABLES,
)
def constraints(job: Job) -> Tables:
    """Run the SDC"""
    from aieda_core.design import with_clock_period
    from aieda_core.formats.sdc import Surroundings, read_sdc

    surroundings = Surroundings.of(job.settings["sdc_env"], job.settings["sdc_folders"])
    tables, period = read_sdc(job.files[Kind.SDC], job.tables, surroundings), job.settings["clock_period"]
    if job.settings["propagated_clocks"]:
        tables = {**tables, "sdc_clocks": tables["sdc_clocks"].with_columns(is_propagated=~pl.col("is_virtual"))}
    return with_clock_period(tables, period) if period else tables


@declare(
    only_if=Condition("an SDF", lambda job: job.files[Kind.SDF]),
    files=[Kind.SDF],
    reads=NETLIST,
    writes=annotation.TABLES,
)
def sdf(job: Job) -> Tables:
    """Read the SDF"""
    from aieda_core.design import read_delays

    return read_delays(job.files[Kind.SDF][0], job.tables)


@declare(
    only_if=Condition("a VCD, FST or SAIF", lambda job: job.files[Kind.ACTIVITY]),
    files=[Kind.ACTIVITY],
    reads=SIMULATED_NAMES,
    settings=SIMULATED_PART,
    writes=simulation_tables.TABLES,
)
def simulation(job: Job) -> Tables:
    """Read the simulated activity"""
    from aieda_core.design import chosen_part, simulated_tables

    return simulated_tables(job.files[Kind.ACTIVITY][0], job.tables, chosen_part(job.settings))
