"""Timing constraints, from SDC, as they stand after the last command. A port is its row of `pins`.

Early is SDC's -min and late its -max. Columns named by `CORNER_EDGES` reshape to [early/late, rise/fall].
"""

import polars as pl

from aieda_core.tables.library import EDGES
from aieda_core.tables.schema import Column, Known, Table, choice, flag, index, integer, real, reference, row_id, text

CORNERS = ("early", "late")
CHECKS = ("setup", "hold")
CORNER_EDGES = tuple(f"{corner}_{edge}" for corner in CORNERS for edge in EDGES)

EDGE = pl.Enum(EDGES)
CORNER = pl.Enum(CORNERS)
PORT_DELAY_KIND = pl.Enum(["input", "output"])
EXCEPTION_KIND = pl.Enum(["false_path", "path_delay", "multicycle"])
POINT_ROLE = pl.Enum(["from", "through", "to"])
CASE_VALUE = pl.Enum(["0", "1", "rise", "fall"])
DERATE_KIND = pl.Enum(["cell_delay", "cell_check", "net_delay"])
CLOCK_SENSE = pl.Enum(["positive", "negative", "stop"])
ACTIVITY_SCOPE = pl.Enum(["global", "input", "pin"])

_NOT_SET = "not set"
_NOT_GENERATED = "not a generated clock"
_PIN = reference("pin_id", "pins")


def _corner_edges(meaning: str, unit: str, null: str = _NOT_SET, prefix: str = "") -> list[Column]:
    return [real(prefix + name, f"{meaning}; {name.replace('_', ', ')}", unit, null) for name in CORNER_EDGES]


def _uncertainties(null: str, prefix: str = "") -> list[Column]:
    return [real(prefix + check, f"Taken off the slack of {check} checks", "s", null) for check in CHECKS]


CLOCKS = Table(
    "sdc_clocks",
    "Every clock, in order of definition. A generated clock has its own period and waveform worked out.",
    row_id("clock_id"),
    text("name", "Name"),
    real("period", "Period; 0 for a clock that only gives the ports a time to count from", "s"),
    real("rise_time", "Time of the first rising edge", "s"),
    real("fall_time", "Time of the falling edge after it, which may lie past the period", "s"),
    flag("is_virtual", "It has no pins"),
    flag("is_propagated", "Timed through its network; otherwise ideal"),
    reference("master_clock_id", "sdc_clocks", "The clock that it is made from; never circular", _NOT_GENERATED),
    reference("master_pin_id", "pins", "Its -source", _NOT_GENERATED),
    *(choice(f"{edge}_master_edge", EDGE, f"The master's edge that makes it {edge}", _NOT_GENERATED) for edge in EDGES),
    flag("is_combinational", "Generated along a path without registers"),
    *_corner_edges("Slew at registers while the clock is ideal", "s", prefix="transition_"),
    *_uncertainties(_NOT_SET, prefix="uncertainty_"),
    known=Known.SYNTHESIS,
)

CLOCK_PINS = Table(
    "sdc_clock_pins",
    "Where clocks are defined. A pin has several after -add. Clocks from further back stop at these pins.",
    reference("clock_id", "sdc_clocks"),
    _PIN,
    known=Known.SYNTHESIS,
)

PROPAGATED_PINS = Table(
    "sdc_propagated_pins", "Pins from which on every clock is propagated.", _PIN, known=Known.SYNTHESIS
)

CLOCK_LATENCIES = Table(
    "sdc_clock_latencies",
    "Latencies, by the clock's own edge. Clock and pin together win over a pin, and a pin over a clock.",
    reference("clock_id", "sdc_clocks", null="every clock through the pin"),
    reference("pin_id", "pins", "It holds from this pin on", "the whole clock"),
    flag("is_source", "Source latency, which propagated clocks have too; otherwise the ideal network's"),
    *_corner_edges("Latency", "s"),
    known=Known.SYNTHESIS,
)

