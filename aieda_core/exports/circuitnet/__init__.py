"""CircuitNet's arrays. docs/reference/circuitnet.md lists them."""

#: The tables without which nothing is written.
READS = ("design", "instances", "nets", "pins", "ports", "port_shapes", "cells", "cell_pins", "cell_shapes")
#: What an absent one of these would give is left out.
MAY_READ = (
    "gcells",
    "sdf_delays",
    "arc_timing",
    "pin_timing",
    "sdc_clocks",
    "pin_power",
    "cell_power",
    "window_power",
    "instance_supply",
    "violations",
)
