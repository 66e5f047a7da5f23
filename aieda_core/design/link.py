"""LEF, DEF and Liberty, joined into the design's tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import polars as pl

from aieda_core.base.errors import InputError, collect_warnings, warn
from aieda_core.base.geometry import SIDES
from aieda_core.base.threads import side_by_side
from aieda_core.design.cells import link_cells
from aieda_core.design.infer_stage import infer_stage
from aieda_core.design.pins import link_pins, port_centres
from aieda_core.formats.def_ import DefFile, DefReader, stated_dbu
from aieda_core.formats.lef import Macros, blaming_cuts, read_lef
from aieda_core.tables import layout as layout_tables
from aieda_core.tables import technology as technology_tables
from aieda_core.tables.schema import Tables

_DECLARED = {table.name: table for table in technology_tables.TABLES + layout_tables.TABLES}


def read_design(lef_paths: Sequence[Path], def_path: Path, liberty: Tables) -> dict[str, pl.DataFrame]:
    """Return the technology and layout tables. `liberty` has `lib_cells` and `lib_pins`, which may be empty."""
    # The library is read in its own units while the DEF is still being scanned, since most DEFs have the same.
    def_file, library = side_by_side(lambda: DefFile(def_path), lambda: read_lef(lef_paths))
    dbu = stated_dbu(def_file)
    if dbu is None:
        dbu = library.dbu
        warn(f"no UNITS statement; {dbu} database units are taken for a micron", def_path)
    elif dbu != library.dbu:
        with collect_warnings():  # they have been given
            library = read_lef(lef_paths, dbu)
    with blaming_cuts(library.files):
        reader, macros = DefReader(def_file, library.technology), library.macros
        circuit, drawing = side_by_side(
            lambda: _conformed(_linked(reader.circuit(macros), macros, liberty)),
            lambda: _conformed(reader.drawing() | reader.technology.frames()),
        )
    frames = circuit | drawing
    about = {"name": reader.name, "def_version": reader.version, "dbu": dbu, "inferred_stage": infer_stage(frames)}
    frames["design"] = layout_tables.DESIGN.conform(pl.DataFrame([about | _extents(frames, def_path)]))
    return {name: frames[name] for name in _DECLARED}


def _conformed(frames: Tables) -> dict[str, pl.DataFrame]:
    return {name: _DECLARED[name].conform(frame) for name, frame in frames.items() if name in _DECLARED}


def _linked(circuit: dict[str, pl.DataFrame], macros: Macros, liberty: Tables) -> Tables:
    cells, cell_pins = link_cells(macros, liberty, circuit["instances"]["cell_id"])
    ports = port_centres(circuit["ports"], circuit["port_shapes"])
    pins, nets = link_pins(cells, cell_pins, circuit["instances"], ports, circuit["nets"], circuit["connections"])
    library = {"cells": cells, "cell_pins": cell_pins, "cell_shapes": macros.shapes}
    return circuit | library | {"ports": ports, "pins": pins, "nets": nets}


def _extents(tables: Tables, path: Path) -> dict[str, Any]:
    def extent(*frames: pl.DataFrame) -> tuple[int, ...]:
        boxes = pl.concat(frame.select(SIDES) for frame in frames)
        return boxes.select(pl.col("llx", "lly").min(), pl.col("urx", "ury").max()).row(0)

    die = extent(tables["areas"].filter(pl.col("kind") == "die"))
    if die[:2] == die[2:]:  # there is none, or the point that OpenROAD writes before the floorplan
        die = extent(tables["rows"], tables["instances"], tables["port_shapes"])
        if die[0] is None and tables["wiring"].is_empty() and tables["special_wiring"].is_empty():
            warn("there is no die and nothing is placed, so the design is taken as a netlist without layout", path)
            unknown = dict.fromkeys(["row_height", *(f"{of}_{side}" for of in ("die", "core") for side in SIDES)])
            return unknown | {"inferred_stage": "synthesis"}
        warn("no DIEAREA; the box of the rows, cells and ports is taken for the die", path)
    if die[0] is None or die[0] == die[2] or die[1] == die[3]:
        raise InputError("expected a DIEAREA that has an area", path)
    core = extent(tables["rows"]) if tables["rows"].height else die
    heights = tables["rows"]["ury"] - tables["rows"]["lly"]
    if heights.is_empty():
        heights = tables["cells"]["height"].gather(tables["instances"]["cell_id"]).mode()
    boxes = {f"{of}_{side}": box[i] for of, box in (("die", die), ("core", core)) for i, side in enumerate(SIDES)}
    return boxes | {"row_height": heights.min() or die[3] - die[1]}
