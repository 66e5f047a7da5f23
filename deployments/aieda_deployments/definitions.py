"""The deployments. prefect.yaml declares the same for a work pool."""

from pathlib import Path
from typing import Any

from prefect import Flow
from prefect.client.schemas.objects import ConcurrencyLimitConfig, ConcurrencyLimitStrategy
from prefect.deployments.runner import RunnerDeployment
from prefect.schedules import Schedule
from prefect.types.entrypoint import EntrypointType

from aieda_core.base.version import VERSION
from aieda_flows.build import build_flow
from aieda_flows.design import design_flow
from aieda_flows.sweep import sweep_flow
from aieda_flows.watch import watch_flow

# A scan that falls due during another is dropped: the next one finds whatever it would have found.
_ONE_AT_A_TIME = ConcurrencyLimitConfig(limit=1, collision_strategy=ConcurrencyLimitStrategy.CANCEL_NEW)


def deployments(schedule: Schedule | None, watch_parameters: dict[str, Any]) -> list[RunnerDeployment]:
    return [
        _deployment(design_flow, "design"),
        _deployment(build_flow, "build"),
        _deployment(sweep_flow, "sweep"),
        _deployment(
            watch_flow, "watch", schedule=schedule, parameters=watch_parameters, concurrency_limit=_ONE_AT_A_TIME
        ),
    ]


def _deployment(flow: Flow[Any, Any], name: str, **options: Any) -> RunnerDeployment:
    summary = (flow.description or "").partition("\n\n")[0]
    return RunnerDeployment.from_flow(
        flow,
        name=name,
        description=f"{summary}\n\nPaths are on the machine of `aieda serve`. Relative ones start at `{Path.cwd()}`.",
        version=VERSION,
        entrypoint_type=EntrypointType.MODULE_PATH,  # wherever the package is installed
        **options,
    )
