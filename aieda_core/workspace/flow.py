"""`flow.json`: the steps with their states and runtimes, and the order of the design stages."""

import re
from collections.abc import Collection
from typing import Any, Literal

from pydantic import Field, field_validator

from aieda_core.base.errors import InputError
from aieda_core.formats import read_json_object
from aieda_core.workspace.folders import DEFAULT_TOOL, Folders
from aieda_core.workspace.typed_json import ConfigFile, Section

ROUTE = "route"
ALL_STAGES = "all"
USUAL_STAGES = "synthesis floorplan PDN fixFanout place CTS optDrv optHold optSetup legalization route filler".split()  # noqa: SIM905

State = Literal["unstart", "ongoing", "success", "incomplete", "ignored"]  # AiEDA's; a failed step is incomplete


class FlowStep(Section):
    eda_tool: str = DEFAULT_TOOL
    step: str = Field(min_length=1)
    state: State = "unstart"
    runtime: str = ""  # hours:minutes:seconds
    script: str | None = None  # under script/
    time_limit: float | None = Field(default=None, gt=0)  # seconds
    parameters: list[str] | None = None  # patterns for the names of those that the step depends on
    built_in: bool | None = None  # it is the program's own step, even if a script has its name
    # Written by a run:
    error: str | None = None
    fingerprint: str | None = None  # of all that the last good run was given
    results: list[str] | None = None  # the kinds of file that it wrote

    @field_validator("state", "runtime", mode="before")
    @classmethod
    def _tidied(cls, text: Any) -> Any:
        return "" if text is None else text.lower() if isinstance(text, str) else text

    @property
    def seconds(self) -> float | None:
        """The runtime, if one is recorded."""
        match = re.fullmatch(r"(\d+):(\d+):(\d+(?:\.\d+)?)", self.runtime.strip())
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3]) if match else None

    @property
    def must_give_design(self) -> bool:
        """Other steps, such as checks, may leave the design as it is."""
        return self.step.lower() in map(str.lower, USUAL_STAGES)


class Flow(Section):
    task: str = "run_eda"
    flow: list[FlowStep] = Field(default_factory=list)


def flow_file(folders: Folders) -> ConfigFile[Flow]:
    return ConfigFile(folders.config / "flow.json", Flow)


def flow_steps(folders: Folders) -> list[FlowStep]:
    """Return the steps of `flow.json`, or none without that file."""
    return flow_file(folders).read().flow


def check_steps(steps: list[FlowStep], folders: Folders) -> None:
    """Refuse a step whose name is taken, since that is also the name of its result and its design stage."""
    names = [step.step.lower() for step in steps]
    for step, name in zip(steps, names, strict=True):
        Folders(folders.root, step.eda_tool)  # refuses a tool whose name cannot be a folder's
        if name == ALL_STAGES or names.count(name) > 1:
            raise InputError(f"the step name {step.step!r} is taken; give each step its own", flow_file(folders).path)


def runtime_text(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60}:{rest}"


def stage_order(folders: Folders) -> list[str]:
    """Return the steps of `flow.json` in its order, with AiEDA's usual ones fitted in where it lacks them."""
    path = folders.config / "flow.json"
    steps = read_json_object(path).get("flow", []) if path.is_file() else []
    if not isinstance(steps, list) or not all(isinstance(step, dict) and step.get("step") for step in steps):
        raise InputError('expected "flow" to be a list of objects, each with a "step"', path)
    usual = {name.lower(): name for name in USUAL_STAGES}
    order = list(dict.fromkeys(usual.get(str(step["step"]).lower(), str(step["step"])) for step in steps))
    for position, name in enumerate(USUAL_STAGES):
        if name not in order:
            order.insert(
                next((i for i, other in enumerate(order) if other in USUAL_STAGES[position:]), len(order)), name
            )
    return order


def stage_named(name: str, order: list[str]) -> str:
    """Return the stage's own spelling, whatever the case of `name`."""
    for stage in order:
        if stage.lower() == name.lower():
            return stage
    raise InputError(f"unknown design stage {name!r}; choose from {', '.join(order)}, or add it to config/flow.json")


def main_stage(stages: Collection[str], order: list[str]) -> str:
    """Return `route`, or without it the latest."""
    return max(stages, key=lambda stage: (stage == ROUTE, order.index(stage) if stage in order else -1))
