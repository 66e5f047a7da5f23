"""What an evaluator holds: an edited design with its scenarios, or only a placement from arrays."""

from abc import ABC, abstractmethod

import numpy as np

from aieda_core.base.arrays import NONE, Flags, Floats, Ints
from aieda_core.base.errors import InputError, one_of
from aieda_core.editing.arguments import Names, Unanswerable
from aieda_core.editing.design import EditedDesign
from aieda_core.editing.history import History
from aieda_core.editing.loading import scenarios_of
from aieda_core.editing.placement import DesignPlacements, Placement
from aieda_core.editing.results import NEEDS_DESIGN, Results
from aieda_core.editing.scenario import RouterOptions, Scenario
from aieda_core.pipeline import Graph
from aieda_core.tables.schema import Tables

WORST = "worst"  # in place of a scenario's name, unless one is called that
ALL = "all"  # the same, and no scenario can be called that


class State(ABC):
    """What an evaluator asks of its state. The methods that are not abstract suit one without a design."""

    history: History
    cell_names: Names
    net_names: Names
    pin_names: Names

    @property
    @abstractmethod
    def placement(self) -> Placement: ...

    @abstractmethod
    def positions(self) -> Floats: ...

    @abstractmethod
    def move(self, cells: Ints, corners: Ints, orientations: Ints | None) -> None: ...

    def is_present(self, cells: Ints, is_required: bool) -> Flags:
        """Return which cells have not been removed, and raise InputError for one that has if `is_required`."""
        return np.ones(len(cells), np.bool_)

    def prepare_trial(self) -> None:
        """Do now what every trial from this state would otherwise have to do again."""
        return

    def require_lef(self) -> None:
        return

    @property
    def design(self) -> EditedDesign:
        raise Unanswerable(NEEDS_DESIGN)

    def scenarios(self, name: str | None) -> list[Scenario]:
        raise Unanswerable(NEEDS_DESIGN)

    def results(self, name: str | None = None) -> Results:
        raise Unanswerable(NEEDS_DESIGN)


class ArrayState(State):
    def __init__(self, placement: Placement) -> None:
        self._placement, self.history, circuit = placement, History(), placement.circuit
        self.cell_names, self.net_names = Names("cell", len(circuit.is_macro)), Names("net", len(circuit.driver))
        self.pin_names = Names("pin", len(circuit.pin_net))

    @property
    def placement(self) -> Placement:
        return self._placement

    def positions(self) -> Floats:
        return self._placement.corner[:, :-1].T.astype(np.float64, order="C")

    def move(self, cells: Ints, corners: Ints, orientations: Ints | None) -> None:
        self.history.assign(self, "_placement", self._placement.moved(cells, corners, orientations))


class DesignState(State):
    def __init__(self, tables: Tables, graph: Graph, router: RouterOptions) -> None:
        self._design = design = EditedDesign(tables)
        self.history, self._placements = design.history, DesignPlacements(design)
        self.cell_names, self.net_names, self.pin_names = design.instance_names, design.net_names, design.pin_names
        each: dict[str | None, Tables] = {None: tables} | dict(scenarios_of(tables))
        self._scenarios = {name: Scenario(name, own, design, graph, router) for name, own in each.items()}
        self._results: dict[str | None, Results] = {}

    @property
    def placement(self) -> Placement:
        return self._placements.current

    @property
    def design(self) -> EditedDesign:
        return self._design

    def positions(self) -> Floats:
        x, y, is_placed = map(self._design.instances.used, ("x", "y", "is_placed"))
        return np.where(is_placed[:, None], np.column_stack([x, y]), np.nan)

    def move(self, cells: Ints, corners: Ints, orientations: Ints | None) -> None:
        self.require_lef()
        self._design.move(cells, corners, orientations)

    def is_present(self, cells: Ints, is_required: bool) -> Flags:
        if is_required:
            self._design.require_present(cells)
        return self._design.instances["cell"][cells] != NONE

    def prepare_trial(self) -> None:
        for scenario in self._scenarios.values():
            scenario.timing.follow_netlist()
            scenario.power.drop_if_outdated()

    def require_lef(self) -> None:
        if self._design.tables["design"]["dbu"][0] is None:
            raise InputError("a netlist without LEF files cannot be placed")

    def scenarios(self, name: str | None) -> list[Scenario]:
        """Return the scenario of that name, or all of them."""
        if name in (WORST, ALL) and name not in self._scenarios:
            return list(self._scenarios.values())
        return [self._named(name, WORST)]

    def results(self, name: str | None = None) -> Results:
        scenario = self._named(name)
        if name not in self._results or self._results[name].time != self.history.time:
            self._results[name] = Results(scenario)
        return self._results[name]

    def _named(self, name: str | None, *others: str) -> Scenario:
        if name is not None:
            choices = [*(each for each in self._scenarios if each is not None), *others]
            one_of(name, "scenario", choices, "" if len(self._scenarios) > 1 else "`load_design` was given none")
        return self._scenarios[name]
