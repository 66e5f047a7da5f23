"""Builds on real kits, of RTL that has gated and divided clocks, a latch, constants, and a macro."""

import polars as pl
import pytest

from aieda_core import Workspace
from aieda_core.build.loading import load_layout
from aieda_core.build.netlist import without_fillers
from aieda_core.build.parameters import BuildParameters
from aieda_core.build.placement.placer import place
from aieda_core.editing.legalizing.checking import check_placement
from aieda_core.formats.kinds import Kind
from aieda_core.workspace.path_file import read_path_file
from support.building import (
    assert_equivalent,
    assert_sound,
    build,
    clock_latencies,
    result,
    shared_kit,
)
from support.needs import require_program

GATED = """module gated (input clk, other, en, input [7:0] d,
              output [7:0] q, twin, output one, zero, through, output reg z);
  reg open; always @* if (!clk) open = en;
  wire gated_clock = clk & open;
  reg half; always @(posedge clk) half <= ~half;
  reg [63:0] a; reg [39:0] b; reg [15:0] c;
  always @(posedge clk) a <= {a[55:0], d} ^ {64{en}};
  always @(posedge gated_clock) b <= {b[31:0], a[63:56]};
  always @(posedge half) c <= {c[7:0], b[39:32]};
  always @(negedge other) z <= d[0];
  assign q = c[15:8], twin = q, one = 1, zero = 0, through = en;
endmodule
"""
CLOCKS = """create_clock -name clk -period {period} [get_ports clk]
create_clock -name other -period {period} [get_ports other]
create_generated_clock -name half -source [get_ports clk] -divide_by 2 [get_pins half_reg/Q*]
set_input_delay 0 -clock clk [get_ports {{en d*}}]
"""
WITH_MEMORY = """module top (input clk, we, input [5:0] address, input [31:0] d, output reg [31:0] q);
  wire [31:0] first, second;
  fakeram45_64x32 one (.clk(clk), .we_in(we), .ce_in(1'b1), .addr_in(address),
    .wd_in(d), .w_mask_in(~32'b0), .rd_out(first));
  fakeram45_64x32 two (.clk(clk), .we_in(we), .ce_in(1'b1), .addr_in(address),
    .wd_in(first), .w_mask_in(d), .rd_out(second));
  always @(posedge clk) q <= q + second;
endmodule
"""


@pytest.mark.parametrize(
    ("name", "period", "recipe"),
    [
        ("nangate45", 1.0, "speed"),
        ("sky130hd", 4.0, "area"),
        ("asap7", 0.6, "balanced"),
        ("ihp-sg13g2", 4.0, "balanced"),
    ],
)
def test_clocks_are_balanced_through_gates_and_dividers(shared, tmp_path, name, period, recipe):
    require_program("yosys")
    kit, workspace = shared_kit(shared, name), tmp_path / "ws"
    (tmp_path / "gated.v").write_text(GATED)
    (tmp_path / "gated.sdc").write_text(CLOCKS.format(period=period * (1000 if name == "asap7" else 1)))
    files = (tmp_path / "gated.v", tmp_path / "gated.sdc", *kit)
    assert build(workspace, *files, "--until", "CTS", synthesis_recipe=recipe, max_fanout=12) == 0
    design = assert_sound(workspace, "CTS", kit)
    assert design["nets"].filter(pl.col("use") == "signal")["pin_count"].max() <= 13
    assert design["nets"]["driver_pin_id"].null_count() == 0
    latencies = clock_latencies(workspace, "CTS", r"^([abc]|q|twin)\\?\[.*/D$")
    assert len(latencies) == 120 and latencies.max() - latencies.min() < 0.05 * period
    libraries = [file for file in kit if ".lib" in file.suffixes]
    assert_equivalent(tmp_path, libraries, "gated", result(workspace, "synthesis", "v"), result(workspace, "CTS", "v"))


def test_macros_get_a_place_a_halo_and_their_supply(shared, tmp_path):
    require_program("yosys")
    kit = [*shared_kit(shared, "nangate45"), *(shared / "platforms/nangate45").glob("fakeram45_64x32.*")]
    (tmp_path / "top.v").write_text(WITH_MEMORY)
    steering = {"placement_timing_driven": "true", "placement_congestion_driven": "true"}
    assert (
        build(tmp_path / "ws", tmp_path / "top.v", *kit, "--until", "CTS", clock="clk", clock_period=1, **steering) == 0
    )
    macros = assert_sound(tmp_path / "ws", "CTS", kit)["instances"].filter(pl.col("name").is_in(["one", "two"]))
    assert macros.select("status", "halo_left").rows() == [("fixed", 3 * 2800)] * 2
    assert not any("supply" in warning for warning in Workspace(tmp_path / "ws").manifest("CTS")["warnings"])


@pytest.mark.parametrize("case", ["nangate45-aes", "sky130hd-riscv32i"])
def test_the_placer_is_as_good_as_the_reference_layouts(shared, case):
    def hpwl(tables):
        spans = (pl.col(axis).max() - pl.col(axis).min() for axis in "xy")
        return tables["pins"].drop_nulls("net_id").group_by("net_id").agg(pl.sum_horizontal(spans))["x"].sum()

    listed, parameters = (
        read_path_file(shared / "designs" / case / "path.json"),
        BuildParameters(placement_target_density=0.62),
    )
    theirs = load_layout({kind: listed[kind] for kind in (Kind.LEF, Kind.DEF)}, parameters)
    ours = place(theirs.changed(without_fillers(theirs.design)), parameters)
    assert check_placement(ours).is_empty() and hpwl(ours) < 1.05 * hpwl(theirs)
