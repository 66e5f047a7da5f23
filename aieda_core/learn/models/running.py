"""Training a reference model, scoring it, and predicting with it."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl
import torch

from aieda_core.base.arrays import Floats
from aieda_core.base.errors import InputError, counted, warn
from aieda_core.base.files import draft_of, safe_name
from aieda_core.datasets import Stage, circuits_of
from aieda_core.learn.models.model import Model, Sample
from aieda_core.learn.models.saving import check_folder, load_model, new_model, save_model
from aieda_core.tables.store import write_table

_INCHES, _DOTS_PER_INCH = (11.5, 4.6), 120


class Scores(NamedTuple):
    """The R² of the model and of its baseline; None where the labels are missing or all the same."""

    model: float | None
    baseline: float | None
    baseline_name: str
    errors: tuple[float, float] | None = None  # the mean absolute errors of the two in SI, for a task that tells them
    error_unit: tuple[str, float] = ("", 1.0)

    def error_text(self, side: int) -> str:
        assert self.errors
        return f"{self.errors[side] * self.error_unit[1]:.3g} {self.error_unit[0]}"


def train_model(
    task: str,
    training: Sequence[Stage],
    tests: Sequence[Stage],
    folder: Path,
    *,
    label: str | None = None,
    seed: int = 0,
    steps: int | None = None,
    force: bool = False,
) -> Scores:
    """Train a model, save it in `folder` and return its scores. The test designs serve only the scores and the plot."""
    check_folder(folder, force)
    _check_unseen(training, tests)
    with _repeatable(seed):
        model = new_model(task, label)
        samples, held_out = ([_labelled(model, stage) for stage in side] for side in (training, tests))
        if not any(np.nanmax(abs(sample.labels)) > 0 for sample in samples):
            raise InputError(f"nothing to learn: the training designs {model.labels[model.label].when_zero}")
        steps = model.default_steps if steps is None else steps
        model.fit(samples, steps, np.random.default_rng(seed))
        predicted = [model.predict(sample) for sample in held_out]
    scores = _scores(model, held_out, predicted)
    if scores.model is None:
        warn(f"R² is undefined, because all labels of {tests[0].design} are the same")
    origin: dict[str, Any] = {"seed": seed, "steps": steps, "training": [_origin(model, stage) for stage in training]}
    metrics: dict[str, dict[str, float | None]] = {"model": {"r2": scores.model}, "baseline": {"r2": scores.baseline}}
    for side, error in zip(metrics.values(), scores.errors or (), strict=False):
        side["mean_error"] = error
    first, *others = (_origin(model, stage) for stage in tests)
    origin |= {"test": first} | ({"more_tests": others} if others else {})
    save_model(model, folder, origin, metrics, _plot(model, tests[0], held_out[0], predicted[0]))
    return scores


def write_predictions(folder: Path, stage: Stage, path: Path | None, force: bool = False) -> tuple[Path, Scores]:
    """Write a model's predictions. Return their file, and their scores if the design stage has the labels."""
    model = load_model(folder)
    path = path or folder / "predictions" / f"{safe_name(f'{stage.root.name}_{stage.name}')}.parquet"
    if path.is_dir() or path.suffix != ".parquet":
        raise InputError("expected the name of a .parquet file to write", path)
    if path.exists() and not force and not _holds_predictions(path, model):
        raise InputError(f"it holds no predictions of {model.task}; --force replaces it", path)
    sample = model.read(stage)
    with _repeatable(0):
        predicted = model.predict(sample)
    with draft_of(path) as draft:
        write_table(model.table, model.frame(stage, sample.inputs, predicted), draft)
    return path, _scores(model, [sample], [predicted])


@contextmanager
def _repeatable(seed: int) -> Iterator[None]:
    """Seed torch and use one thread, since sums would otherwise depend on the cores.

    Networks this small lose little.
    """
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            yield
    finally:
        torch.set_num_threads(threads)


def _check_unseen(training: Sequence[Stage], tests: Sequence[Stage]) -> None:
    roots = {stage.root.resolve() for stage in training if stage.root.is_absolute()}
    layouts = {layout for stage in training for layout in _layouts(stage)}
    for test in tests:
        if test.root.resolve() in roots or layouts & _layouts(test):
            raise InputError("this layout is on the training side too; test on another design", test.root)
    circuits = circuits_of([*training, *tests])
    trained = {circuits[stage.design] for stage in training}
    if twins := [test.design for test in tests if circuits[test.design] in trained]:
        cause = f"a training design has the name, or the ports and registers, of {counted('test design', twins)}"
        warn(f"{cause}; if it is the same circuit, the scores may flatter")


def _layouts(stage: Stage) -> set[str]:
    return {file["sha256"] for file in stage.manifest["inputs"] if file["kind"] == "def"}


def _labelled(model: Model[Any], stage: Stage) -> Sample[Any]:
    sample = model.read(stage)
    if np.isnan(sample.labels).all():
        cause = f"design stage {stage.name} has no {model.label} labels: {model.labels[model.label].needs}"
        raise InputError(cause, stage.root)
    return sample


def _scores(model: Model[Any], samples: Sequence[Sample[Any]], predicted: Sequence[Floats]) -> Scores:
    """Return the scores over the labels of all samples together."""
    sides = [sample.labels for sample in samples], predicted, [model.baseline(sample) for sample in samples]
    labels, *others = (np.concatenate([values.ravel() for values in side]) for side in sides)
    truth, *guesses = (model.scored(values[~np.isnan(labels)]) for values in (labels, *others))
    if not len(truth) or not np.ptp(truth):
        return Scores(None, None, model.baseline_name)
    ours, plain = (float(1 - np.square(guess - truth).mean() / truth.var()) for guess in guesses)
    if not model.error_unit:
        return Scores(ours, plain, model.baseline_name)
    our_error, plain_error = (float(abs(guess - truth).mean()) for guess in guesses)
    return Scores(ours, plain, model.baseline_name, (our_error, plain_error), model.error_unit)


def _origin(model: Model[Any], stage: Stage) -> dict[str, Any]:
    place = {"workspace": stage.root.name, "design": stage.design, "stage": stage.name}
    return place | {"labels": model.label_source(stage)}


def _plot(model: Model[Any], stage: Stage, sample: Sample[Any], predicted: Floats) -> bytes:
    from matplotlib.figure import Figure

    from aieda_core.report import png

    scores = _scores(model, [sample], [predicted])

    def title(name: str, side: int) -> str:
        if scores.errors:
            return f"{name}\nmean error {scores.error_text(side)}"
        return name if scores[side] is None else f"{name}: R² {scores[side]:.3f}"

    figure = Figure(_INCHES, _DOTS_PER_INCH, layout="compressed")
    baseline = title(model.baseline_name[0].upper() + model.baseline_name[1:], 1)
    model.draw(figure, sample, {title("Model", 0): predicted, baseline: model.baseline(sample)})
    figure.suptitle(f"{model.task} on {stage.design}, which it was not trained on", parse_math=False)
    return png(figure, is_cropped=True)


def _holds_predictions(path: Path, model: Model[Any]) -> bool:
    try:
        with path.open("rb") as file:
            return pl.read_parquet_schema(file) == model.table.schema
    except pl.exceptions.PolarsError:
        return False
