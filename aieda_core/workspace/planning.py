"""From a request and what the workspace remembers to the inputs and settings of a run."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from aieda_core.base.errors import InputError, counted
from aieda_core.base.files import file_digest, require_utf8
from aieda_core.base.progress import progress
from aieda_core.base.settings import Settings
from aieda_core.base.threads import parallel_map
from aieda_core.formats import (
    POST_ROUTE_KINDS,
    Inputs,
    Kind,
    Scenarios,
    provenance_of,
    rc_commands,
    require_design,
    require_file,
    scenario_inputs,
    scenario_scope,
    sort_files,
    sorted_scenarios,
)
from aieda_core.formats.liberty import includes as liberty
from aieda_core.formats.sdc import includes as sdc
from aieda_core.formats.verilog import includes as verilog
from aieda_core.workspace.configuration import Configuration
from aieda_core.workspace.flow import ROUTE, stage_named, stage_order
from aieda_core.workspace.folders import Folders
from aieda_core.workspace.path_file import listed_settings, read_path_file, scenarios_at
from aieda_core.workspace.run import Request, Run

_INCLUDED: dict[Kind, Callable[[Path], list[Path]]] = {
    Kind.LIBERTY: liberty.included_files,
    Kind.RC: rc_commands.included_files,
    Kind.VERILOG: verilog.included_files,
}


class Planner:
    def __init__(self, request: Request) -> None:
        self._request = request
        self._configuration = Configuration(request.folders)
        self._order = stage_order(request.folders)
        self._listed = read_path_file(request.path_file) if request.path_file else {}
        self._named = dict.fromkeys(request.without, ()) | sort_files(request.files)
        if request.rc_file:
            self._named[Kind.RC] = (request.rc_file.expanduser().absolute(),)
        self._digests: dict[tuple[Path, Settings], list[tuple[Path, str]]] = {}

    @property
    def stated_stage(self) -> str | None:
        """The design stage that the request names or goes on with, or None if it must be inferred from the design."""
        if self._request.design_stage:
            return stage_named(self._request.design_stage, self._order)
        return None if self.names_design else self._configuration.last_stage

    def inputs(self, stage: str | None) -> dict[Kind, tuple[Path, ...]]:
        stored = self._configuration.inputs(stage, self.names_design)
        return {kind: files for kind, files in {**stored, **self._given(stage)}.items() if files}

    def plan(self, stage: str | None) -> Run:
        """Return the run for a design stage. Without one, the run is good for parsing alone."""
        inputs = self.inputs(stage)
        require_design(inputs)
        require_files([inputs], self._request.folders)
        # A run that is given a DEF or netlist starts from the default settings, and any other from the last run's.
        base = Settings() if self.names_design or stage is None else self._configuration.settings(stage)
        listed = listed_settings(self._request.path_file)
        if not (self._request.path_file or base.activity_scope or self._named.get(Kind.ACTIVITY)):
            listed = listed_settings(self._request.folders.config / "path.json")
        settings = base.model_copy(update=listed | self._request.settings.model_dump(exclude_unset=True))
        digests = {kind: self._digests_of(kind, files, settings) for kind, files in inputs.items()}
        given = self._given(stage)
        files = (*self._configuration.all_files(), *(path for found in digests.values() for path, _ in found))
        in_use, request = frozenset(map(Path.resolve, files)), self._request
        run = Run(
            request.folders, stage or "", inputs, digests, settings, request.force, given, in_use, request.plugins
        )
        run = replace(run, notes=tuple(self._notes(run)), provenance=provenance_of(inputs))
        return self._with_scenarios(run) if stage else run

    def scenarios(self, stage: str) -> Scenarios:
        """Return those that the request gives, or else the last ones given, or else those of the own path.json."""
        stored = self._configuration.scenarios(stage)
        choices = (
            self._given_scenarios(stage),
            stored,
            scenarios_at(stage, self._request.folders.config / "path.json"),
        )
        return next((choice for choice in choices if choice is not None), {})

    def _given_scenarios(self, stage: str) -> Scenarios | None:
        request = self._request
        if request.scenarios is not None:
            return sorted_scenarios(request.scenarios, request.corners)
        return scenarios_at(stage, request.path_file) if request.path_file else None

    def _with_scenarios(self, run: Run) -> Run:
        request, scenarios, given = (
            self._request,
            self.scenarios(run.design_stage),
            self._given_scenarios(run.design_stage),
        )
        if len(request.corners) > 1 and not scenarios and request.scenarios is None:
            progress.warning("The flow has %s; --scenario all takes them.", counted("corner", request.corners))
        runs = {name: self._scenario_run(run, name, own) for name, own in scenarios.items()}
        return replace(run, given_scenarios=given, scenarios=runs)

    def _scenario_run(self, run: Run, name: str, own: Inputs) -> Run:
        if missing := [file for files in own.values() for file in files if not file.exists()]:
            raise InputError(
                f"no such file, in the scenario {name}; name it again, or give --scenario none", missing[0]
            )
        inputs = scenario_inputs(run.inputs, own)
        digests = {kind: self._digests_of(kind, files, run.settings) for kind, files in inputs.items()}
        scope = scenario_scope(run.settings.activity_scope, name, run.inputs, own)
        settings, folders = (
            run.settings.model_copy(update={"activity_scope": scope}),
            replace(run.folders, scenario=name),
        )
        return replace(run, folders=folders, inputs=inputs, digests=digests, settings=settings)

    def _notes(self, run: Run) -> Iterator[str]:
        for kind in self._listed:
            if self._listed[kind] and kind not in run.given:
                yield f"the {kind.label} of a path file belongs to route; to use it at {run.design_stage}, name it"
        if run.settings.windows and run.design_stage:
            inputs = (run.inputs, *self.scenarios(run.design_stage).values())
            if not any(own.get(Kind.ACTIVITY) for own in inputs):
                yield "--windows needs a VCD, so there is no window_power"
        digests = _first_digests(run)
        for kind, (_, def_digest) in self._configuration.came_with(run.design_stage, digests, run.given).items():
            if def_digest != digests.get(Kind.DEF, ""):
                file = f"the {kind.label} {run.inputs[kind][0].name}"
                yield f"{file} came with an earlier DEF; name it again if it still holds, or add --without {kind}"

    @property
    def names_design(self) -> bool:
        return any((self._listed | self._named).get(kind) for kind in (Kind.DEF, Kind.VERILOG))

    def _given(self, stage: str | None) -> dict[Kind, tuple[Path, ...]]:
        listed = {kind: files for kind, files in self._listed.items() if stage == ROUTE or kind not in POST_ROUTE_KINDS}
        return listed | self._named

    def _digests_of(self, kind: Kind, files: tuple[Path, ...], settings: Settings) -> tuple[tuple[Path, str], ...]:
        deciding = settings if kind == Kind.SDC else Settings()  # only what an SDC includes depends on them
        new = [(file, deciding) for file in files if (file, deciding) not in self._digests]
        self._digests |= dict(zip(new, parallel_map(lambda key: digests_with_includes(kind, *key), new), strict=True))
        return tuple(entry for file in files for entry in self._digests[file, deciding])


def digests_with_includes(kind: Kind, file: Path, settings: Settings | None = None) -> list[tuple[Path, str]]:
    settings = settings or Settings()
    surroundings = sdc.Surroundings.of(settings.sdc_env, settings.sdc_folders)
    finders = _INCLUDED | {Kind.SDC: partial(sdc.included_files, surroundings=surroundings)}
    try:
        require_utf8(file)
        require_file(file)
        return [(path, file_digest(path)) for path in (file, *finders.get(kind, lambda _: [])(file))]
    except PermissionError as error:
        raise InputError(f"cannot be read: {error.strerror}", file) from None


def require_files(stages: Sequence[Inputs], folders: Folders) -> None:
    """Name all that these design stages lack in one error, with how to go on."""
    found = {kind: [file for inputs in stages for file in inputs.get(kind, ()) if not file.exists()] for kind in Kind}
    if not (missing := {kind: list(dict.fromkeys(files)) for kind, files in found.items() if files}):
        return
    files = [file for each in missing.values() for file in each]
    needed: list[Kind] = [kind for kind in missing if kind in (Kind.LEF, Kind.DEF)]
    if Kind.VERILOG in missing and not all(Kind.DEF in inputs for inputs in stages):
        needed.append(Kind.VERILOG)
    advice = [f"name the {' and '.join(kind.label for kind in needed)} files to use"] if needed else []
    if Kind.DEF in missing and any(folders.results.glob("*.def.gz")):
        advice.append("to process the designs in result/, add --stage all")
    if optional := [kind for kind in missing if kind not in needed]:
        them = "it" if len(files) == 1 else "the others" if needed else "them"
        advice.append(f"to go on without {them}, add --without {','.join(optional)}")
    if len(files) == 1:
        raise InputError("; ".join(["no such file", *advice]), files[0])
    names = ", ".join(
        counted(
            f"{kind.label} file", each if len(each) == 1 else (file.name for file in each), 3 if kind in needed else 20
        )
        for kind, each in missing.items()
    )
    raise InputError("; ".join([f"cannot find {names}", *advice]), folders.root)


def remember(run: Run, design: str) -> None:
    """Store the run's inputs and settings, for the next."""
    configuration = Configuration(run.folders)
    configuration.remember(
        run.design_stage, run.inputs, _first_digests(run), run.given, run.settings, design, run.given_scenarios
    )


def _first_digests(run: Run) -> dict[Kind, str]:
    return {kind: files[0][1] for kind, files in run.digests.items()}
