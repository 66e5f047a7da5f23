"""What a workspace remembers between runs: each design stage's inputs and settings.

`config/path.json` has the libraries and constraints that the design stages share. `config/pipeline.json` has the
rest: each design stage's own files, any shared kind in which it differs, and its settings.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from pydantic import BaseModel

from aieda_core.base.errors import InputError
from aieda_core.base.files import write_json
from aieda_core.base.settings import Settings
from aieda_core.formats import POST_ROUTE_KINDS, Inputs, Kind, Scenarios, checked, read_json_object
from aieda_core.tables.store import FORMAT_VERSION, check_version
from aieda_core.workspace.config_files import ConfigFiles
from aieda_core.workspace.flow import ROUTE
from aieda_core.workspace.folders import Folders
from aieda_core.workspace.path_file import listed_files, path_entries, resolved, stored
from aieda_core.workspace.typed_json import validated

SHARED_KINDS = (Kind.LEF, Kind.LIBERTY, Kind.SDC, Kind.RC, Kind.SUPPLY)


class _Stage(BaseModel):
    inputs: dict[Kind, list[str]] = {}
    settings: Settings = Settings()
    #: For each file that describes the routed wires: its digest, and that of the DEF which it came with.
    came_with: dict[Kind, tuple[str, str]] = {}
    scenarios: dict[str, dict[Kind, list[str]]] | None = None  # None leaves them to path.json


class _Tool(BaseModel):
    last_stage: str | None = None
    stages: dict[str, _Stage] = {}


class _Pipeline(BaseModel):
    format_version: int = FORMAT_VERSION
    tools: dict[str, _Tool] = {}


class Configuration:
    def __init__(self, folders: Folders) -> None:
        self._folders, self._folder = folders, folders.config
        self._path_file, self._pipeline_file = self._folder / "path.json", self._folder / "pipeline.json"
        self._listed = listed_files(self._folder)
        self._pipeline = _read_pipeline(self._pipeline_file) if self._pipeline_file.is_file() else _Pipeline()
        self._tool = self._pipeline.tools.setdefault(folders.tool, _Tool())

    @property
    def last_stage(self) -> str | None:
        return self._tool.last_stage

    def designs(self) -> dict[str, tuple[Path, ...]]:
        """Return the DEF and netlist files of each design stage that has run."""
        inputs = {stage: self.inputs(stage, names_design=False) for stage in self._tool.stages}
        return {stage: own.get(Kind.DEF, ()) + own.get(Kind.VERILOG, ()) for stage, own in inputs.items()}

    def settings(self, stage: str) -> Settings:
        return self._tool.stages.get(stage, _Stage()).settings

    def inputs(self, stage: str | None, names_design: bool) -> dict[Kind, tuple[Path, ...]]:
        """Return a design stage's stored inputs, or without a design stage those of `path.json`.

        The design in `path.json` is left out if the run names one of its own.
        """
        own = self._tool.stages.get(stage or "", _Stage()).inputs
        # Post-route facts never reach another design stage, and a netlist goes with the DEF beside it.
        withheld = [
            *(POST_ROUTE_KINDS if stage != ROUTE else ()),
            *((Kind.DEF, Kind.VERILOG) if own or names_design else ()),
        ]
        listed = {kind: files for kind, files in self._listed.items() if kind not in withheld}
        return listed | {kind: self._paths(names) for kind, names in own.items()}

    def scenarios(self, stage: str) -> Scenarios | None:
        """Return those that were last named for the design stage, or None if none ever were."""
        stored = self._tool.stages.get(stage, _Stage()).scenarios
        if stored is None:
            return None
        found = {name: {kind: self._paths(names) for kind, names in own.items()} for name, own in stored.items()}
        return checked(found, self._pipeline_file)

    def all_files(self) -> set[Path]:
        """Return the input files of every tool and design stage."""
        stages = (stage for tool in self._pipeline.tools.values() for stage in tool.stages.values())
        own = (resolved(name, self._folder) for stage in stages for names in stage.inputs.values() for name in names)
        return {*own, *(file for files in self._listed.values() for file in files)}

    def came_with(self, stage: str, digests: Mapping[Kind, str], given: Inputs) -> dict[Kind, tuple[str, str]]:
        """Return which DEF each post-route file came with.

        One that is neither named again nor changed keeps its DEF.
        """
        before = self._tool.stages.get(stage, _Stage()).came_with
        now = {kind: (digests[kind], digests.get(Kind.DEF, "")) for kind in POST_ROUTE_KINDS if kind in digests}
        return now | {kind: pair for kind, pair in before.items() if digests.get(kind) == pair[0] and kind not in given}

    def remember(
        self,
        stage: str,
        inputs: Inputs,
        digests: Mapping[Kind, str],
        given: Inputs,
        settings: Settings,
        design: str,
        scenarios: Scenarios | None = None,
    ) -> None:
        """Store a run's inputs and settings.

        `given` are the files that this run named. Shared ones among them become the default for new stages.
        """
        changed = {kind: files for kind, files in given.items() if kind in SHARED_KINDS and files}
        changed = {kind: files for kind, files in changed.items() if files != self._listed.get(kind, ())}
        for other in (other for tool in self._pipeline.tools.values() for other in tool.stages.values()):
            for kind in changed:
                other.inputs.setdefault(kind, self._names(self._listed.get(kind, ())))
        self._listed |= changed
        own = {
            kind: self._names(inputs.get(kind, ()))
            for kind in Kind
            if inputs.get(kind, ()) != self._listed.get(kind, ()) or (kind not in SHARED_KINDS and inputs.get(kind))
        }
        record = _Stage(inputs=own, settings=settings, came_with=self.came_with(stage, digests, given))
        record.scenarios = self._tool.stages.get(stage, _Stage()).scenarios
        if scenarios is not None:
            record.scenarios = {name: {kind: self._names(own[kind]) for kind in own} for name, own in scenarios.items()}
        if changed or not self._path_file.exists():
            # A run that is killed between the two files must not leave its design with the old libraries.
            spelled_out = {kind: self._names(files) for kind, files in changed.items()} | own
            self._store(stage, record.model_copy(update={"inputs": spelled_out}))
            kept = read_json_object(self._path_file) if self._path_file.is_file() else {}
            write_json(self._path_file, kept | path_entries(changed, self._folder))
        self._store(stage, record)
        ConfigFiles(self._folders).add_missing(design)

    def _store(self, stage: str, record: _Stage) -> None:
        self._tool.stages[stage], self._tool.last_stage = record, stage
        write_json(self._pipeline_file, self._pipeline.model_dump(mode="json"))

    def _paths(self, names: list[str]) -> tuple[Path, ...]:
        return tuple(resolved(name, self._folder) for name in names)

    def _names(self, files: tuple[Path, ...]) -> list[str]:
        return [stored(file, self._folder) for file in files]


def _read_pipeline(path: Path) -> _Pipeline:
    with _with_advice():
        content = read_json_object(path)
    check_version(content.get("format_version"), path)
    with _with_advice():
        return validated(_Pipeline, content, path)


@contextmanager
def _with_advice() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        cause = f"{error.cause}; correct it, or delete it and name each design stage's files again"
        raise InputError(cause, error.path, error.line) from None
