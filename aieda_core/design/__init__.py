"""Library, netlist and layout, linked by integer ids."""

from typing import TYPE_CHECKING

from aieda_core.base.imports import offered_on_first_use

if TYPE_CHECKING:
    from aieda_core.design.annotation import read_delays
    from aieda_core.design.clock_period import main_period, with_clock_period
    from aieda_core.design.hierarchy import no_hierarchy
    from aieda_core.design.load import linked_design
    from aieda_core.design.matching import check_match, match_names
    from aieda_core.design.netlist import NetPins, net_pins
    from aieda_core.design.pin_geometry import Axis, PinShapes, Points, covering_pins, pin_shapes
    from aieda_core.design.pins import all_cell_pins, link_pins, pin_positions
    from aieda_core.design.plot import plot_layout
    from aieda_core.design.routing.graph import routing_graphs
    from aieda_core.design.routing.opens import open_in_metal
    from aieda_core.design.shapes import instance_shapes, wiring_shapes
    from aieda_core.design.simulation import Part, chosen_part, read_simulation, simulated_tables
    from aieda_core.design.statistics import connected_pin_counts, design_statistics, on_clock_net
    from aieda_core.design.synthesized import read_netlist
    from aieda_core.design.unrouted import without_routing
    from aieda_core.design.utilisation import occupies_core
    from aieda_core.design.wiring import routed_lengths

__all__ = [
    "Axis",
    "NetPins",
    "Part",
    "PinShapes",
    "Points",
    "all_cell_pins",
    "check_match",
    "chosen_part",
    "connected_pin_counts",
    "covering_pins",
    "design_statistics",
    "instance_shapes",
    "link_pins",
    "linked_design",
    "main_period",
    "match_names",
    "net_pins",
    "no_hierarchy",
    "occupies_core",
    "on_clock_net",
    "open_in_metal",
    "pin_positions",
    "pin_shapes",
    "plot_layout",
    "read_delays",
    "read_netlist",
    "read_simulation",
    "routed_lengths",
    "routing_graphs",
    "simulated_tables",
    "wiring_shapes",
    "with_clock_period",
    "without_routing",
]

__getattr__ = offered_on_first_use(__name__)
