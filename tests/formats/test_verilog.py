import json
import random
import re
import subprocess
import sys
from collections import defaultdict

import polars as pl
import pytest

from aieda_core.base.errors import InputError, collect_warnings
from aieda_core.design.hierarchy import no_hierarchy
from aieda_core.design.link import read_design
from aieda_core.design.synthesized import read_netlist
from aieda_core.formats.liberty.reader import read_liberty
from aieda_core.formats.verilog.includes import included_files
from support.needs import require_program

LIBRARY = """library (l) { type (four) { base_type : array; bit_width : 4; bit_from : 3; bit_to : 0; }
cell (B) { pg_pin (P) { pg_type : primary_power; } pg_pin (G) { pg_type : primary_ground; }
           pin (A) { direction : input; } pin (Z) { direction : output; function : "A"; } }
cell (OR) { bus (D) { bus_type : four; direction : input; } pin (Z) { direction : output; } } }"""
PLAIN = """module top (i, o); input [1:0] i; output o; wire n;
B b (.A(i[0]), .Z(n)); OR m (.D({i[1], i[0], n, n}), .Z(o)); endmodule"""
PLAIN_NETS = {
    "i[1]": {"i[1]", "m/D[3]"},
    "i[0]": {"i[0]", "b/A", "m/D[2]"},
    "n": {"b/Z", "m/D[1]", "m/D[0]"},
    "o": {"o", "m/Z"},
}


@pytest.fixture(scope="module")
def liberty(tmp_path_factory):
    path = tmp_path_factory.mktemp("library") / "l.lib"
    path.write_text(LIBRARY)
    return read_liberty([path])


@pytest.fixture
def warnings():
    with collect_warnings() as collected:
        yield collected


@pytest.fixture
def read(tmp_path, liberty, warnings):
    def tables(*texts, top=None):
        paths = [tmp_path / f"{number}.v" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return read_netlist(paths, [], liberty, top)

    return tables


def nets_of(tables):
    nets, names = defaultdict(set), tables["nets"]["name"].to_list()
    for pin, net in tables["pins"].select("name", "net_id").drop_nulls().iter_rows():
        nets[names[net]].add(pin)
    return dict(nets)


def constants_of(tables):
    pins = tables["pins"].with_columns(tables["nets"]["constant"].gather(tables["pins"]["net_id"]))
    return dict(pins.select("name", "constant").drop_nulls().iter_rows())


def top(body, header="input [1:0] i, output o"):
    return f"module top ({header});\n{body}\nendmodule\n"


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("top (i, o); input [1:0] i; output o;", "top (input wire signed [1:0] i, (* a *) output o);"),
        ("input [1:0] i;", "input i; wire [1:0] i;"),
        ("wire n;", ""),
        ("top (i, o); input [1:0] i; output o;", "top (input logic [1:0] i, output logic o,); logic unused;"),
        ("top (i, o);", "top (i, o,); wire logic; wire #1 late;"),
        ("endmodule", "endmodule : top"),
        ("B b (.A(i[0])", "tran (y, x); tran t (x, i[0]); B b (.A(y)"),
        ("wire n;", "wire \\n\t, unused;;"),
        ("B b", '(* keep = 1 *)(* src = "x" *)\n(* a *) B b'),
        ("B b", '(* src = "a.v:1 *) ;", keep *) /* B c (); */ \\B\r\n\\b\n'),
        ("B b", 'B #(.X(8\'h0f), .Y("a)"), .W((1.5))) b'),
        ("wire n;", "wire n; defparam b.X = 1; specify (i => o) = 1; endspecify"),
        ("input [1:0] i;", "parameter W = 3, V = W - 1; input [(V * 3) / 2 - 2 : 1'b0] i;"),
        ("module", "`timescale 1ns / 1ps `celldefine\n`default_nettype none // `no\nmodule"),
        ("B b", "`define K B // a cell\n`define C \\\n `K\n`ifdef X X `elsif C `C `else Y `endif b"),
        ("B b", "`define X\n`undef X\n`ifndef X `ifdef X `no `else B `endif `else `ifndef X C `endif `endif b"),
        ("i[1], i[0]", "i"),
        ("i[1], i[0]", "i[1:0]"),
        ("i[1], i[0]", "{i[0 +: 2]}, {0{n}}"),
        ("i[1], i[0]", "i[1 -: 2]"),
        ("n, n}", "{2{(n)}}}"),
        (".D({i[1], i[0], n, n})", r".\D[3] (i[1]), .\D[2] (i[0]), .\D[1] (n), .\D[0] (n)"),
        ("B b (.A(i[0])", "wire [0:2] up; wire x = up[2]; assign #1 up[1:2] = i, y = x; B b (.A(y)"),
        ("B b (", "supply1 vdd; B b (.P(vdd), .G(1'b0), .VNB(gnd), .IQ(), "),
        (
            "module top",
            "module B (Z, A); input A; output Z; endmodule module UNUSED (a); input a; endmodule module top",
        ),
        ("module top", "module B (A, Z); input A; output reg Z; always @(*) Z = ~A; endmodule module top"),
    ],
)
def test_forms_equal_the_plain_one(read, warnings, old, new):
    assert old in PLAIN
    assert nets_of(read(PLAIN.replace(old, new, 1))) == PLAIN_NETS
    assert not warnings