PIN_UNCERTAINTIES = Table(
    "sdc_pin_uncertainties",
    "Uncertainty of capture clocks that pass a pin. It replaces the clock's own.",
    _PIN,
    *_uncertainties(_NOT_SET),
    known=Known.SYNTHESIS,
)

CLOCK_UNCERTAINTIES = Table(
    "sdc_clock_uncertainties",
    "Uncertainty between two clock edges. It replaces that of the capture clock or pin.",
    reference("from_clock_id", "sdc_clocks", "Launch clock"),
    choice("from_edge", EDGE, "Its edge"),
    reference("to_clock_id", "sdc_clocks", "Capture clock"),
    choice("to_edge", EDGE, "Its edge"),
    *_uncertainties(_NOT_SET),
    known=Known.SYNTHESIS,
)

CLOCK_EXCLUSIONS = Table(
    "sdc_clock_exclusions",
    "Pairs of clocks between which clock groups leave no path to check. Each pair is here in both orders.",
    reference("from_clock_id", "sdc_clocks"),
    reference("to_clock_id", "sdc_clocks"),
    known=Known.SYNTHESIS,
)

CLOCK_GATING_CHECKS = Table(
    "sdc_clock_gating_checks",
    "Margins of inferred gating checks. A pin wins over an instance, that over a clock, that over a row with no id.",
    reference("pin_id", "pins", "The gate's enable or clock pin", "not for one pin"),
    reference("instance_id", "instances", null="not for one instance"),
    reference("clock_id", "sdc_clocks", null="not for one clock"),
    *(
        real(f"{check}_{edge}", f"Margin for {check} of an enable's {edge}", "s", _NOT_SET)
        for check in CHECKS
        for edge in EDGES
    ),
    flag("active_high", "The gate passes high pulses, as an AND does", "inferred from its function"),
    known=Known.SYNTHESIS,
)

UNGATED_PINS = Table(
    "sdc_ungated_pins",
    "Enable or clock pins of gates at which no clock gating check is inferred.",
    _PIN,
    known=Known.SYNTHESIS,
)

CLOCK_SENSES = Table(
    "sdc_clock_senses",
    "What `set_sense` lets pass a pin. A row for one clock wins over that for every clock.",
    _PIN,
    reference("clock_id", "sdc_clocks", null="every clock"),
    choice("sense", CLOCK_SENSE, "Only the clock as at its source, only its inverse, or nothing"),
    known=Known.SYNTHESIS,
)

DATA_CHECKS = Table(
    "sdc_data_checks",
    "Checks of one signal against another. Setup is against the related edge of the same cycle, hold the cycle before.",
    reference("from_pin_id", "pins", "The related pin, which acts as the clock"),
    choice("from_edge", EDGE, "Its edge"),
    reference("to_pin_id", "pins", "The constrained pin"),
    choice("to_edge", EDGE, "Its edge"),
    reference("clock_id", "sdc_clocks", "The clock that launches the related signal", "every clock"),
    *(real(check, f"Margin for {check}", "s", _NOT_SET) for check in CHECKS),
    known=Known.SYNTHESIS,
)

BORROW_LIMITS = Table(
    "sdc_borrow_limits",
    "The most time that latches may borrow. The data pin wins over the enable pin, the instance and the clock in turn.",
    reference("pin_id", "pins", "A latch's data or enable pin", "not for one pin"),
    reference("instance_id", "instances", null="not for one instance"),
    reference("clock_id", "sdc_clocks", null="not for one clock"),
    real("limit", "Counted from the opening edge", "s"),
    known=Known.SYNTHESIS,
)

