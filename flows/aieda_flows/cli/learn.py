"""Training and applying the reference models."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter, validators

from aieda_core.base.errors import InputError
from aieda_core.workspace import DEFAULT_TOOL
from aieda_flows.cli.messages import printable, printing_warnings
from aieda_flows.cli.options import EachLocation, Flag
from aieda_flows.cli.tables import tables

if TYPE_CHECKING:
    from aieda_core.learn.models.running import Scores


def train(
    task: Literal["net-delay", "congestion", "slack", "ir-drop"],
    /,
    *workspaces: EachLocation,
    test: Annotated[list[str], Parameter(negative=())],
    out: Path,
    label: str | None = None,
    seed: Annotated[int, Parameter(validator=validators.Number(gte=0, lt=2**63))] = 0,
    steps: Annotated[int | None, Parameter(validator=validators.Number(gte=0))] = None,
    stage: str | None = None,
    tool: str = DEFAULT_TOOL,
    force: Flag = False,
) -> None:
    """Train a reference model, and score it against its baseline on designs that it has not seen.

    Args:
        task: What to predict: each net edge's four delays, the routed wire density, each endpoint's slack after
            routing, or the map of IR drop.
        workspaces: Routed designs to train on: workspaces, patterns, a sweep's folder, or a published dataset.
        test: What to score it on: workspaces in the same way, or the name of a design among those to train on, whose
            circuit is then left out of the training. It may be repeated.
        out: The folder for the model, its metrics.json and its plot.
        label: For congestion: density, the default, or drc for the number of violations.
        seed: The same seed and designs give the same model.
        steps: Training steps, if not the task's default. 0 leaves the estimate that the network corrects.
        stage: The design stage to read. If left out, it is route, or the latest one without it.
        tool: The folder under output/ that holds the results.
        force: Replace files that this program did not write.
    """
    with _learning():
        from aieda_core.datasets import training_and_test
        from aieda_core.learn.models.running import train_model

        (training, held_out), folder = training_and_test(workspaces, test, stage, tool), out.expanduser()
        scores = train_model(task, training, held_out, folder, label=label, seed=seed, steps=steps, force=force)
    designs = ", ".join(dict.fromkeys(each.design for each in held_out))
    _print_scores(scores, designs if len(held_out) == 1 else f"{len(held_out)} layouts of {designs}")
    print(f"Wrote the model, metrics.json and plot.png to {printable(str(out))}; `aieda predict` uses it.")


def predict(
    model: Path,
    workspace: str,
    /,
    *,
    out: Path | None = None,
    stage: str | None = None,
    tool: str = DEFAULT_TOOL,
    force: Flag = False,
) -> None:
    """Apply a trained model to a placed design.

    Args:
        model: The folder that `aieda train` wrote.
        workspace: The design, which need not be routed.
        out: The Parquet file to write. If left out, it goes to predictions/ in the model's folder.
        stage: The design stage to read. If left out, it is route, or the latest one without it.
        tool: The folder under output/ that holds the results.
        force: Replace a file that holds no predictions.
    """
    with _learning():
        from aieda_core.datasets import Stage, open_workspace
        from aieda_core.learn.models.running import write_predictions

        design = Stage(open_workspace(workspace, tool), stage)
        path, scores = write_predictions(model.expanduser(), design, out and out.expanduser(), force)
    _print_scores(scores, design.design)
    print(f"Wrote {printable(str(path))}")


@contextmanager
def _learning() -> Iterator[None]:
    """Say how to install the `learn` extra if it is missing, and print the block's warnings afterwards."""
    try:
        import_module("aieda_core.learn")
    except ModuleNotFoundError as error:
        raise InputError(str(error)) from None
    with printing_warnings():
        yield


def _print_scores(scores: "Scores", design: str) -> None:
    if scores.model is not None:
        baseline = f"{scores.baseline:.3f} for the baseline, {scores.baseline_name}"
        print(f"R² on {printable(design)}: {scores.model:.3f} for the model, {baseline}")
    if scores.errors:
        print(f"Mean error: {scores.error_text(0)} for the model, {scores.error_text(1)} for the baseline")


COMMANDS = (tables, train, predict)