def test_tables(read):
    tables = read(PLAIN.replace("wire n;", "TAP t (.VDD(v), .A()), u ();"))
    assert tables["design"].select("name", "inferred_stage", "dbu", "die_llx").row(0) == (
        "top",
        "synthesis",
        None,
        None,
    )
    assert list(tables["cells"]["name"].gather(tables["instances"]["cell_id"])) == ["TAP", "TAP", "B", "OR"]
    assert tables["ports"].select("name", "direction").rows() == [("i[1]", "input"), ("i[0]", "input"), ("o", "output")]
    assert set(tables["pins"]["name"].gather(tables["nets"]["driver_pin_id"])) == {"i[1]", "i[0]", "b/Z", "m/Z"}
    assert tables["pins"]["x"].is_null().all()
    assert set(tables["instances"]["status"]) == {"unplaced"}


def test_names_through_the_hierarchy(read):
    inner = r"""module leaf (a, z); input a; output z; wire [3:2] \w[1] ;
        B \x/y[0] (.A(a), .Z(\w[1] [2])), b (.A(\w[1] [2]), .Z(z)); endmodule"""
    middle = "module middle (.p({a, b}), q); input a, b; output q; leaf l (b, q); endmodule"
    outer = top(
        r"wire early; middle \m.0 (.p(i), .q(early)); assign o = early, copy = i[0];", "output copy, o, input [1:0] i"
    )
    assert nets_of(read(inner, outer, middle)) == {
        "i[0]": {"i[0]", "copy", r"m.0/l/x\/y\[0\]/A"},
        "i[1]": {"i[1]"},
        "o": {"o", "m.0/l/b/Z"},
        r"m.0/l/w\[1\][2]": {r"m.0/l/x\/y\[0\]/Z", "m.0/l/b/A"},
    }


def test_positions_of_cell_pins(read, warnings):
    text = PLAIN.replace(".A(i[0]), .Z(n)", "n, i[0]") + " module B (Z, A); input A; output Z; endmodule"
    assert nets_of(read(text)) == PLAIN_NETS
    assert not warnings
    assert nets_of(read(PLAIN.replace(".A(i[0]), .Z(n)", "i[0], n"))) == PLAIN_NETS
    assert "follow the library's order" in warnings[0]


def test_instance_arrays(read):
    nets = nets_of(read(top("B b[0:1] (.A(s), .Z(z));", "input s, output [1:0] z")))
    assert nets == {"s": {"s", r"b\[0\]/A", r"b\[1\]/A"}, "z[1]": {"z[1]", r"b\[0\]/Z"}, "z[0]": {"z[0]", r"b\[1\]/Z"}}


@pytest.mark.parametrize(
    ("number", "bits"),
    [
        *(
            ("4'b10_1x", "101x"),
            ("4 'h A", "1010"),
            ("4'sd9", "1001"),
            ("5", "0101"),
            ("'o3", "0011"),
            ("1'b1", "0001"),
        ),
        *(("'1", "1111"), ("4'bz1", "xxx1"), ("8'hf2", "0010"), ("{2{1'b1, {1{1'b0}}}}", "1010")),
    ],
)
def test_numbers(read, warnings, number, bits):
    expected = {f"m/D[{3 - place}]": bit == "1" for place, bit in enumerate(bits) if bit != "x"}
    assert constants_of(read(top(f"OR m (.D({number}), .Z(o));"))) == expected
    assert not warnings


