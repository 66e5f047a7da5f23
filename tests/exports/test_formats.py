"""The manual's pages on the exports agree with the tables and with the exported files."""

import csv
import fnmatch
import re

import pytest

from aieda_core.exports.aieda.drc import drc_content
from aieda_core.exports.aieda.tool import tool_figures
from aieda_core.steps.registry import CATALOG
from support.designs import read_json
from support.needs import ROOT
from support.stored import TABLES, table

PAGE = "\n".join((ROOT / f"docs/reference/{name}.md").read_text() for name in ("aieda", "circuitops", "circuitnet"))
SECTIONS = dict(section.split("\n", 1) for section in re.split(r"\n##+ ", PAGE)[1:])
#: The objects whose keys are the design's own names or layer numbers.
KEYED_BY_DATA = re.compile(r"distribution|layers|\w+_map")


def expanded(name):
    if not (braces := re.search(r"\{(.*?)\}", name)):
        return {name}
    return {each for part in braces[1].split(",") for each in expanded(name.replace(braces[0], part, 1))}


def names_in(text):
    return {name for span in re.findall(r"`([^`\n]+)`", text) for name in expanded(span)}


def keys_of(value, parent=""):
    if isinstance(value, list):
        return set().union(*map(keys_of, value))
    if not isinstance(value, dict):
        return set()
    own = () if KEYED_BY_DATA.fullmatch(parent) else (re.sub(r"_\d+$", "_<n>", key) for key in value)
    return set(own).union(*(keys_of(item, key) for key, item in value.items()))


def unnamed(keys, *sections):
    assert keys
    return keys - names_in("\n".join(SECTIONS[section] for section in sections))


def header_of(path):
    with path.open() as file:
        return set(next(csv.reader(file, skipinitialspace=True)))


@pytest.fixture(scope="module")
def tables(workspace):
    return {
        path.stem: table(workspace, path.stem, "route") for path in (workspace / TABLES / "route").glob("*.parquet")
    }


def test_every_column_that_the_page_names_exists():
    columns = [f"{name}.{column}" for name, declared in CATALOG.items() for column in declared.schema]
    names = names_in(PAGE) | names_in((ROOT / "docs/reference/metrics.md").read_text())
    names -= {"table.column"}
    named = [name for name in names if re.fullmatch(r"\w+\.[\w*]+", name) and not name.endswith((".json", ".csv"))]
    assert len(named) > 200
    assert [name for name in named if len(fnmatch.filter(columns, name)) != (4 if "*" in name else 1)] == []


@pytest.mark.parametrize(
    ("pattern", "sections"),
    [
        ("vectors/nets/*", ["Nets", "The ends of a wire"]),
        ("vectors/patchs/*", ["Patches", "The ends of a wire"]),
        ("vectors/wire_paths/*", ["Timing paths"]),
        ("vectors/wire_graph/*", ["Wire graph"]),
        ("vectors/instance*/*", ["Instances and technology"]),
        ("vectors/tech/*", ["Instances and technology"]),
        ("vectors/*.json", ["Timing and power files"]),
        ("feature/*_map.json", ["Maps"]),
        ("feature/*_summary.json", ["Summary"]),
    ],
)
def test_every_key_of_aiedas_files_is_named(workspace, pattern, sections):
    paths = sorted((workspace / "output/iEDA").glob(pattern))
    assert unnamed(keys_of([read_json(path) for path in paths[:: 1 + len(paths) // 50]]), *sections) == set()


def test_every_key_of_every_stages_tool_file_is_named(tables):
    stages = ("place", "CTS", "legalization", "fixFanout", "optDrv", "optSetup", "optHold", "route")
    assert unnamed(keys_of([tool_figures(tables, stage) for stage in stages]), "Tool figures") == set()


def test_every_key_of_a_violation_is_named(tables):
    one = tables["violations"].clear(1).with_columns(rule=tables["layers"]["name"][:1])  # the example is clean
    keys = keys_of(drc_content(tables | {"violations": one}, "drc.json"))
    assert "required_size" in keys and unnamed(keys, "Violations") == set()


def test_every_csv_column_is_named(workspace):
    files = list((workspace / "output/iEDA/export/circuitops/route").glob("*.csv"))
    assert unnamed({path.stem for path in files}.union(*map(header_of, files)), "Columns") == set()
    assert unnamed(header_of(workspace / "output/iEDA/vectors/mac_instance.csv"), "Timing and power files") == set()


def test_every_array_of_circuitnet_is_named(workspace):
    arrays = (workspace / "output/iEDA/export/circuitnet/route").rglob("*.np[yz]")
    assert unnamed({path.parent.name for path in arrays}, "Sources") == set()


def test_a_patchs_congestion_is_a_float(workspace):
    patch = read_json(workspace / "output/iEDA/vectors/patchs/patch_0.json")
    values = [patch["EGR_congestion"], *(layer["feature"]["congestion"] for layer in patch["patch_layer"])]
    assert {type(value) for value in values} == {float}


def test_a_wire_points_delay_is_that_of_the_edges_from_its_driver(workspace):
    graph = read_json(workspace / "output/iEDA/vectors/wire_graph/timing_wire_graph.json")
    delays = [node["node_feature"]["node_net_load_delays"][0] for node in graph["nodes"]]
    is_point = [not (node["is_pin"] or node["is_port"]) for node in graph["nodes"]]
    steps = [
        (delays[edge["to_node"]], delays[edge["from_node"]] + edge["edge_feature"]["edge_delay"][0])
        for edge in graph["edges"]
        if is_point[edge["to_node"]] and (is_point[edge["from_node"]] or delays[edge["from_node"]] == 0)
    ]
    found, expected = zip(*steps, strict=True)
    assert found == pytest.approx(expected) and 0 < max(found) < 1


def test_tool_files_give_no_length_where_no_net_has_one(tables):
    unplaced = tables | {"net_wirelength": tables["net_wirelength"].clear(tables["nets"].height)}
    figures = tool_figures(unplaced, "legalization")["legalization"]
    assert (figures["HPWL"], figures["STWL"]) == (None, None)
