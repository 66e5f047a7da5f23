"""Small designs for the tests, and a way to run the command on them."""

import json
import re
import warnings
from pathlib import Path

from polars.testing import assert_frame_equal

from aieda_core import load_design
from aieda_flows.cli import main

DATA = Path(__file__).parents[1] / "data"
NAMES = ("tech.lef", "cells.lef", "top.def")
TEXTS = {name: (DATA / name).read_text() for name in NAMES}


def written(folder, **changes):
    """The files of tests/data. `tech`, `cells` or `top` is another text, or an (old, new) pair to replace."""
    folder.mkdir(exist_ok=True, parents=True)
    for name, text in TEXTS.items():
        change = changes.get(name.partition(".")[0], text)
        if isinstance(change, tuple):
            assert change[0] in text
            change = text.replace(*change)
        (folder / name).write_bytes(change if isinstance(change, bytes) else change.encode())
    return [folder / name for name in NAMES]


def load_quietly(*files):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return dict(load_design(*files))


def simple_def(components=(), nets=(), die="( 0 0 ) ( 20000 20000 )", more=""):
    """For the library of tests/data."""
    sections = "".join(
        f"{name} {len(items)} ;\n" + "".join(f"- {item} ;\n" for item in items) + f"END {name}\n"
        for name, items in (("COMPONENTS", components), ("NETS", nets))
    )
    return f"DESIGN top ;\nUNITS DISTANCE MICRONS 1000 ;\nDIEAREA {die} ;\n{more}\n{sections}END DESIGN\n"


def dot_cells_and_nets(nets, macro="", wires=""):
    """DEF's lines for nets of points, with a DOT cell at each. None is an unplaced cell, and text a connection."""
    cells, lines = [macro] * bool(macro), []
    for number, points in enumerate(nets):
        pins = []
        for point in points:
            pins.append(point if isinstance(point, str) else f"( c{len(cells)} A )")
            if not isinstance(point, str):
                cells.append(f"- c{len(cells)} DOT " + ("+ PLACED ( {} {} ) N ;".format(*point) if point else ";"))
        lines.append(f"- n{number} {' '.join(pins)} {wires} ;")
    return cells, lines


def named(frame, name):
    return frame.filter(name=name).row(0, named=True)


def assert_same_tables(one, other):
    assert one.keys() == other.keys()
    for name in one:
        assert_frame_equal(one[name], other[name])


def example_files(example, stage="route"):
    return [example / name for name in ("tech.lef", "cells.lef", "cells.lib", "mac.sdc", f"mac_{stage}.def.gz")]


def aieda(*words):
    """The exit status of a command, run in this process."""
    return main([str(word) for word in words])


def read_json(path):
    return json.loads(path.read_bytes())


def content_of(path):
    """Return a file's bytes. The maps' list loses the workspace's own path, so that two workspaces can be compared."""
    data = path.read_bytes()
    return re.sub(rb'"/[^"]*/output/', b'"output/', data) if path.name.endswith("_map.json") else data


def snapshot(folder):
    return {path.relative_to(folder): content_of(path) for path in folder.rglob("*") if path.is_file()}
