"""A design in memory, with no workspace."""

from collections.abc import Iterator, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import polars as pl
from pydantic import ValidationError

from aieda_core.base.advice import PYTHON, respelling_errors
from aieda_core.base.errors import InputError
from aieda_core.base.notebook import html_table
from aieda_core.base.settings import Settings
from aieda_core.formats import (
    POST_ROUTE_KINDS,
    Inputs,
    Kind,
    NamedScenarios,
    provenance_of,
    require_design,
    scenario_inputs,
    scenario_scope,
    sort_files,
    sorted_scenarios,
)
from aieda_core.formats.results import result_corners, with_flow_variables, with_results_expanded
from aieda_core.pipeline import Executor, MemoryStore
from aieda_core.steps import DEFAULT_SETTINGS, GRAPH, PROPAGATED_CLOCKS
from aieda_core.tables.layout import ROUTE_TABLES
from aieda_core.tables.schema import Tables
from aieda_core.workspace import ROUTE, listed_settings, read_path_file, scenarios_at, with_path_file_apart

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PARSED = tuple(table.name for step in GRAPH.stages["parse"] for table in step.writes)


class Design(Mapping[str, pl.DataFrame]):
    """The tables of the parse stage by name, as polars DataFrames. `load_design` makes one.

    The three tables of the routing graphs, which many uses never need, are built when one is first asked for.

    Examples:
        >>> design = load_design("tech.lef", "cells.lef", "top.def")
        >>> design["nets"].filter(pl.col("pin_count") > 100)
    """

    def __init__(self, executor: Executor, scenarios: Mapping[str, "Design"]) -> None:
        self._executor, self._scenarios = executor, scenarios
        self._names = dict.fromkeys(name for name in PARSED if name in executor)

    @property
    def name(self) -> str:
        """The name in the DEF, or that of the netlist's top module."""
        return self["design"]["name"][0]

    def plot(self) -> "Figure":
        """Return a matplotlib figure of the layout: its cells, ports and signal wires, in µm.

        Examples:
            >>> load_design("tech.lef", "cells.lef", "top.def").plot().savefig("top.png")
        """
        from aieda_core.design import plot_layout

        return plot_layout(self.__getitem__)

    def _repr_html_(self) -> str:
        names = ("instances", "nets", "pins", "ports", "wiring", "cells", "lib_cells", "sdc_clocks")
        rows = [(name, self[name].height) for name in names if name in self]
        return html_table(f"Design {self.name}, with {len(self)} tables", ("Table", "Rows"), rows)

    def __getitem__(self, name: str) -> pl.DataFrame:
        if name not in self:
            raise KeyError(f"no table {name!r}; a design has {', '.join(self)}")
        return self._executor[name]

    def __contains__(self, name: object) -> bool:
        return name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)

    def __repr__(self) -> str:
        return f"<Design {self.name}: {self['instances'].height:,} instances, {self['nets'].height:,} nets>"


def input_files(tables: Tables) -> Inputs:
    """Return the files that a design was loaded from. Other tables have none."""
    return tables._executor.files if isinstance(tables, Design) else {}


def scenarios_of(tables: Tables) -> Mapping[str, Tables]:
    """Return the scenarios that a design was loaded with. Other tables have none."""
    return tables._scenarios if isinstance(tables, Design) else {}


def script_variables(tables: Tables) -> tuple[str, ...]:
    """Return the `sdc_env` with which a design was loaded."""
    return tuple(tables._executor.settings["sdc_env"]) if isinstance(tables, Design) else ()


def load_design(
    *files: str | PathLike[str],
    top: str | None = None,
    scenarios: NamedScenarios | Literal["all"] | None = None,
    sdc_env: Mapping[str, object] | Sequence[str] = (),
    sdc_folders: Sequence[str | PathLike[str]] = (),
) -> Design:
    """Read a design into memory. The design is the DEF, or without one the netlist.

    Args:
        files: Design files in any order, which are told apart by their content. One may be a folder of them, a
            `path.json`, a folder with a `path.json`, or a result folder of OpenROAD's flow or of LibreLane.
        top: The netlist's top module, where several could be.
        scenarios: Other conditions, such as `{"slow": ["ss.lib", "max.spef"]}`; or "all" for a result folder's
            corners. The default is those of the `path.json`.
        sdc_env: What the SDC reads as `$::env(NAME)`, by name or as "NAME=VALUE". It overrides a result folder's own.
        sdc_folders: Folders beside its own from which the SDC may source files.

    Raises:
        InputError: A file is missing or malformed. What is merely odd becomes an `InputWarning`.

    Examples:
        >>> load_design("tech.lef", "cells.lef", "cells.lib", "top.def", "top.sdc")
        <Design top: 1,206 instances, 641 nets>
    """
    try:
        settings = Settings.model_validate({"top": top, "sdc_env": sdc_env, "sdc_folders": sdc_folders})
    except ValidationError as error:
        raise InputError(f"{error.errors()[0]['loc'][0]}: {error.errors()[0]['msg']}") from None
    with respelling_errors(PYTHON):
        return read_design([Path(file) for file in files], settings, scenarios)


def read_design(
    files: Sequence[Path], given: Settings, scenarios: NamedScenarios | Literal["all"] | None = None
) -> Design:
    """Do the work of `load_design`. Its errors name options by their flags, as a command's do."""
    paths, path_file = with_path_file_apart(files)
    expanded = with_results_expanded(paths)
    listed, named = read_path_file(path_file) if path_file else {}, sort_files(expanded)
    settings = with_flow_variables(given, paths, expanded, None).model_dump() | listed_settings(path_file)
    inputs = {kind: found for kind, found in listed.items() if kind not in POST_ROUTE_KINDS} | named
    require_design(inputs)
    settings[PROPAGATED_CLOCKS] = provenance_of(inputs).has_clock_tree
    executor = Executor(GRAPH, MemoryStore(), inputs, DEFAULT_SETTINGS | settings)
    is_routed = executor["design"]["inferred_stage"][0] == ROUTE
    if is_routed:  # as in a run, a path.json's SPEF is the routed design's
        executor.files = listed | named
    if scenarios is None:
        own = (path_file and scenarios_at(ROUTE if is_routed else "", path_file)) or {}
    else:
        own = sorted_scenarios(
            {scenarios: ()} if isinstance(scenarios, str) else scenarios, result_corners(paths, None)
        )
    return _loaded(executor, {name: _loaded(_for_scenario(executor, name, files), {}) for name, files in own.items()})


def _for_scenario(base: Executor, scenario: str, own: Inputs) -> Executor:
    """Return an executor that has the base's tables already, as far as the scenario's files leave them alone."""
    files = scenario_inputs(base.files, own)
    differ = {kind for kind in Kind if files.get(kind) != base.files.get(kind)}
    anew = GRAPH.following(name for name, step in GRAPH.writer.items() if differ.intersection(step.files))
    settings = {
        **base.settings,
        "activity_scope": scenario_scope(base.settings["activity_scope"], scenario, base.files, own),
    }
    return Executor(GRAPH, MemoryStore(base, {name for name in PARSED if name in base} - anew), files, settings)


def _loaded(executor: Executor, scenarios: Mapping[str, Design]) -> Design:
    design = Design(executor, scenarios)
    for name in design:  # so that bad input is refused here, and not at some later use
        if name not in (table.name for table in ROUTE_TABLES):
            design[name]
    return design