PORT_DELAYS = Table(
    "sdc_port_delays",
    "Input and output delays: a row for each pin, kind and clock edge. All rows hold at once.",
    choice("kind", PORT_DELAY_KIND, "Arrival = edge + delay, or required = edge - delay (late: setup, early: hold)"),
    reference("pin_id", "pins", "A port, or seldom an instance pin"),
    reference("clock_id", "sdc_clocks", null="no clock; an input delay then counts from time 0"),
    choice("clock_edge", EDGE, "The clock's edge", "no clock"),
    reference("reference_pin_id", "pins", "The clock's latency is that at this pin", "the clock's own latency"),
    flag("source_latency_included", "The clock's source latency is not to be added"),
    flag("network_latency_included", "An ideal clock's network latency is not to be added"),
    *_corner_edges("Delay by the data's edge", "s", "no path for this corner and edge"),
    known=Known.SYNTHESIS,
)

_NO_DRIVER = "no driving cell"
PORT_DRIVES = Table(
    "sdc_port_drives",
    "What drives an input port: a row for each corner and edge that has something. A cell wins over the rest.",
    _PIN,
    choice("corner", CORNER, "Corner"),
    choice("edge", EDGE, "Edge at the port"),
    real("transition", "Slew at the port", "s", _NOT_SET),
    real("resistance", "Drive resistance; times the load, it is both delay and slew", "Ω", _NOT_SET),
    reference("from_lib_pin_id", "lib_pins", "The driving cell's input; it has an arc to the output", _NO_DRIVER),
    reference("to_lib_pin_id", "lib_pins", "The driving cell's output", _NO_DRIVER),
    *(real(f"input_transition_{edge}", f"Slew of a {edge} at that input", "s", _NO_DRIVER) for edge in EDGES),
    known=Known.SYNTHESIS,
)

PORT_LOADS = Table(
    "sdc_port_loads",
    "Loads outside the design, a row for each port that has any. Pin and wire load add up.",
    _PIN,
    *_corner_edges("Pin load", "F", prefix="pin_"),
    *_corner_edges("Wire load", "F", prefix="wire_"),
    *(real(f"fanout_{corner}", f"Sinks outside, for wire-load models; {corner}", null=_NOT_SET) for corner in CORNERS),
    known=Known.SYNTHESIS,
)

NET_LOADS = Table(
    "sdc_net_loads",
    "Wire capacitances that replace a net's parasitics.",
    reference("net_id", "nets"),
    *(real(corner, f"Capacitance; {corner}", "F", _NOT_SET) for corner in CORNERS),
    flag("includes_pins", "It is the whole load, so that pin capacitances are not to be added"),
    known=Known.SYNTHESIS,
)

EXCEPTIONS = Table(
    "sdc_exceptions",
    "Path exceptions, weakest first: of those that match a path and check, the last wins. A hold check that "
    "neither a false path nor a path delay takes also moves with the path's last setup multicycle.",
    row_id("exception_id"),
    choice("kind", EXCEPTION_KIND, "Kind; a path delay is a maximum for setup and a minimum for hold"),
    *(flag(check, f"Applies to {check} checks; only a false path can apply to both") for check in CHECKS),
    *(flag(f"end_{edge}", f"Applies where the data at the endpoint is a {edge}") for edge in EDGES),
    real("delay", "The path's limit", "s", "not a path delay"),
    flag("ignore_clock_latency", "A path delay that leaves out launch and capture latency"),
    integer("multiplier", "Setup moves later by this less 1 periods, hold earlier by this many", null="no multicycle"),
    flag("use_end_clock", "The periods are the capture clock's; otherwise the launch clock's", "no multicycle"),
    flag("has_from", "Only paths from one of its `from` points"),
    index("through_count", "Only paths that pass a `through` point of each position below this, in order"),
    flag("has_to", "Only paths to one of its `to` points"),
    known=Known.SYNTHESIS,
)

EXCEPTION_POINTS = Table(
    "sdc_exception_points",
    "The points of exceptions, sorted by exception, role and position. An instance stands as its clock pins (from), "
    "outputs (through) or checked pins (to), and a net as its drivers.",
    reference("exception_id", "sdc_exceptions"),
    choice("role", POINT_ROLE, "Where on the path"),
    index("position", "Which -through, from 0; 0 for the other roles"),
    reference("pin_id", "pins", null="a clock"),
    reference("clock_id", "sdc_clocks", "The launch or capture clock", "a pin"),
    *(flag(edge, f"Matches a {edge} of the pin, or that edge of the clock") for edge in EDGES),
    known=Known.SYNTHESIS,
)

