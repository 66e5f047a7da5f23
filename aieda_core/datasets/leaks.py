"""When a run's columns were known, so that no feature gives its label away."""

from collections.abc import Mapping

from aieda_core.base.errors import InputError, counted, one_of, warn
from aieda_core.datasets.stage import Stage
from aieda_core.steps import CATALOG
from aieda_core.tables.schema import Known
from aieda_core.workspace import ROUTE, USUAL_STAGES

#: The table and column behind each name that a user wrote.
Columns = Mapping[str, tuple[str, str]]

_RANKS = {stage.lower(): rank for rank, stage in enumerate(USUAL_STAGES)}


def when_known(stage: Stage, table: str, column: str) -> str:
    """Return the design stage from which a column's values could be had, given this run's wires and parasitics."""
    if table not in CATALOG:  # a plug-in's step may have read all that the run has
        is_routed = stage.height("wiring") or "sdf_delays" in stage or "violations" in stage
        known = Known.ROUTE if is_routed else Known.PLACE_AND_PARASITICS
    else:
        known = CATALOG[table].known[column]
    if known.follows == "parasitics":
        return _latest(known.stage, *map(_origin, stage.manifest["labels"]["parasitics"] or ()))
    return ROUTE if known.follows == "wires" and stage.height("wiring") else known.stage


def require_known(stage: Stage, features: Columns, known_at: str | None) -> None:
    """Refuse the features that are not yet known at a design stage."""
    if known_at is None:
        return
    limit = _RANKS[one_of(str(known_at).lower(), "design stage", _RANKS, f"choose from {', '.join(USUAL_STAGES)}")]
    known_at, times = USUAL_STAGES[limit], {name: when_known(stage, *column) for name, column in features.items()}
    is_avoidable = known_at in stage.siblings and _rank(stage.name) > limit
    if late := {name: time for name, time in times.items() if _rank(time) > limit}:
        cause = f"not known at {known_at}: {', '.join(f'{name} (at {time})' for name, time in late.items())}"
        advice = f"; stage={known_at!r} has the estimates of that time" * is_avoidable
        raise InputError(cause + advice, stage.root)
    if is_avoidable:
        warn(f"design stage {stage.name} has the final netlist and positions; stage={known_at!r} has the earlier ones")


def leaking_features(stage: Stage, features: Columns, label_stage: Stage, labels: Columns) -> list[str]:
    """Return the features that are known no sooner than a label. Another scenario's labels do not follow from them."""
    if not labels or stage.scenario != label_stage.scenario:
        return []
    first = min(_rank(when_known(label_stage, *column)) for column in labels.values())
    if label_stage.name != stage.name:
        first = max(first, _rank(label_stage.name))
    return [name for name, column in features.items() if _rank(when_known(stage, *column)) >= first]


def warn_of_leaks(suspected: list[str]) -> None:
    if suspected:
        cause = f"{counted('feature', suspected, shown=12)} may leak a label, being known no sooner than it"
        warn(f"{cause}; `known_at` says which design stage a model may know")


def _origin(nets: Mapping[str, str | None]) -> str:
    """Return when the parasitics of one entry in the manifest were known."""
    if nets["source"] == "spef" or nets["geometry"] == "routed":
        return ROUTE
    return "place" if nets["geometry"] else "synthesis"


def _rank(stage: str) -> int:
    """Return a design stage's place in the usual flow. A step of the user's own has none, and gets -1."""
    return _RANKS.get(stage.lower(), -1)


def _latest(*stages: str) -> str:
    return max(stages, key=_rank)
