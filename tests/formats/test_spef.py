import gzip
import json
import re

import numpy as np
import polars as pl
import pytest

from aieda_core.analysis.parasitics.build import build_parasitics
from aieda_core.base.errors import InputError, collect_warnings
from aieda_core.editing.loading import load_design
from aieda_core.formats.spef.reader import read_spef
from support.parasitics_design import FF, MID, PIN_LOAD, close, elmore, small_design, written

HEAD = r"""*SPEF "IEEE 1481-1999"
*DESIGN "small"
*DESIGN_FLOW "NAME_SCOPE LOCAL" "PIN_CAP NONE"
*DIVIDER /
*DELIMITER :
*BUS_DELIMITER []
*T_UNIT 1 PS
*C_UNIT 1 FF
*R_UNIT 1 OHM
*L_UNIT 1 HENRY
"""
NAMES = {"*1": "mid", "*2": "u1", "*3": r"top/u\$2", "*4": "u3", "*5": "bus[0]"}
NAME_MAP = "*NAME_MAP\n" + "".join(f"{index} {name}\n" for index, name in NAMES.items())
IN = """*PORTS
in I
*D_NET in 1.0
*CONN
*P in I
*I *2:A I
*CAP
1 in 1.0
*RES
1 in *2:A 7.0
*END
"""
DETAILED = """*D_NET *1 10.0
*CONN
*I *3:A I *D BUF
*I *2:Y O
*I *4:A I
*CAP
1 *2:Y 1.0
2 *1:1 2.0
3 *3:A 3.0
4 *5:1 *4:A 4.0
*RES
1 *2:Y *1:1 10.0
2 *1:1 *3:A 20.0
3 *4:A *1:1 30.0
*END
"""
BUS = """*D_NET *5 4.0
*CONN
*I *3:Y O
*P *5 O
*CAP
1 *5:1 *4:A 4.0
*RES
1 *3:Y *5:1 5.0
2 *5:1 *5 5.0
*END
"""
PLAIN = HEAD + NAME_MAP + IN + DETAILED + BUS
DELAYS = {"top/u$2/A": (10 * 9 + 20 * 3) * FF, "u3/A": (10 * 9 + 30 * 4) * FF, "bus[0]": 5 * 4 * FF}
DELAYS |= dict.fromkeys(["in", "u1/A", "u1/Y", "top/u$2/Y", "u3/Y"], 0.0)


@pytest.fixture(scope="module")
def design(tmp_path_factory):
    return small_design(tmp_path_factory.mktemp("small"))


@pytest.fixture
def link(design, tmp_path):
    def linked(text):
        with collect_warnings() as warnings:
            return design | build_parasitics(design, read_spef(written(tmp_path / "a.spef", text))), warnings

    return linked


def edited(*pairs, text=PLAIN):
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text


def scaled(text, factor):
    return re.sub(r"\d+\.0\b", lambda number: f"{float(number[0]) * factor:e}", text)


UNMAPPED = HEAD + re.sub(r"\*\d", lambda index: NAMES[index[0]], IN + DETAILED + BUS)
WITH_PINS = edited("NONE", "INPUT_OUTPUT", "in 1.0\n*CONN", "in 3.0\n*CONN", "*1 10.0", "*1 14.0")
PINS_AT_NODES = edited("1 in 1.0", "1 in 1.0 2 *2:A 2", "3 *3:A 3.0", "3 *3:A 5 9 *4:A 2", text=WITH_PINS)
FORMS = {
    "plain": PLAIN,
    "one line": PLAIN.replace("\n", " "),
    "CRLF and comments": PLAIN.replace("\n", " // *END\r\n/* *CAP */"),
    "units": scaled(edited("1 FF", "1 PF", "1 OHM", "1 kohm"), 1e-3),
    "unit factors": scaled(edited("1 FF", "10 FF", "1 OHM", "10 OHM"), 0.1),
    "no name map": UNMAPPED,
    "mixed names": edited("2 *1:1 *3:A", "2 mid:1 top/u$2:A"),
    "mapped pin names": edited(":A", ":*9", "*NAME_MAP", "*NAME_MAP *9 A"),
    "a mapped whole pin": edited("*4:A", "*9", "*NAME_MAP", "*NAME_MAP *9 u3:A"),
    "triplets": re.sub(r"\d+\.0\b", r"0.1:\g<0>:99", PLAIN),
    "punctuation": edited("/", ".", ":", "|", "[]", "< >", "[0]", "<0>"),
    "slash as delimiter": edited(":", "/", text=UNMAPPED),
    "dot as delimiter": edited(":", "."),
    "escapes": edited("top/", r"top\/", "bus[0]", r"bus\[0\]"),
    "no connections": re.sub(r"\*CONN\n(\*[IP] .*\n)+", "", PLAIN),
    "attributes": edited("*4:A I", "*4:A I *C 1 -2 *L 2 *S 0 0 0.2 0.8\n*N *1:1 *C 3 4", "*1 10.0", "*1 10.0 *V 90"),
    "sensitivities": edited("*1:1 2.0", "*1:1 2.0 *SC 1:0.1 2:-0.3"),
    "units without a factor or a blank": edited("1 FF", "FF", "1 OHM", "1.0ohms"),
    "glued header": edited("*DELIMITER :", "*DELIMITER:"),
    "no directions": re.sub(r"(\*[IP] \S+) [IO]", r"\1", PLAIN),
    "a comment round a net": edited(BUS, f"/*\n{scaled(BUS, 2)}*/\n{BUS}// *END\n"),
    "inductors": edited("30.0\n", "30.0\n*INDUC\n1 *2:Y *1:1 3\n"),
    "physical nets": PLAIN + "*D_PNET vdd 1 *CAP 1 vdd:1 1 *END",
    "another name of the net": edited("*1 mid", "*1 top/alias"),
    "parallel resistors": edited("1 *2:Y *1:1 10.0", "1 *2:Y *1:1 30 8 *1:1 *2:Y 30 9 *2:Y *1:1 30"),
    "a self-loop": edited("2 *1:1 *3:A", "9 *1:1 *1:1 4\n2 *1:1 *3:A"),
    "a loop": edited("30.0\n", "30.0\n4 *4:A *2:Y 1\n"),
    "pin capacitance at the pins": PINS_AT_NODES,
    "input pin capacitance": edited("INPUT_OUTPUT", "INPUT_ONLY", "*2:Y O", "*2:Y O *L 1", text=PINS_AT_NODES),
    "pin capacitance in the total only": WITH_PINS,
    "stated loads": edited("*4:A I", "*4:A I *L 7", "9 *4:A 2", "9 *4:A 7", "14.0", "19.0", text=PINS_AT_NODES),
}


