"""Constraints on a netlist with modules, against the `sta` program and against the same constraints on flat names."""

import shutil
import subprocess

import pytest

from aieda_core import load_design
from aieda_core.analysis.timing.analysis import analyse_timing
from aieda_core.base.errors import collect_warnings
from aieda_core.tables.parasitics import RC_NODES
from support.needs import require_program
from support.timing_kit import LIBRARY_TEXT, Timed, peer_slacks

NETLIST = """
module stage (ck, i, o); input ck, i; output o; wire m;
  DFF r (.CK(ck), .D(i), .Q(m)); BUF b (.A(m), .Y(o)); DFF own (.CK(ck), .D(o), .Q());
endmodule
module pair (ck, d, sel, q); input ck, sel; input [1:0] d; output q; wire x, y;
  stage s0 (.ck(ck), .i(d[0]), .o(x)); stage s1 (.ck(ck), .i(d[1]), .o(y));
  MUX g (.A(x), .B(y), .S(sel), .Y(q));
endmodule
module top (clk, a, sel, z); input clk, a, sel; output z; wire p, n, w, t, k;
  BUF tree (.A(clk), .Y(k));
  DFF r (.CK(k), .D(a), .Q(p)); INV inv (.A(p), .Y(n));
  pair u (.ck(k), .d({p, n}), .sel(sel), .q(w)); stage v (.ck(k), .i(w), .o(t));
  DFF beside (.CK(k), .D(w), .Q()); MUX g (.A(t), .B(p), .S(sel), .Y(z));
endmodule
"""
CLOCK = """create_clock -name c -period 1 [get_ports clk]
set_input_delay 0.1 -clock c [get_ports {a sel}]
set_output_delay 0.2 -clock c [get_ports z]
"""
FALSE, SLOW = "set_false_path", "set_multicycle_path 2 -setup"
#: Constraints on the hierarchy, and the same on the cells' pins.
CASES = {
    f"{SLOW} -through [get_pins u/s0/o]": f"{SLOW} -through u/g/A",
    f"{SLOW} -through [get_pins v/i]": f"{SLOW} -through v/r/D",
    f"{SLOW} -through [get_pins u/d*]": f"{SLOW} -through {{u/s0/r/D u/s1/r/D}}",
    f"{SLOW} -through [get_pins u/s1/o] -through [get_pins v/i]": f"{SLOW} -through u/g/B -to v/r/D",
    f"{SLOW} -through [get_nets u/x]": f"{SLOW} -through u/g/A",
    f"{SLOW} -through [get_nets v/i]": f"{SLOW} -through v/r/D",
    f"{SLOW} -through [get_nets v/o]": f"{SLOW} -through v/b/Y",
    f"{SLOW} -through [get_cells v]": f"{SLOW} -through {{v/r/D g/A}}",
    f"{FALSE} -to [get_pins */D]": f"{FALSE} -to {{r/D beside/D}}",
    f"{FALSE} -to [get_pins u/*/r/D]": f"{FALSE} -to {{u/s0/r/D u/s1/r/D}}",
    f"{FALSE} -to [get_pins -hierarchical r/D]": f"{FALSE} -to {{r/D v/r/D u/s0/r/D u/s1/r/D}}",
    f"{FALSE} -to [get_cells -hierarchical ow*]": f"{FALSE} -to {{v/own u/s0/own u/s1/own}}",
    "set_case_analysis 0 [get_pins u/sel]": "set_case_analysis 0 u/g/S",
    "set_disable_timing [get_pins u/s1/o]": f"{FALSE} -through u/g/B",
    "set_load 0.05 [get_nets u/s0/o]": "set_load 0.05 [get_nets u/x]",
    "create_clock -name h -period 3 [get_pins v/o]": "create_clock -name h -period 3 {g/A}",
}
#: Old releases of the peer lack these, or take the clock from the other loads of the net.
WITHOUT_PEER = {
    f"{SLOW} -through [get_pins u/q] -through [get_pins v/i]": f"{SLOW} -through v/r/D",
    f'{FALSE} -to [get_cells -hierarchical -filter "name == own"]': f"{FALSE} -to {{v/own u/s0/own u/s1/own}}",
    f"current_instance u; {FALSE} -to [get_cells -hier r]": f"{FALSE} -to {{u/s0/r u/s1/r}}",
    f"{SLOW} -through [get_pins -of [get_cells v] -filter direction==output]": f"{SLOW} -through g/A",
    "create_clock -name h -period 0.7 [get_pins v/ck]": "create_clock -name h -period 0.7 {v/r/CK v/own/CK}",
    "create_generated_clock -source u/ck -divide_by 2 u/s1/ck": (
        "create_generated_clock -source clk -divide_by 2 {u/s1/r/CK u/s1/own/CK}"
    ),
    "set_clock_latency 0.1 [get_pins v/ck]": "set_clock_latency 0.1 {v/r/CK v/own/CK}",
    "set_timing_derate -late 2 [get_cells u/s0]": "set_timing_derate -late 2 [get_cells {u/s0/r u/s0/b}]",
}


