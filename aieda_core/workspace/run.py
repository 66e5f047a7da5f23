"""What a user asks for, and the record of a run that one stage hands to the next: paths and facts, never data."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from aieda_core.base.settings import Settings
from aieda_core.formats import Kind, NamedScenarios, Provenance, Scenarios, as_named, sorted_scenarios
from aieda_core.formats.results import result_corners, result_settings, with_flow_variables, with_results_expanded
from aieda_core.pipeline import Outcome, StoredTable, named_plugins
from aieda_core.workspace.folders import Folders
from aieda_core.workspace.path_file import with_path_file_apart


@dataclass(frozen=True)
class Request:
    folders: Folders
    files: tuple[Path, ...] = ()
    path_file: Path | None = None
    rc_file: Path | None = None
    without: tuple[Kind, ...] = ()
    design_stage: str | None = None
    settings: Settings = field(default_factory=Settings)  # only the fields that were set count
    force: bool = False
    plugins: tuple[Path, ...] = field(default_factory=named_plugins)
    scenarios: NamedScenarios | None = None  # None leaves them to the path file, and then to the last run
    corners: Scenarios = field(default_factory=dict)  # those that a result folder among the files offers

    def __post_init__(self) -> None:
        files, path_file = with_path_file_apart(self.files, self.path_file)
        object.__setattr__(self, "path_file", path_file)
        # Which files a flow's result folder stands for depends on the rest of the request.
        object.__setattr__(self, "files", with_results_expanded(files, self.design_stage, self.without))
        object.__setattr__(self, "corners", result_corners(files, self.design_stage) or self.corners)
        if of_flow := result_settings(files, self.design_stage):
            object.__setattr__(self, "settings", Settings(**of_flow | self.settings.model_dump(exclude_unset=True)))
        object.__setattr__(self, "settings", with_flow_variables(self.settings, files, self.files, self.design_stage))

    @property
    def scenario_files(self) -> dict[str, list[Path]] | None:
        """The scenarios with their files spelled out, as a request that lacks the result folder needs them."""
        if self.scenarios is None:
            return None
        return as_named(sorted_scenarios(self.scenarios, self.corners))


@dataclass(frozen=True)
class Run:
    folders: Folders
    design_stage: str
    inputs: dict[Kind, tuple[Path, ...]]
    digests: dict[Kind, tuple[tuple[Path, str], ...]]  # of the inputs and every file that they include
    settings: Settings
    force: bool
    given: dict[Kind, tuple[Path, ...]]  # the inputs that the request named
    files_in_use: frozenset[Path]  # the inputs of this and every other design stage, resolved
    plugins: tuple[Path, ...] = ()
    before_routing: bool = False  # the DEF is routed, but the design stage comes before routing
    provenance: Provenance = field(default_factory=Provenance)
    plugin_tables: dict[str, Any] = field(default_factory=dict)  # for each, its plug-in and what it was made from
    given_scenarios: Scenarios | None = None  # those that the request named or listed
    scenarios: dict[str, "Run"] = field(default_factory=dict)
    figures: dict[str, float] = field(default_factory=dict)  # a scenario's timing and power, as the report shows them
    no_room: str = ""  # why the exports were not written
    notes: tuple[str, ...] = ()  # warnings about the request itself
    outcomes: tuple[Outcome, ...] = ()

    @property
    def tables(self) -> dict[str, StoredTable]:
        return {name: table for outcome in self.outcomes for name, table in outcome.tables.items()}

    @property
    def warnings(self) -> list[str]:
        own = dict.fromkeys(
            [*self.provenance.warnings, *self.notes, *(line for outcome in self.outcomes for line in outcome.warnings)]
        )
        more = (
            f"in the scenario {name}: {line}"
            for name, run in self.scenarios.items()
            for line in run.warnings
            if line not in own
        )
        return [*own, *more]

    @property
    def all_outcomes(self) -> list[Outcome]:
        """The run's own outcomes, and those of its scenarios' steps and outputs that it does not share."""
        every = (outcome for run in (self, *self.scenarios.values()) for outcome in run.outcomes)
        distinct: dict[object, Outcome] = {}
        for outcome in every:
            distinct.setdefault((outcome.name, outcome.key, outcome.folder), outcome)
        return list(distinct.values())
