"""Reading a sweep file into its points."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from aieda_core.base.limits import Limit
from aieda_core.base.settings import Settings
from aieda_core.build import CTS, PLACE, ROUTE, STEPS
from aieda_core.execution.building import step_name
from aieda_core.execution.sweeps.patterns import path_in
from aieda_core.execution.sweeps.points import BuildSpan, DesignFiles, Point, Sweep, folder_name
from aieda_core.execution.sweeps.sampling import Span, chosen_points, combination_count
from aieda_core.execution.sweeps.sweep_designs import COMMON_KEYS, DesignEntry, design_entries
from aieda_core.execution.sweeps.sweep_grid import SETTINGS, Choices, GridReader
from aieda_core.execution.sweeps.toml_file import TomlFile
from aieda_core.execution.sweeps.workspaces import spelled_out
from aieda_core.pipeline import named_plugins
from aieda_core.steps import graph_with
from aieda_core.tables.sweep import INDEX_FILE, PARAMETER
from aieda_core.workspace import ALL_STAGES, INDEX

RUNS = Limit("AIEDA_MAX_SWEEP_RUNS", 100_000, "runs in one sweep")

_TOP_KEYS = ("output", "designs", "scripts", "build", "sample_seed", "plugins", *COMMON_KEYS)
_BUILT_STAGES = (PLACE, CTS, ROUTE)
_SEEDS = Span(0, 999_999)


def read_sweep(path: Path, may_load_code: bool = True) -> Sweep:
    """Read a sweep file, and raise `InputError` for a mistake in it. The designs' files are not opened yet."""
    return _Reader(TomlFile(path_in(Path.cwd(), str(path))), may_load_code).sweep()


class _Reader:
    def __init__(self, file: TomlFile, may_load_code: bool) -> None:
        self._file, self._top = file, file.table((), file.content, _TOP_KEYS)
        if "output" not in self._top:
            raise file.error((), 'expected the folder for the results, as in output = "datasets", above any [table]')
        self._output = path_in(file.path.parent, file.text(("output",), self._top["output"]))
        if self._output.exists() and not self._output.is_dir():
            raise file.error(("output",), f"{self._output} is not a folder")
        self._runs_scripts, self._builds = self._flag("scripts"), self._flag("build")
        if self._runs_scripts and self._builds:
            raise file.error(("build",), "runs no script; a workspace's own flow may have built-in steps instead")
        self._plugins = (*named_plugins(), *self._own_plugins(may_load_code))
        graph_with(self._plugins)  # a faulty one is refused once, and not by every run

    def sweep(self) -> Sweep:
        points: list[Point] = []
        taken, grid = {INDEX_FILE, INDEX}, GridReader(self._file, self._builds, self._runs_scripts)
        common = grid.choices((), self._top)
        for entry in design_entries(self._file):
            key, choices = entry.key, common | grid.choices(entry.key, entry.table)
            named = self._file.texts(*found) if (found := entry.inherited("stage")) else ()
            samples, build = self._samples(entry, choices), None
            if self._builds:
                named, build = self._build(entry)
                choices = ({f"{PARAMETER}seed": (_SEEDS, True)} if samples else {}) | choices
            elif found := entry.inherited("from"):
                raise self._file.error(found[0], "is the first step of a build; add build = true")
            count = min(combination_count({name: values for name, (values, _) in choices.items()}), samples or math.inf)
            for design, source in entry.designs(self._output):
                stages = spelled_out(named, source, self._runs_scripts)
                if design.casefold() in taken:
                    raise self._file.error(key, f"the name {design!r} is taken; give this design another")
                taken.add(design.casefold())
                RUNS.check(len(points) + count * len(stages), self._file.path, self._file.line(key))
                points += (
                    replace(point, build=build) for point in self._points(design, source, stages, choices, samples)
                )
                if source.path and source.path.resolve().is_relative_to(points[-1].workspace.resolve()):
                    raise self._file.error(key, "its results would go into its own folder; choose another output")
        return Sweep(self._output, tuple(points))

    def _points(
        self, design: str, source: DesignFiles, stages: Sequence[str | None], choices: Choices, samples: int | None
    ) -> Iterator[Point]:
        grid = {name: values for name, (values, _) in choices.items()}
        for values in chosen_points(grid, samples, f"{self._top.get('sample_seed', 0)} {design}"):
            varied = {name.removeprefix(PARAMETER): value for name, value in values.items() if choices[name][1]}
            settings = Settings(**{name: value for name, value in values.items() if name in SETTINGS})
            parameters = {name.removeprefix(PARAMETER): values[name] for name in values if name not in SETTINGS}
            workspace = self._output / folder_name(design, varied)
            for stage in stages:
                yield Point(design, source, workspace, stage, settings, parameters, self._runs_scripts, self._plugins)

    def _flag(self, name: str) -> bool:
        if not isinstance(value := self._top.get(name, False), bool):
            raise self._file.error((name,), "expected true or false")
        return value

    def _own_plugins(self, may_load_code: bool) -> list[Path]:
        texts = self._file.texts(("plugins",), self._top["plugins"]) if self._top.get("plugins") else ()
        own = [path_in(self._file.path.parent, text) for text in texts]
        others = set(map(Path.resolve, own)) - set(map(Path.resolve, named_plugins()))
        if others and not may_load_code:
            cause = (
                f"a sweep from the form loads only the service's plug-ins; start `aieda serve --plugin {min(others)}`"
            )
            raise self._file.error(("plugins",), cause)
        return own

    def _samples(self, entry: DesignEntry, choices: Choices) -> int | None:
        at, samples = entry.inherited("samples") or (entry.key, None)
        if samples is not None and not (type(samples) is int and samples > 0):
            raise self._file.error(at, "expected the number of runs for each design")
        if not samples and (spans := [name for name, (values, _) in choices.items() if isinstance(values, Span)]):
            raise self._file.error(at, f"{spans[0]} is a range, so say how many to draw, as in samples = 100")
        return samples

    def _build(self, entry: DesignEntry) -> tuple[tuple[str, ...], BuildSpan]:
        """Return the design stages that get a dataset, in order, and the steps that it takes."""
        order, first, stages = list(STEPS), None, None
        if found := entry.inherited("from"):
            with self._file.blaming(found[0]):
                first = step_name(self._file.text(*found))
        if (found := entry.inherited("stage")) and found[1] != ALL_STAGES:
            with self._file.blaming(found[0]):
                stages = set(map(step_name, self._file.texts(*found)))
        later = order[order.index(first) if first else 0 :]
        if not (chosen := [name for name in later if name in (stages or _BUILT_STAGES)]):
            raise self._file.error(entry.key, "no design stage comes after its first step")
        return tuple(chosen), BuildSpan(first, chosen[-1])
