"""Keeping one scenario's power in step with an edited design."""

from dataclasses import dataclass

import numpy as np

from aieda_core.analysis.power import IncrementalPower
from aieda_core.analysis.timing import CORNERS, EARLY, LATE, IncrementalTimer, pin_roles
from aieda_core.base.arrays import Floats, Ints
from aieda_core.editing.design import EditedDesign
from aieda_core.editing.edited_tables import EditedTables, overlaid
from aieda_core.editing.timing import DesignTiming
from aieda_core.tables.schema import Tables


@dataclass
class _Following:
    """The power of one set of connections, and how far it has followed the design and its timer."""

    power: IncrementalPower
    timer: IncrementalTimer
    last_rewiring: list[int]
    design_time: int
    timer_changes: int


class DesignPower:
    """Resizes and moves are followed in their cones. After a buffer comes or goes, activity is propagated anew."""

    def __init__(self, design: EditedDesign, loaded: Tables, timing: DesignTiming) -> None:
        self._design, self._loaded, self._timing = design, loaded, timing
        self._following: _Following | None = None

    def of_instances(self) -> Floats:
        """Return the power of each instance in W. The array is for reading, and holds until the next edit."""
        design, timer = self._design, self._timing.timer
        for corner in CORNERS:
            timer.update_delays(corner)
        self.drop_if_outdated()
        if (following := self._following) is not None:
            resized = design.pins.changed_since(following.design_time, "cell_pin")
            resized = resized[resized < design.pins.count]
            if following.power.replace_pins(resized, self._timing.lib_pin[design.pins["cell_pin"][resized]]):
                pins = np.union1d(resized, timer.changed_pins(following.timer_changes))
                return self._updated(following, pins[pins < design.pins.count])
            design.history.assign(self, "_following", None)
        roles = {"pin_timing": pin_roles(timer.timer).head(design.pins.count)}
        power = IncrementalPower(overlaid(roles, EditedTables(design, self._loaded)))
        self._following = _Following(power, timer, design.rewirings[-1:], 0, 0)
        return self._updated(self._following, np.arange(design.pins.count))

    def drop_if_outdated(self) -> None:
        """Forget what was worked out for other connections. An undo brings it back."""
        following = self._following
        if following and not (
            self._timing.is_using(following.timer) and following.last_rewiring == self._design.rewirings[-1:]
        ):
            self._design.history.assign(self, "_following", None)

    def _updated(self, following: _Following, pins: Ints) -> Floats:
        reader = self._timing.pins
        following.power.update(pins, reader.slew(pins, LATE), reader.slew(pins, EARLY), reader.load(pins, LATE))
        following.design_time, following.timer_changes = self._design.history.time, following.timer.changes
        return following.power.of_instances