def slacks(folder, sdc, *more_files):
    for name, text in {"top.v": NETLIST, "planes.lib": LIBRARY_TEXT, "top.sdc": CLOCK + sdc}.items():
        (folder / name).write_text(text)
    with collect_warnings() as warnings:
        design = load_design(folder / "top.v", folder / "planes.lib", folder / "top.sdc", *more_files)
        tables = {name: design[name] for name in design if "route" not in name} | {"rc_nodes": RC_NODES.empty()}
        found = Timed(analyse_timing(tables, 0), warnings).endpoint_slacks()
    return found, [warning for warning in warnings if "top.sdc" in warning]


def layout_of_netlist(folder):
    """Write a LEF and a DEF of the flat design, and return their paths."""
    design = load_design(folder / "top.v", folder / "planes.lib")
    pins = design["pins"].with_columns(leaf=design["cell_pins"]["name"].gather(design["pins"]["cell_pin_id"]))
    lef = ["VERSION 5.8 ;", "LAYER m1 TYPE ROUTING ; DIRECTION HORIZONTAL ; PITCH 1 ; WIDTH 0.5 ; END m1"]
    for cell, name in enumerate(design["cells"]["name"]):
        own = design["cell_pins"].filter(cell_id=cell).select("name", "direction").rows()
        lef += [f"MACRO {name} SIZE 1 BY 1 ;", *(f"PIN {p} DIRECTION {way.upper()} ; END {p}" for p, way in own)]
        lef.append(f"END {name}")
    masters = design["cells"]["name"].gather(design["instances"]["cell_id"])
    lines = ["DESIGN top ; UNITS DISTANCE MICRONS 1000 ; DIEAREA ( 0 0 ) ( 9000 9000 ) ;", "COMPONENTS 1 ;"]
    lines += reversed([f"- {name} {cell} ;" for name, cell in zip(design["instances"]["name"], masters, strict=True)])
    lines += ["END COMPONENTS", "PINS 4 ;"]
    for name, way, net in design["ports"].select("name", "direction", "net_id").rows():
        lines.append(f"- {name} + NET net{net} + DIRECTION {way.upper()} ;")
    lines += ["END PINS", "NETS 1 ;"]
    for net in design["nets"]["net_id"]:
        ends = pins.filter(net_id=net).select("name", "leaf").rows()
        ends = [f"( {name.rpartition('/')[0]} {leaf} )" if leaf else f"( PIN {name} )" for name, leaf in ends]
        lines.append(f"- net{net} {' '.join(ends)} ;")
    (folder / "top.lef").write_text("\n".join([*lef, "END LIBRARY\n"]))
    (folder / "top.def").write_text("\n".join([*lines, "END NETS", "END DESIGN\n"]))
    return folder / "top.lef", folder / "top.def"


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """The slacks under the clock alone, and the files of a layout."""
    folder = tmp_path_factory.mktemp("modules")
    return slacks(folder, "")[0], layout_of_netlist(folder)


@pytest.mark.parametrize(("sdc", "flat"), (CASES | WITHOUT_PEER).items())
def test_modules_stand_for_their_cells_pins_with_or_without_a_def(tmp_path, plain, sdc, flat):
    expected = slacks(tmp_path, flat)[0]
    assert expected != plain[0]
    assert slacks(tmp_path, sdc) == (pytest.approx(expected), [])
    assert slacks(tmp_path, sdc, *plain[1]) == (pytest.approx(expected), [])
    if sdc in CASES and "create_clock" not in sdc and shutil.which("sta"):
        assert expected == pytest.approx(peer_slacks(tmp_path), abs=1e-4)


@pytest.mark.parametrize("ends", ["-from [get_pins u/q]", "-to [get_cells v]"])
def test_no_path_starts_or_ends_at_a_module(tmp_path, plain, ends):
    found, warnings = slacks(tmp_path, f"{FALSE} {ends}")
    assert found == plain[0]
    assert "hierarchical" in warnings[0]
    if shutil.which("sta"):
        assert found == pytest.approx(peer_slacks(tmp_path), abs=1e-4)


def test_queries_find_what_the_peer_finds(tmp_path):
    require_program("sta")
    queries = [
        *(f"get_cells {words}" for words in ("*", "u/*", "*/r", "*/*/b", "-hierarchical *", "-hierarchical s?")),
        *(f"get_pins {words}" for words in ("u/*", "*/ck", "u/s0/*", "u/d", "-hierarchical */o", "-hier *D")),
        *(f"get_nets {words}" for words in ("*", "u/*", "*/*/m", "-hierarchical o")),
        "get_pins -of_objects [get_cells u]",
        "get_pins -of_objects [get_nets w]",
        "get_nets -of_objects [get_pins v/r/D]",
    ]
    script = "proc names {all} {lsort [lmap each $all {get_full_name $each}]}\n"
    (tmp_path / "run.tcl").write_text(
        f"read_liberty planes.lib; read_verilog top.v; link_design top\n{script}"
        + "".join(f'puts "FOUND [join [names [{query}]]]"\n' for query in queries)
        + "exit\n"
    )
    slacks(tmp_path, "")
    command = ["sta", "-no_init", "-no_splash", "run.tcl"]
    output = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, stdin=subprocess.DEVNULL).stdout
    answers = [line.removeprefix("FOUND ") for line in output.splitlines() if line.startswith("FOUND")]
    for query, answer in zip(queries, answers, strict=True):
        script += f'set ours [join [names [{query}]]]\nif {{$ours ne {{{answer}}}}} {{error "{query}: $ours"}}\n'
    assert slacks(tmp_path, script)[1] == []