def test_ties_and_supplies(read, warnings):
    body = (
        """supply0 low; assign {p, q} = 1'b1; B zero (.A(low), .Z(zero_), .P(vdd)); OR m (.D({zero_, 1'b0, p, i}));"""
    )
    tables = read(top(body, "input i, output p, q, inout vdd"))
    assert constants_of(tables) == {"p": False, "q": True, "zero/A": False, "m/D[2]": False, "m/D[1]": False}
    assert dict(tables["nets"].filter(pl.col("use") != "signal").select("name", "use").iter_rows()) == {
        "p": "tieoff",
        "q": "tieoff",
        "low": "ground",
        "zero__": "tieoff",
    }
    assert tables["ports"].select("use", "net_id").row(3) == ("power", None)
    assert not warnings


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (top("OR m (.D(i));"), r"0.v:2: connections differ in width from 1 port \(OR/D\)"),
        (top("assign o = 1'b0, o = 1'b1;"), "both 0 and 1"),
        (PLAIN + "\n" + top("B other ();"), "defined again"),
        (top("shell s (.a(i));") + "module shell (input [1:0] a); endmodule", "only inputs"),
    ],
)
def test_warnings(read, warnings, text, message):
    read(text)
    assert len(warnings) == 1
    assert re.search(message, warnings[0])


def test_choice_of_top(read):
    text = PLAIN + " module other (input a); B c (.A(a)); X x (.A(a)); endmodule"
    with pytest.raises(InputError, match=r"nothing instantiates 2 modules \(top, other\)"):
        read(text)
    with pytest.raises(InputError, match="no module third"):
        read(text, top="third")
    assert nets_of(read(text, top="top")) == PLAIN_NETS
    assert read("module empty; endmodule")["pins"].is_empty()


