"""A netlist with no layout, joined with its libraries into the same tables as a DEF gives."""

from collections.abc import Sequence
from pathlib import Path

import polars as pl

from aieda_core.base.arrays import NONE
from aieda_core.design.cells import link_cells
from aieda_core.design.hierarchy import link_hierarchy
from aieda_core.design.matching import plain
from aieda_core.design.pins import link_pins
from aieda_core.formats import bit_spelling
from aieda_core.formats.lef import Macros, read_lef
from aieda_core.formats.verilog import ONE, ZERO, Library, Netlist, read_verilog
from aieda_core.tables import layout, technology
from aieda_core.tables.schema import Table, Tables

_BUS_BIT = r"^(.+)\[(\d+)\]$"


def read_netlist(
    verilog_paths: Sequence[Path], lef_paths: Sequence[Path], liberty: Tables, top: str | None = None
) -> dict[str, pl.DataFrame]:
    """Return the technology, layout and hierarchy tables, with nothing placed. `top` chooses among top modules.

    Cells come from the LEF files, which may be none, and else from `liberty`.
    """
    frames, macros, dbu = _read_lef(lef_paths)
    macros = _with_liberty_cells(macros, liberty)
    netlist = read_verilog(verilog_paths, netlist_library(macros, liberty), top)
    pinless = netlist.pinless_cells.to_frame("name").with_columns(cell_class=pl.lit("core"))
    macros = macros._replace(cells=_stacked(macros.cells, pinless))
    frames |= _linked(netlist, macros, liberty)
    overview = pl.DataFrame([{"name": netlist.name, "inferred_stage": "synthesis", "dbu": dbu}])
    frames["design"] = _completed(layout.DESIGN, overview)
    tables = {
        table.name: table.conform(frames.get(table.name, table.empty())) for table in technology.TABLES + layout.TABLES
    }
    return tables | link_hierarchy(netlist, tables)


def netlist_library(macros: Macros, liberty: Tables) -> Library:
    """Return the cells and pins that a netlist may use."""
    return Library(plain(macros.cells["name"]), _cell_ports(macros, liberty))


def _read_lef(paths: Sequence[Path]) -> tuple[dict[str, pl.DataFrame], Macros, int | None]:
    if not paths:
        cells = technology.CELLS.empty().select("name", "cell_class", "subclass", "width", "height")
        pins = technology.CELL_PINS.empty().select("name", "direction", "use", pl.col("cell_id").cast(pl.Int64))
        return {}, Macros(cells, pins, technology.CELL_SHAPES.empty()), None
    lef = read_lef(paths)
    return lef.technology.frames(), lef.macros, lef.dbu


def _with_liberty_cells(macros: Macros, liberty: Tables) -> Macros:
    """Add those that no LEF has, without size or shapes."""
    cells = (
        liberty["lib_cells"]
        .filter(~pl.col("name").is_in(macros.cells["name"].implode()))
        .with_row_index("cell_id", macros.cells.height)
        .with_columns(cell_class=pl.when("is_macro").then(pl.lit("block")).otherwise(pl.lit("core")))
    )
    signals = liberty["lib_pins"].filter(pl.col("direction") != "internal")
    signals = signals.select("lib_cell_id", "name", pl.col("direction").cast(pl.String), use=pl.lit("signal"))
    pins = pl.concat([signals, _supply_pins(liberty).with_columns(direction=pl.lit("inout"))], how="diagonal")
    pins = pins.unique(["lib_cell_id", "name"], keep="last", maintain_order=True)
    pins = pins.join(cells.select("lib_cell_id", "cell_id"), on="lib_cell_id", maintain_order="left")
    pins = pins.sort("cell_id", maintain_order=True)
    return Macros(_stacked(macros.cells, cells), _stacked(macros.pins, pins), macros.shapes)


def _supply_pins(liberty: Tables) -> pl.DataFrame:
    is_ground = pl.col("pg_type").str.contains("ground|pwell").fill_null(pl.col("voltage") == 0)
    use = pl.when(is_ground).then(pl.lit("ground")).otherwise(pl.lit("power"))
    return liberty["lib_supply_pins"].select("lib_cell_id", "name", use=use)


