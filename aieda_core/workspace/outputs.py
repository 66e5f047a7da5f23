"""Outputs: steps that reshape tables into files, in a folder that users read."""

import errno
import math
import os
import shutil
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from aieda_core.base.files import value_digest
from aieda_core.base.progress import progress
from aieda_core.pipeline import Declaration, DiskStore, Executor, Job, Outcome, announced, described
from aieda_core.workspace.publishing import SharedFolder
from aieda_core.workspace.run import Run
from aieda_core.workspace.run_manifest import manifest

_MANY_FILES, _MANY_BYTES = 50_000, 10**9
_UNUSED_BYTES = 2048  # at the end of a file's last block, on average
_ADVICE = "--batch-size 1000 puts many nets and patches in one file, and --export chooses the formats"


@dataclass(frozen=True, kw_only=True)
class Output(Declaration):
    """A function from a `Job` and the run to files in an empty folder."""

    folder: Callable[[Run], SharedFolder]
    export: str | None = None  # the `--export` format that asks for it; None for always
    describes_run: bool = False  # it shows every table, and the inputs, settings and warnings
    for_scenarios: bool = True  # each scenario may have it too
    size: Callable[[Job], tuple[int, int]] | None = None  # an estimate of its files and bytes


def output(**declared: Any) -> Callable[[Callable[[Job, Run, Path], None]], Output]:
    return lambda function: Output(**described(function), **declared)


def withdraw(outputs: Sequence[Output], run: Run) -> None:
    """Delete all that these outputs wrote for the run's design stage, as for a scenario that was dropped."""
    for step in outputs:
        with closing(step.folder(run)) as folder:
            if _owner(run) in folder.by_owner:
                folder.prepare({_owner(run): None}, run.files_in_use, run.force)
                folder.commit()


def _owner(run: Run) -> str:
    return f"{run.folders.tool}/{run.design_stage}"


def publish(outputs: Sequence[Output], executor: Executor, store: DiskStore, run: Run) -> Run:
    """Write the outputs that are asked for and not current, and withdraw those that the tables have outdated.

    No folder is swapped in before all are ready, so a refusal or a full disk leaves all as they were.
    """
    owner = _owner(run)
    exports = run.settings.export if run.settings.export_scenarios or not run.folders.scenario else ()

    def key(step: Output) -> str:
        return store.key(step, executor.job(step), owner, manifest(run) if step.describes_run else None)

    def basis(step: Output) -> str:
        """Return a digest of what the files say, as against the code and settings that shape them."""
        if not step.describes_run:
            return store.inputs_digest(step)
        return value_digest({name: part for name, part in manifest(run).items() if name not in ("program", "steps")})

    def write(step: Output, folder: SharedFolder) -> Outcome:
        start = time.perf_counter()
        if not (is_current := step.name in current or folder.holds(owner, key(step))):
            with store.working_on(step):
                owned = folder.write_aside(
                    owner, key(step), basis(step), partial(step.function, executor.job(step), run)
                )
            folder.prepare({owner: owned}, run.files_in_use, run.force)
        elif not folder.is_in_order:
            folder.prepare({}, run.files_in_use, run.force)
        owned, seconds = folder.by_owner[owner], time.perf_counter() - start
        place = folder.path / owned.subfolder
        return Outcome(step.name, owned.fingerprint, is_current, seconds, tuple(owned.warnings), folder=place)

    with ExitStack() as stack:
        folders = {step.name: stack.enter_context(closing(step.folder(run))) for step in outputs}
        asked = [step for step in outputs if step.export in (None, *exports) and not executor.lacks(step)]
        current = {step.name for step in asked if step.size and folders[step.name].holds(owner, key(step))}
        sizes = [step.size(executor.job(step)) for step in asked if step.size and step.name not in current]
        if no_room := _check_room(sizes, run.folders.root):
            run = replace(run, no_room=no_room)
            asked = [step for step in asked if not step.size or step.name in current]
        for step in outputs:
            folder = folders[step.name]
            if step in asked:
                outcome = announced(step, partial(write, step, folder))
                run = replace(run, outcomes=(*run.outcomes, outcome))
            elif owner in folder.by_owner and folder.by_owner[owner].basis != basis(step):
                folder.prepare({owner: None}, run.files_in_use, run.force)
            elif not folder.is_in_order:
                folder.prepare({}, run.files_in_use, run.force)
        for folder in folders.values():
            folder.commit()
    return run


def _check_room(sizes: Sequence[tuple[int, int]], root: Path) -> str:
    """Say so if the exports are large. Return why they cannot be written, or nothing if they can."""
    files, size = sum(files for files, _ in sizes), sum(size for _, size in sizes)
    estimate = f"about {float(f'{files:.2g}'):,.0f} files and {_bytes_text(size)}"
    free_files, free_bytes = _free_files(root), shutil.disk_usage(root).free
    if files > free_files or size + files * _UNUSED_BYTES > free_bytes:
        room = f"{free_files:,} more files" if files > free_files else _bytes_text(free_bytes)
        cause = f"the tables are published, but the exports take {estimate}, and the disk has room for {room}"
        return f"{cause}; {_ADVICE}: {os.strerror(errno.ENOSPC)}"
    if files > _MANY_FILES or size > _MANY_BYTES:
        progress.warning("The exports will take %s; %s.", estimate, _ADVICE)
    return ""


def _free_files(folder: Path) -> float:
    system = os.statvfs(folder)
    return system.f_favail if system.f_files else math.inf  # some file systems do not count them


def _bytes_text(size: int) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