CASE_VALUES = Table(
    "sdc_case_values",
    "Pins held by case analysis or `set_logic_*`, each once.",
    _PIN,
    choice("value", CASE_VALUE, "The constant, or the only edge that the pin makes"),
    known=Known.SYNTHESIS,
)

DISABLED_PINS = Table(
    "sdc_disabled_pins", "Pins into and out of which no arc or wire is timed.", _PIN, known=Known.SYNTHESIS
)

DISABLED_ARCS = Table(
    "sdc_disabled_arcs",
    "Pairs of pins between which all arcs and checks, or the wire, are off.",
    reference("from_pin_id", "pins"),
    reference("to_pin_id", "pins"),
    known=Known.SYNTHESIS,
)

DERATES = Table(
    "sdc_derates",
    "Factors on delays and check times. An instance's or net's row replaces the design's; no row means 1.",
    choice("kind", DERATE_KIND, "What is scaled; setup times take the late factor and hold times the early one"),
    flag("is_clock", "For clock paths; otherwise for data paths"),
    reference("instance_id", "instances", null="not for one instance"),
    reference("net_id", "nets", null="not for one net"),
    *_corner_edges("Factor by the edge at the arc's end", "", null=""),
    known=Known.SYNTHESIS,
)

WIRE_LOADS = Table(
    "sdc_wire_loads",
    "The design's wire-load model: a row for each corner that has one.",
    choice("corner", CORNER, "Corner"),
    reference("lib_wire_load_id", "lib_wire_loads"),
    known=Known.SYNTHESIS,
)

ACTIVITIES = Table(
    "sdc_activities",
    "Switching activity that replaces the default or propagated one.",
    choice("scope", ACTIVITY_SCOPE, "Every pin outside the clock network; input ports without a row; one pin"),
    reference("pin_id", "pins", null="the scope is wider"),
    real("density", "Rises plus falls per second", "Hz"),
    real("probability", "Share of the time spent high"),
    known=Known.SYNTHESIS,
)

LIMITS = Table(
    "sdc_limits",
    "Limits on slew, load and fanout. Of a pin's, the design's and the library's, the tightest counts.",
    reference("pin_id", "pins", null="the whole design"),
    real("max_transition", "Longest transition time", "s", _NOT_SET),
    real("max_capacitance", "Largest load", "F", _NOT_SET),
    real("max_fanout", "Largest fanout", null=_NOT_SET),
)

DONT_TOUCH = Table(
    "sdc_dont_touch",
    "Instances that a build may not resize or remove, and nets that it may not buffer.",
    reference("instance_id", "instances", null="the row is a net's"),
    reference("net_id", "nets", null="the row is an instance's"),
    known=Known.SYNTHESIS,
)

DONT_USE = Table(
    "sdc_dont_use",
    "Library cells that a build may not add, beside those that Liberty marks.",
    reference("lib_cell_id", "lib_cells"),
    known=Known.SYNTHESIS,
)

TABLES = (
    CLOCKS,
    CLOCK_PINS,
    PROPAGATED_PINS,
    CLOCK_LATENCIES,
    PIN_UNCERTAINTIES,
    CLOCK_UNCERTAINTIES,
    CLOCK_EXCLUSIONS,
    CLOCK_GATING_CHECKS,
    PORT_DELAYS,
    PORT_DRIVES,
    PORT_LOADS,
    NET_LOADS,
    EXCEPTIONS,
    EXCEPTION_POINTS,
    CASE_VALUES,
    DISABLED_PINS,
    DISABLED_ARCS,
    DERATES,
    WIRE_LOADS,
    ACTIVITIES,
    UNGATED_PINS,
    CLOCK_SENSES,
    DATA_CHECKS,
    BORROW_LIMITS,
    LIMITS,
    DONT_TOUCH,
    DONT_USE,
)