@pytest.fixture(params=[2**22, 16], ids=["whole", "in pieces"])
def piece_size(request, monkeypatch):
    monkeypatch.setattr("aieda_core.formats.spef.pieces._PIECE_BYTES", request.param)
    monkeypatch.setattr("aieda_core.formats.source._START", 64)


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_worked_example(link, form, piece_size):
    tables, warnings = link(FORMS[form])
    assert elmore(tables) == close(DELAYS)
    nets = tables["net_parasitics"]
    assert nets["ground_capacitance"].to_list() == close([1 * FF, 6 * FF, 0, 0])
    assert nets["coupling_capacitance"].to_list() == close([0, 4 * FF, 4 * FF, 0])
    assert nets["source"].to_list() == ["spef"] * 4
    assert warnings == []


def test_wires_add_up_to_the_totals(link):
    edges = link(PLAIN)[0]["edge_parasitics"]
    assert sorted(edges["resistance"]) == close([60 * ohms / 70 for ohms in (5, 5, 10, 10, 40)])
    assert sorted(edges["ground_capacitance"]) == close([0, 0, 2 * FF, 2 * FF, 2 * FF])
    assert edges["coupling_capacitance"].sum() == close(4 * FF)


@pytest.mark.parametrize(("pin_cap", "far"), [("NONE", 6), ("INPUT_OUTPUT", 10)])
def test_reduced_net_keeps_its_delays_and_capacitance(link, pin_cap, far):
    model = f"*DRIVER *2:Y *CELL BUF *C2_R1_C1 1 20 {far} *LOADS *RC *3:A 0.15 *Q 1 -2 *K 1 2 *RC *4:A 0.4"
    tables, warnings = link(edited("NONE", pin_cap, DETAILED, f"*R_NET *1 {far + 1} {model} *END\n"))
    delays = elmore(tables, PIN_LOAD)
    assert [delays["top/u$2/A"], delays["u3/A"]] == close([0.15e-12, 0.4e-12])
    nodes = tables["rc_nodes"].filter(net_id=MID)["capacitance"]
    assert [nodes[0], nodes.sum()] == close([1 * FF, 7 * FF])
    assert tables["net_parasitics"].row(MID)[3:] == (close(7 * FF), None, 20)
    assert warnings == []


def test_net_with_only_a_total_is_lumped(link):
    tables, warnings = link(edited(DETAILED, "*D_NET *1 10 *END\n"))
    assert tables["rc_nodes"].filter(net_id=MID)["capacitance"].to_list() == close([10 * FF, 0, 0])
    assert elmore(tables, PIN_LOAD)["u3/A"] == 0
    assert warnings == []


def test_loose_pin_is_kept(link):
    tables, warnings = link(edited("3 *4:A *1:1 30.0\n", ""))
    assert elmore(tables)["u3/A"] == 0
    assert tables["rc_nodes"].filter(net_id=MID)["capacitance"].sum() == close(10 * FF)
    assert len(warnings) == 1 and "do not join all pins and nodes of 1 net (mid)" in warnings[0]


