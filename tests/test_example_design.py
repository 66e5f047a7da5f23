"""The bundled example design, read by KLayout rather than by this project's own parsers."""

import gzip
import re
import subprocess
import sys
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

import klayout.db as kdb
import pytest

from support.needs import require_program

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE = ROOT / "aieda_core" / "example"
STACK = ["metal1", "cut1", "metal2", "cut2", "metal3", "cut3", "metal4", "cut4", "metal5"]
SUPPLIES = ("VDD", "VSS")


def unpacked(path):
    return (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()


def read_layout(path):
    options = kdb.LoadLayoutOptions()
    config = options.lefdef_config
    config.lef_files = [str(EXAMPLE / "tech.lef"), str(EXAMPLE / "cells.lef")]
    config.read_lef_with_def = False
    config.dbu = 0.001
    config.instance_property_name = "instance"
    config.net_property_name = "net"
    config.pin_property_name = "pin"
    layout = kdb.Layout()
    layout.read(str(path), options)
    return layout


class Design:
    def __init__(self, path):
        self.text = unpacked(path).replace("\\", "")  # as KLayout spells names
        self.layout = read_layout(path)
        self.top = self.layout.cell("mac")
        self.layers = {self.layout.get_info(index).name: index for index in self.layout.layer_indexes()}
        self.instances = {each.property("instance"): each for each in self.top.each_inst() if each.property("instance")}

    def outline(self, instance):
        return instance.cell.bbox(self.layers["OUTLINE"]).transformed(instance.trans)

    def region(self, layer):
        """Everything on a layer: wires, vias, pins and obstructions."""
        region = kdb.Region()
        for name in (layer, f"{layer}.PIN", f"{layer}.OBS"):
            if name in self.layers:
                region.insert(self.top.begin_shapes_rec(self.layers[name]))
        region.remove_properties()
        return region.merged()

    def declared_nets(self):
        """The (instance, pin) pairs on each net. KLayout keeps no netlist, so these come from the text."""
        entries = self.text.partition("\nNETS ")[2].partition("END NETS")[0].split(";")[1:-1]
        nets = {entry.split()[1]: set(re.findall(r"\( (\S+) (\S+) \)", entry.partition("+")[0])) for entry in entries}
        owners = [*self.instances, *(["PIN"] if "+ SPECIAL" in self.text else [])]
        return nets | {supply: {(owner, supply) for owner in owners} for supply in SUPPLIES}

    def pins(self):
        """Yield ((instance, pin), layer, a point on it) for all pins of the cells and the die."""
        owners = [("PIN", self.top, kdb.Trans())]
        owners += [(name, instance.cell, instance.trans) for name, instance in self.instances.items()]
        for owner, cell, trans in owners:
            for layer in STACK:
                if f"{layer}.PIN" in self.layers:
                    for shape in cell.shapes(self.layers[f"{layer}.PIN"]).each():
                        yield (owner, shape.property("pin")), layer, trans * shape.bbox().center()

    def connected_groups(self):
        """The sets of pins that the geometry joins."""
        flat = kdb.Layout()
        flat.dbu = self.layout.dbu
        top = flat.create_cell("flat")
        indices = {layer: flat.layer() for layer in STACK}
        for layer, index in indices.items():
            top.shapes(index).insert(self.region(layer))
        extractor = kdb.LayoutToNetlist(kdb.RecursiveShapeIterator(flat, top, []))
        regions = {layer: extractor.make_polygon_layer(index, layer) for layer, index in indices.items()}
        for layer in STACK:
            extractor.connect(regions[layer])
        for below, above in pairwise(STACK):
            extractor.connect(regions[below], regions[above])
        extractor.extract_netlist()
        groups = defaultdict(set)
        for pin, layer, point in self.pins():
            groups[extractor.probe_net(regions[layer], point).cluster_id].add(pin)
        return list(groups.values())


def shorts_and_opens(design):
    nets = design.declared_nets()
    net_of = {pin: net for net, pins in nets.items() for pin in pins}
    groups = design.connected_groups()
    joined = [{net_of[pin] for pin in group} for group in groups]
    shorts = [names for names in joined if len(names) > 1]
    opens = [net for net, pins in nets.items() if not any(pins <= group for group in groups)]
    return shorts, opens


def lef_rule(layer, keyword):
    body = unpacked(EXAMPLE / "tech.lef").partition(f"LAYER {layer}\n")[2].partition("END")[0]
    return float(re.search(rf"^ *{keyword} (\S+) ;", body, re.MULTILINE)[1])


@pytest.fixture(scope="module")
def placed():
    return Design(EXAMPLE / "mac_place.def.gz")


@pytest.fixture(scope="module")
def routed():
    return Design(EXAMPLE / "mac_route.def.gz")


def test_example_is_small():
    assert sum(path.stat().st_size for path in EXAMPLE.iterdir()) < 200_000


@pytest.mark.parametrize(("stage", "least_fill", "most_fill"), [("placed", 0.65, 0.75), ("routed", 1, 1)])
def test_placement_is_legal(stage, least_fill, most_fill, request):
    design = request.getfixturevalue(stage)
    rows = {
        int(y): (int(x), orientation, int(count), int(step))
        for x, y, orientation, count, step in re.findall(
            r"^ROW \S+ core (\d+) (\d+) (\S+) DO (\d+) BY 1 STEP (\d+) 0 ;", design.text, re.MULTILINE
        )
    }
    row_height = sorted(rows)[1] - min(rows)
    boxes = [design.outline(instance) for instance in design.instances.values()]
    assert len(boxes) == int(re.search(r"^COMPONENTS (\d+)", design.text, re.MULTILINE)[1]) >= 400
    for instance, box in zip(design.instances.values(), boxes, strict=True):
        x, orientation, count, step = rows[box.bottom]
        assert x <= box.left < box.right <= x + count * step
        assert (box.left - x) % step == 0
        assert box.height() == row_height
        assert instance.trans.rot == {"N": kdb.Trans.R0, "FS": kdb.Trans.M0}[orientation].rot
    cell_area = sum(box.area() for box in boxes)
    assert kdb.Region([kdb.Polygon(box) for box in boxes]).merged().area() == cell_area, "cells overlap"
    assert least_fill <= cell_area / sum(count * step * row_height for _, _, count, step in rows.values()) <= most_fill


def test_routed_design_has_no_shorts_or_opens(routed):
    assert shorts_and_opens(routed) == ([], [])


def test_placed_design_has_only_its_supplies_wired(placed):
    shorts, opens = shorts_and_opens(placed)
    assert shorts == []
    assert set(opens) == set(placed.declared_nets()) - set(SUPPLIES)


def test_connectivity_check_sees_a_short_and_an_open():
    design = Design(EXAMPLE / "mac_route.def.gz")
    design.top.shapes(design.layers["metal5"]).insert(design.top.bbox())
    design.layout.clear_layer(design.layers["cut2"])
    shorts, opens = shorts_and_opens(design)
    assert shorts == [set(SUPPLIES)]
    assert "acc[0]" in opens


@pytest.mark.parametrize("layer", STACK)
def test_routed_design_keeps_the_lef_rules(routed, layer):
    region = routed.region(layer)
    assert not region.is_empty()
    assert region.space_check(round(lef_rule(layer, "SPACING") * 1000)).is_empty()
    assert region.width_check(round(lef_rule(layer, "WIDTH") * 1000)).is_empty()
    if layer.startswith("metal"):
        assert region.with_area(0, round(lef_rule(layer, "AREA") * 1000**2), False).is_empty()


def test_verilog_and_def_hold_the_same_netlist(routed):
    verilog = {
        (net, instance, pin)
        for instance, connections in re.findall(r"(\w+) \((\..*)\);", unpacked(EXAMPLE / "mac_route.v.gz"))
        for pin, net in re.findall(r"\.(\w+)\((.*?)\)", connections)
    }
    signals = {net: pins for net, pins in routed.declared_nets().items() if net not in SUPPLIES}
    assert verilog == {(net, owner, pin) for net, pins in signals.items() for owner, pin in pins if owner != "PIN"}


def test_the_generator_gives_the_bundled_kit_and_a_clean_layout_on_it(tmp_path):
    require_program("yosys")
    subprocess.run([sys.executable, ROOT / "examples/mac/generate.py", tmp_path], check=True)
    for name in ("tech.lef", "cells.lef", "cells.lib", "mac.sdc"):
        assert (tmp_path / name).read_bytes() == (EXAMPLE / name).read_bytes()
    built = Design(tmp_path / "mac_route.def.gz")
    assert shorts_and_opens(built) == ([], [])
    for layer in STACK:
        test_routed_design_keeps_the_lef_rules(built, layer)
