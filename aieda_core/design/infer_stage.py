"""How far a layout has come, judged by what it holds."""

import numpy as np

from aieda_core.base.arrays import NONE, flags, ints
from aieda_core.tables.schema import Tables
from aieda_core.tables.technology import SUPPLY_USES


def infer_stage(tables: Tables) -> str:
    """Return the design stage.

    Majorities decide, since macros are placed and clock or supply nets routed ahead of the rest.
    """
    nets, pins, instances = tables["nets"], tables["pins"], tables["instances"]
    needs_wire = flags((nets["pin_count"] > 1) & ~nets["use"].is_in(SUPPLY_USES))
    has_wire = np.zeros(nets.height, np.bool_)
    has_wire[tables["wiring"]["net_id"].to_numpy()] = True
    if 2 * (needs_wire & has_wire).sum() > needs_wire.sum():
        return "route"

    instance = ints(pins["instance_id"])
    pin_count = np.bincount(instance[instance != NONE], minlength=instances.height)
    is_logic = flags(tables["cells"]["cell_class"] == "core")[ints(instances["cell_id"])] & (pin_count > 0)
    if 2 * (is_logic & flags(instances["llx"].is_not_null())).sum() <= is_logic.sum():
        return "floorplan"

    # A clock tree shows as a clock net that a buffer or inverter drives.
    driver = instance[ints(nets["driver_pin_id"].filter(nets["use"] == "clock").drop_nulls())]
    return "CTS" if (pin_count[driver[driver != NONE]] == 2).any() else "place"