def _cell_ports(macros: Macros, liberty: Tables) -> pl.DataFrame:
    """Return what a netlist may connect to: each pin, and each bus.

    A bus runs as in Liberty, else from its highest bit.
    """
    cells = macros.cells.select("name").with_row_index("cell_id").cast({"cell_id": pl.Int64})
    cells = cells.join(liberty["lib_cells"].select("name", "lib_cell_id"), on="name", how="left").drop("name")
    key = ["lib_cell_id", "name"]
    supplies = _supply_pins(liberty).join(cells, on="lib_cell_id").select("cell_id", "name", "use")
    pins = macros.pins.cast({"cell_id": pl.Int64, "use": pl.String})
    pins = pins.select("cell_id", bit_spelling(pins["name"]), "use")
    pins = pins.with_row_index("pin").cast({"pin": pl.Int64})
    # Either library may be the only one to know a pin as a supply.
    pins = pl.concat([supplies, pins], how="diagonal").unique(["cell_id", "name"], keep="first", maintain_order=True)
    index = pl.col("name").str.extract(_BUS_BIT, 2).cast(pl.Int64, strict=False)
    pins = (
        pins.join(cells, on="cell_id", maintain_order="left")
        .join(liberty["lib_pins"].select(*key, "lib_pin_id", "bus"), on=key, how="left", maintain_order="left")
        .with_columns(
            pin=pl.col("use").replace_strict({"power": ONE, "ground": ZERO}, default=pl.col("pin")),
            port=pl.coalesce("bus", pl.col("name").str.extract(_BUS_BIT, 1), "name"),
        )
        .sort("cell_id", "lib_pin_id", -index, nulls_last=True, maintain_order=True)
    )
    whole = pins.group_by("cell_id", name="port", maintain_order=True).agg(pins="pin")
    is_signal = pl.col("pins").list.first() >= 0
    whole = whole.with_columns(place=pl.when(is_signal).then(is_signal.cast(pl.Int64).cum_sum().over("cell_id") - 1))
    bits = pins.filter(pl.col("name") != pl.col("port")).select("cell_id", "name", pins=pl.concat_list("pin"))
    return pl.concat([whole, bits], how="diagonal")


def _linked(netlist: Netlist, macros: Macros, liberty: Tables) -> dict[str, pl.DataFrame]:
    unplaced = {"status": pl.lit("unplaced"), "source": pl.lit("netlist")}
    instances = _completed(layout.INSTANCES, netlist.instances.with_row_index("instance_id").with_columns(**unplaced))
    ports = _completed(layout.PORTS, netlist.ports.with_row_index("port_id").with_columns(**unplaced))
    cells, cell_pins = link_cells(macros, liberty, netlist.instances["cell_id"])
    on_ports = ports.select("net_id", "port_id").drop_nulls()
    connections = pl.concat([on_ports, netlist.connections], how="diagonal_relaxed").fill_null(NONE)
    nets = _completed(layout.NETS, netlist.nets.with_row_index("net_id"))
    pins, nets = link_pins(cells, cell_pins, instances, ports, nets, connections.sort("net_id", maintain_order=True))
    return {
        "cells": cells,
        "cell_pins": cell_pins,
        "cell_shapes": macros.shapes,
        "instances": instances,
        "ports": ports,
        "pins": pins,
        "nets": nets,
    }


def _stacked(frame: pl.DataFrame, more: pl.DataFrame) -> pl.DataFrame:
    """Return `frame` with the rows of `more` added, in its own columns and types."""
    common = [more[name].cast(dtype) for name, dtype in frame.schema.items() if name in more.columns]
    return pl.concat([frame, pl.DataFrame(common)], how="diagonal")


def _completed(table: Table, frame: pl.DataFrame) -> pl.DataFrame:
    """Return the frame with null in the declared columns that it lacks."""
    return _stacked(table.empty(), frame)
