"""Reading and the analyses, in memory and warm."""

from collections.abc import Iterator
from statistics import median

import polars as pl

from aieda_core import Settings, load_design
from aieda_core.analysis.drc.analysis import check_rules
from aieda_core.analysis.global_route.analysis import route_globally
from aieda_core.analysis.parasitics.build import build_parasitics
from aieda_core.analysis.power.analysis import analyse_power
from aieda_core.analysis.supply.analysis import analyse_supply
from aieda_core.analysis.timing.analysis import analyse_timing
from aieda_core.analysis.wirelength.nets import net_lengths
from aieda_core.formats.kinds import Kind
from aieda_core.formats.rc_file import read_rc_file
from aieda_core.formats.spef.reader import read_spef
from measure import ASAP7_RC, ROUNDS, SMALL, Result, best_time, case_files, klayout_time, script_output, sta_time

LARGE, WITH_SPEF = "asap7-nvdla", "sky130hd-riscv32i"


def reading() -> Iterator[Result]:
    files = [*case_files(LARGE)[Kind.LEF], *case_files(LARGE)[Kind.DEF]]
    peer = ("KLayout", klayout_time(LARGE))
    yield Result(f"{LARGE}: load_design of LEF and DEF", best_time(lambda: load_design(*files)), *peer, 1 / 3)
    yield Result("  with the routing graphs", best_time(lambda: dict(load_design(*files))), *peer, None)
    first = median(float(script_output("first_load.py", SMALL, LARGE)) for _ in range(ROUNDS))
    yield Result("  the first in a process, without them", first, *peer, 1 / 4)


def timing() -> Iterator[Result]:
    files = [path for paths in case_files(WITH_SPEF).values() for path in paths]

    def work() -> None:
        design = load_design(*files)
        tables = dict(design)
        tables |= build_parasitics(tables, read_spef(case_files(WITH_SPEF)[Kind.SPEF][0]))
        tables |= analyse_timing(tables, Settings().max_paths)
        analyse_power(tables)

    yield Result(f"{WITH_SPEF}: read, time, power", best_time(work), "sta", sta_time(WITH_SPEF), 1)


def routing() -> Iterator[Result]:
    tables: dict[str, pl.DataFrame] = dict(load_design(*case_files(LARGE)[Kind.LEF], *case_files(LARGE)[Kind.DEF]))
    seconds = best_time(lambda: route_globally(tables | net_lengths(tables), None, None))
    yield Result(f"{LARGE}: Steiner trees and global route", seconds, "sta", sta_time(LARGE), 0.75)


def signoff() -> Iterator[Result]:
    files = [path for paths in case_files(LARGE).values() for path in paths]
    design = load_design(*files, ASAP7_RC)
    tables, rc = dict(design), read_rc_file(ASAP7_RC, design["libraries"])
    tables |= net_lengths(tables)
    tables |= build_parasitics(tables, None, rc)
    tables |= analyse_timing(tables, 0)
    tables |= analyse_power(tables)

    def work() -> None:
        build_parasitics(tables, None, rc)
        analyse_supply(tables, None, rc)
        check_rules(tables)

    yield Result(f"{LARGE}: extraction, IR drop and DRC", best_time(work, 3), "sta", sta_time(LARGE), 1.25)