def test_missing_net_falls_to_its_wires(link):
    tables, warnings = link(edited(DETAILED, ""))
    assert tables["net_parasitics"]["source"].to_list() == ["spef", "estimated", "spef", "spef"]
    assert elmore(tables)["bus[0]"] == close(DELAYS["bus[0]"])
    assert tables["net_parasitics"]["resistance"][MID] == close(70)
    assert len(warnings) == 1 and "lacks 1 net (mid)" in warnings[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (edited(DETAILED, scaled(DETAILED, 2) + DETAILED), "1 repeated net (mid)"),
        (PLAIN + "*D_NET extra 1 *CONN *I u9:A I *CAP 1 u9:A 1 *END", "75.0% of its nets"),
        (edited("1 in 1.0", "1 in 1.0 2 in -1"), "a.spef:24: negative values"),
    ],
    ids=["repeated", "unknown", "negative"],
)
def test_oddities_warn(link, text, message, piece_size):
    tables, warnings = link(text)
    assert elmore(tables) == close(DELAYS)
    assert message in warnings[0]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*SPEF", "*SPF", r"spef:1: expected \*SPEF"),
        ("1 FF", "1 XF", "spef:8: expected a unit"),
        ("*R_UNIT 1 OHM", "", r"expected \*R_UNIT"),
        ("*4 u3", "u3 *4", "spef:15: expected a name map index"),
        ("*4 u3", "*7 u3", r"\*NAME_MAP does not define"),
        ("*2:A 7.0", "*2:A seven", "spef:26: expected a number, found 'seven'"),
        ("*2:A 7.0", "*2:A nan", "spef:26: expected a number"),
        ("7.0\n*END", "7.0\n", r"spef:28: expected an entry, a section or \*END"),
        ("*D_NET in", "*D_NAT in", r"spef:27: expected \*D_NET"),
        ("*D_NET *5", "*D_NAT *5", r"expected \*D_NET"),
        ("2 *5:1 *5 5.0", "2 *5:1 *1:1 5.0", "several nets of the design share"),
        ("*2 u1\n*3 top/u\\$2", "*2 x\n*3 y", "another design"),
    ],
)
def test_faults_are_named(link, old, new, message, piece_size):
    with pytest.raises(InputError, match=message):
        link(edited(old, new))


def test_no_cut_goes_unnoticed(link):
    for size in range(1, len(PLAIN) - 1):
        if PLAIN[:size].rstrip().endswith(DETAILED.rstrip()):
            assert "lacks 1 net (bus[0]) of the design's 4; is it cut off?" in link(PLAIN[:size])[1][0]
        else:
            with pytest.raises(InputError):
                link(PLAIN[:size])


@pytest.mark.slow
def test_damage_gives_a_message_or_sound_trees(link):
    random = np.random.default_rng(1)
    reduced = "*R_NET *1 7 *DRIVER *2:Y *CELL BUF *C2_R1_C1 1 20 6 *LOADS *RC *3:A 0.15 *RC *4:A 0.4 *END\n"
    for text in [PINS_AT_NODES, edited(DETAILED, reduced)] * 150:
        words = text.split()
        start, size = int(random.integers(len(words))), int(random.integers(1, 5))
        words[start : start + size] = random.choice(words, random.choice([0, size]))
        try:
            tables, _ = link(" ".join(words))
        except InputError:
            continue
        assert np.isfinite(list(elmore(tables).values())).all()


def _case(shared, name):
    folder = shared / "designs" / name
    paths = json.loads((folder / "path.json").read_text())
    return load_design(
        *(folder / path for path in (paths["def_input_path"], paths["tech_lef_path"], *paths["lef_paths"]))
    )


@pytest.mark.parametrize("name", ["nangate45-gcd", "asap7-gcd"])
def test_totals_are_the_published_ones(shared, name):
    design, path = _case(shared, name), shared / "designs" / name / "design.spef.gz"
    tables = dict(design) | build_parasitics(design, read_spef(path))
    ours = tables["net_parasitics"].with_columns(net_name=design["nets"]["name"])
    (published,) = (shared / "reference" / "circuitops" / name).glob("net_properties.csv*")
    both = pl.read_csv(published).join(ours, on="net_name")
    assert both.height == ours.height
    for theirs, mine, unit in (
        ("net_cap", "ground_capacitance", FF),
        ("net_coupling", "coupling_capacitance", FF),
        ("net_res", "resistance", 1),
    ):
        np.testing.assert_allclose(both[mine], both[theirs] * unit, rtol=1e-3)
    stated = sum(map(float, re.findall(rb"\*D_NET \S+ (\S+)", gzip.decompress(path.read_bytes()))))
    assert tables["rc_nodes"]["capacitance"].sum() / 1e-12 == pytest.approx(stated, rel=1e-5)
    assert min(elmore(tables).values()) >= 0


def test_file_of_the_same_circuit_on_another_kit_is_refused(shared):
    with collect_warnings(), pytest.raises(InputError, match="another design"):
        build_parasitics(_case(shared, "nangate45-gcd"), read_spef(shared / "designs/sky130hd-gcd/design.spef.gz"))