def test_includes(read, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in" / "a.vh").write_text('`ifndef A\n`define A\n`include "b.vh"\n`include "a.vh"\n`endif')
    (tmp_path / "in" / "b.vh").write_text("\n\nwire n;")
    text = PLAIN.replace("wire n;", '`include "in/a.vh" // `include "0.v"')
    assert nets_of(read(text)) == PLAIN_NETS
    assert included_files(tmp_path / "0.v") == [tmp_path / "in" / "a.vh", tmp_path / "in" / "b.vh"]
    with pytest.raises(InputError, match=r"0\.v:2: "):
        read(text.replace("B b", "B"))
    (tmp_path / "in" / "b.vh").write_text("\n(* a *)\nwire 1;")
    with pytest.raises(InputError, match=r"b\.vh:3: expected a name"):
        read(text)


def test_includes_are_found_without_numba():
    code = "import sys, aieda_core.formats.verilog.includes; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def chain(levels, body):
    return "".join(f"module m{n}; {body.format(f'm{n + 1}')} endmodule\n" for n in range(levels)) + (
        f"module m{levels}; B b (); endmodule"
    )


FAULTS = [
    ("// nothing", "expected a module"),
    (PLAIN[:-12], ":2: .*cut off"),
    (top("/* open"), ":2: this comment never ends"),
    (top("(* open"), ":2: this attribute never ends"),
    (top("B b (.A(o) .Z(o));"), r":2: expected ',' or '\)', found '.'"),
    (top("always @(i) o = 1;"), ":2: 'always' is behavioural"),
    (top("assign o = i[0] & i[1];"), ":2: '&' is behavioural"),
    ("module OR (input a); B b (a);\nalways; endmodule", ":2: 'always' is behavioural"),
    (top("nand (o, i[0], i[1]);"), ":2: 'nand' is behavioural"),
    (top("X x (.A(o)); Y y (o); X z (.A(o)); TAP t ();"), r":2: 2 cells \(X, Y\) that no Liberty"),
    (top("X x (.Z(o));") + "module X (output Z); endmodule", r":2: 1 cell \(X\)"),
    (top("B b (.Y(o));"), r":2: 1 pin \(B/Y\)"),
    (top("B b (o, o, o);"), ":2: more connections than B"),
    (top("B b (.A(o), .A(o));"), ":2: B/A is connected twice"),
    (top("B b (), \\b ();"), ":2: .*second instance b"),
    (top("B b (.A(i[2]));"), r":2: .*outside the range \[1:0\] of i"),
    (top("wire n; B b (.A(n[2]));"), ":2: .*no bus"),
    (top("wire [2:0] i;"), ":2: .*another range"),
    (top("assign o = 1'b2;"), ":2: expected a number"),
    (top("assign 1'b0 = o;"), ":2: expected a net"),
    (top("", "a"), r":1: 1 port \(a\) without"),
    (top("top t ();"), ":2: the module top contains itself"),
    (top("a x ();") + "module a; b x (); endmodule module b; a x (); endmodule", "contains itself: a > b > a"),
    (top("s #(2) u (i);") + "module s #(parameter W = 1) (input [W-1:0] a); B b (); endmodule", ":4: .*depends on W"),
    (top("parameter W = W; wire [W:0] w;"), ":2: .*AIEDA_MAX_NESTING"),
    (top("wire [1/0:0] w;"), ":2: division by zero"),
    (top("wire [2000000000:0] w;"), ":2: .*AIEDA_MAX_BUS_BITS"),
    (top("wire [" + "9" * 30 + ":0] w;"), ":2: .*too large"),
    (top("assign o = 2000000000'b0;"), ":2: .*AIEDA_MAX_BUS_BITS"),
    (top("assign o = {9999{{9999{i}}}};"), ":2: .*AIEDA_MAX_BUS_BITS"),
    (top("wire [999999:0] " + ", ".join(f"w{n}" for n in range(200)) + ";"), "AIEDA_MAX_NETLIST_ITEMS"),
    (top("assign o = " + "{" * 5000), ":2: .*AIEDA_MAX_NESTING"),
    (chain(3000, "{} u ();"), "AIEDA_MAX_NESTING"),
    (chain(90, "{} u (), v ();"), "AIEDA_MAX_NETLIST_ITEMS"),
    (top("`X"), ":2: the macro `X is not defined"),
    (top("`define X(a) a\n`X(1)"), ":3: .*takes arguments"),
    (top("`define X `X\n`X"), ":3: .*AIEDA_MAX_NESTING"),
    ("".join(f"`define M{n} `M{n + 1} `M{n + 1}\n" for n in range(60)) + "`define M60\n`M0", "AIEDA_MAX_MACRO_BYTES"),
    (top("`ifdef X"), "expected `endif"),
    (top("`endif"), ":2: `endif without"),
    (top('`include "gone.v"'), ":2: .*does not exist"),
    (top('`include "0.v"'), "include itself"),
]


@pytest.mark.parametrize(("text", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("first", ["module a; wire b;", "module a; endmodule /* open"])
def test_a_cut_off_file_is_blamed_and_not_the_next(read, first):
    with pytest.raises(InputError, match=r"0\.v.*cut off"):
        read(first, "/* whole */" + PLAIN)


@pytest.mark.slow
def test_damage_gives_a_result_or_an_input_error(read):
    text = PLAIN.replace(
        "wire n;", "parameter W = 1; (* a *) wire [W-1:0] n = {W{1'b0}}; s u[1:0] (i, ), v (.a(2'd1));"
    )
    text += " module s (.a({x}), b); input x; output b; supply0 g; assign b = x; B #(1) c (g, b); endmodule"
    tokens, generator, refused = re.findall(r"\(\*|\*\)|[\w']+|\S", text), random.Random(1), 0
    for _ in range(300):
        changed, at = tokens.copy(), generator.randrange(len(tokens))
        changed[at : at + generator.randrange(3)] = generator.choices(tokens, k=generator.randrange(2))
        try:
            read(" ".join(changed))
        except InputError:
            refused += 1
    assert 150 < refused < 300


def random_hierarchy(generator):
    """Four levels of modules, whose buses run both ways."""
    modules = []
    for level in range(4):
        spans = {name: generator.choice([(3, 0), (0, 3), (5, 2), (-1, 2)]) for name in ("a", "b", "z", "w", "v")}

        def bits(width, names=tuple(spans), spans=spans):
            size = generator.randint(1, width)
            if width in (2, 4) and generator.random() < 0.2:
                return f"{{2{{{bits(width // 2, names)}}}}}"
            first, last = spans[name := generator.choice(names)]
            step = 1 if last > first else -1
            first += step * generator.randint(0, 4 - size)
            part = name if size == 4 else f"{name}[{first}:{first + step * (size - 1)}]"
            return part if size == width else f"{{{part}, {bits(width - size, names)}}}"

        kinds = {"a": "input", "b": "input", "z": "output", "w": "wire", "v": "wire"}
        lines = [f"{kind} [{spans[name][0]}:{spans[name][1]}] {name};" for name, kind in kinds.items()]
        lines += ["wire [3:0] x;", f"assign v = {bits(4, ('a', 'b', 'w'))};"]
        lines += [f"OR g{n} (.D({bits(4)}), .Z(w[{min(spans['w']) + n}]));" for n in range(4)]
        if level:
            lines += [f"m{level - 1} u ({bits(4)}, {bits(4)}, x);", f"m{level - 1} t (.z(z), .b(x), .a({bits(4)}));"]
        else:
            lines.append(f"assign z = {bits(4, ('a', 'w', 'v'))};")
        modules.append(f"module m{level} (a, b, z);\n" + "\n".join(lines) + "\nendmodule\n")
    return "".join(modules)


@pytest.mark.parametrize("seed", range(5))
def test_flattens_as_yosys_does(read, tmp_path, seed):
    require_program("yosys")
    tables = read(random_hierarchy(random.Random(seed)))
    (tmp_path / "cells.v").write_text("module OR (input [3:0] D, output Z); endmodule")
    script = "read_verilog -lib cells.v; read_verilog 0.v; hierarchy -top m3; flatten; write_json flat.json"
    subprocess.run(["yosys", "-q", "-p", script], cwd=tmp_path, check=True, capture_output=True)
    flat, expected = json.loads((tmp_path / "flat.json").read_text())["modules"]["m3"], defaultdict(set)
    for name, cell in flat["cells"].items():
        if cell["type"] == "OR":
            bits = cell["connections"]["D"] + cell["connections"]["Z"]
            for pin, bit in zip(("D[0]", "D[1]", "D[2]", "D[3]", "Z"), bits, strict=True):
                expected[bit].add(f"{name.replace('.', '/')}/{pin}")
    for name, port in flat["ports"].items():
        for index, bit in enumerate(port["bits"][:: -1 if port.get("upto") else 1], port.get("offset", 0)):
            expected[bit].add(f"{name}[{index}]")
    assert tables["instances"].height == 60
    assert set(map(frozenset, nets_of(tables).values())) == set(map(frozenset, expected.values()))


def assert_same_design(netlist, layout):
    def cells(tables):
        return dict(
            zip(
                tables["instances"]["name"], tables["cells"]["name"].gather(tables["instances"]["cell_id"]), strict=True
            )
        )

    assert {name: table.schema for name, table in netlist.items()} == {
        name: table.schema for name, table in layout.items()
    }
    assert cells(netlist) == cells(layout)
    assert nets_of(netlist) == nets_of(layout)


@pytest.mark.parametrize("case", ["nangate45-gcd", "sky130hd-gcd", "asap7-gcd"])
def test_equals_the_def(shared, warnings, case):
    folder = shared / "designs" / case
    paths = json.loads((folder / "path.json").read_text())
    lefs = [folder / name for name in (paths["tech_lef_path"], *paths["lef_paths"])]
    liberty = read_liberty([folder / name for name in paths["lib_paths"]])
    layout = read_design(lefs, folder / "design.def.gz", liberty) | no_hierarchy()
    for given, library in ((lefs, liberty), ([], liberty), (lefs, read_liberty([]))):
        assert_same_design(read_netlist([folder / "design.v.gz"], given, library), layout)


def test_nets_equal_those_of_the_examples_def(example, warnings):
    lefs, liberty = [example / "tech.lef", example / "cells.lef"], read_liberty([example / "cells.lib"])
    layout = read_design(lefs, example / "mac_route.def.gz", liberty)
    assert nets_of(read_netlist([example / "mac_route.v.gz"], lefs, liberty)) == nets_of(layout)
