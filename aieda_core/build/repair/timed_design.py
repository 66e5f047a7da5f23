"""A placed design under repair, with its timer and what may be changed in it."""

from typing import NamedTuple

import numpy as np

from aieda_core.analysis.parasitics import sums
from aieda_core.analysis.timing import LATE, Limits, constrained_limits, fanout_loads, library_limits, marked
from aieda_core.base.arrays import NO_IDS, NONE, Flags, Floats, Ints, flags, ints
from aieda_core.build.fanout import can_be_buffered
from aieda_core.build.kit import usable_cells
from aieda_core.build.loading import Layout
from aieda_core.build.netlist import Frames, is_dont_touch
from aieda_core.build.parameters import BuildParameters
from aieda_core.editing import (
    DesignTiming,
    EditedDesign,
    NetParasitics,
    compacted,
    free_segments,
    is_movable,
    obstacles,
)
from aieda_core.formats import Kind, read_rc_file
from aieda_core.steps import CONSTRAINTS
from aieda_core.tables import layout as layout_tables

_FULLEST = 0.92  # of the free sites; beyond this, legalising moves cells so far that the gain is lost
_FULLEST_FOR_LIMITS = 0.95  # beyond this, it may find no place for some


class NetStates(NamedTuple):
    """By net. The limits are the tightest of its pins', less the margin."""

    driver: Ints  # NONE where the net is to be left alone
    load: Floats
    driver_slew: Floats
    worst_slew: Floats
    fanout: Floats
    limits: Limits

    @property
    def excess(self) -> Floats:
        """Return the largest share by which each net is over a limit, or 0."""
        shares = (self.worst_slew / self.limits.slew, self.load / self.limits.load, self.fanout / self.limits.fanout)
        return np.where(self.driver == NONE, 0.0, np.nan_to_num(np.fmax.reduce(shares) - 1).clip(0))

    @property
    def most_load(self) -> Floats:
        """Return about how much each net's driver could drive, if slews grew in step with the load."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.fmin(self.limits.load, self.load * self.limits.slew / self.worst_slew)


class TimedDesign:
    """Repair leaves alone clock networks, fixed cells, nets without exactly one driver, and what is `dont_touch`."""

    def __init__(self, layout: Layout, parameters: BuildParameters) -> None:
        self.tables = tables = layout.design | {name: layout[name] for name in CONSTRAINTS}
        self.parameters, self.design = parameters, EditedDesign(tables)
        self.design.move(NO_IDS, np.empty((0, 2), np.int64), None)  # so that all wires are estimates
        rc = next(
            (read_rc_file(path, tables["libraries"], parameters.sdc_env) for path in layout.files.get(Kind.RC, ())),
            None,
        )
        self.parasitics = NetParasitics(self.design, None, tables, rc)
        self.timing = DesignTiming(self.design, tables, self.parasitics)
        self.is_usable = usable_cells(tables, parameters)
        self.margin = np.array([1 - parameters.repair_slew_margin] * 2 + [1.0])  # on each of the limits
        self.library_limits, self.fanout_load = library_limits(tables), fanout_loads(tables)
        self._given_limits = constrained_limits(tables)

        timer, pins = self.timing.timer.timer, tables["pins"]
        clock_pins = timer.graph.pin[timer.clocks.nodes.vertex]
        clock_nets = self.design.nets_of_pins(clock_pins[ints(timer.clocks.reached["row"])])
        self._is_open = can_be_buffered(tables) & ~marked(tables["nets"].height, clock_nets)
        on_clock = flags(pins["drives"]) & np.isin(ints(pins["net_id"]), clock_nets)
        drives_clock = marked(tables["instances"].height + 1, ints(pins["instance_id"])[on_clock])[:-1]
        self._is_free = is_movable(tables) & ~drives_clock & ~is_dont_touch(tables, "instance")
        self.blockages = obstacles(
            tables,
            ~is_movable(tables) & flags(tables["cells"]["cell_class"] != "core")[ints(tables["instances"]["cell_id"])],
        )
        segments = free_segments(tables, obstacles(tables, ~is_movable(tables)))
        self.cell_area = self.design.library.size.prod(axis=0).astype(np.float64)  # in DBU²
        self._fixed_area = self.cell_area[ints(tables["instances"]["cell_id"])[~is_movable(tables)]].sum()
        self._free_area = float((segments.right - segments.left).sum()) * tables["design"]["row_height"][0]
        periods = timer.clocks.waveforms.period
        self.period = float(periods[periods > 0].min()) if periods.any() else None

    @property
    def all_pins(self) -> Ints:
        return np.arange(self.design.pins.count)

    @property
    def area(self) -> float:
        """Return the movable cells' area in DBU²."""
        cells = self.design.instances.used("cell")
        return float(self.cell_area[cells[cells != NONE]].sum() - self._fixed_area)

    def room(self, for_limits: bool = False) -> float:
        """Return the area in DBU² that may still be added."""
        return (_FULLEST_FOR_LIMITS if for_limits else _FULLEST) * self._free_area - self.area

    def free_instances(self) -> Flags:
        """Return which instances may be resized or removed."""
        cells = self.design.instances.used("cell")
        return np.pad(self._is_free, (0, len(cells) - len(self._is_free)), constant_values=True) & (cells != NONE)

    def open_nets(self) -> Flags:
        """Return which nets may be buffered."""
        return self._is_open[self.design.nets.used("origin")] & (self.design.nets.used("driver") != NONE)

    def pin_limits(self, pins: Ints, lib_pins: Ints) -> Limits:
        """Return the limits, less the margin, that some pins would have as these library pins."""
        given = pins.clip(max=len(self._given_limits.slew) - 1)
        each = zip(self.margin, self.library_limits, self._given_limits, strict=True)
        return Limits(*(margin * np.minimum(own[lib_pins], stated[given]) for margin, own, stated in each))

    def lib_pins(self, pins: Ints) -> Ints:
        return self.timing.lib_pin[self.design.pins["cell_pin"][pins]]

    def net_states(self) -> NetStates:
        design, reader = self.design, self.timing.pins
        pins = np.flatnonzero(design.pins.used("net") != NONE)
        net, lib_pins, count = design.pins["net"][pins], self.lib_pins(pins), design.nets.count
        driver = np.where(self.open_nets(), design.nets.used("driver"), NONE)
        of_pins, of_drivers = self.pin_limits(pins, lib_pins), self.pin_limits(driver, self.lib_pins(driver))
        worst_slew, slew_limit = np.zeros(count), np.full(count, np.inf)
        np.maximum.at(worst_slew, net, np.nan_to_num(np.fmax(*reader.slew(pins, LATE).T)))
        np.minimum.at(slew_limit, net, of_pins.slew)
        fanout = sums(net, self.fanout_load[lib_pins] * design.pins["is_sink"][pins], count)
        load, slew = (np.fmax(*values(driver.clip(0), LATE).T) for values in (reader.load, reader.slew))
        return NetStates(driver, load, slew, worst_slew, fanout, of_drivers._replace(slew=slew_limit))

    def result(self) -> Frames:
        """Return the netlist and layout, with dense ids."""
        tables = compacted(self.design)
        return {table.name: tables[table.name] for table in layout_tables.TABLES}
