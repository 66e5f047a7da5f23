"""Legalising an edited design, in which fillers give way to other cells."""

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Flags, flags, ints
from aieda_core.base.geometry import SIDES
from aieda_core.editing.design import EditedDesign
from aieda_core.editing.edited_tables import EditedTables, overlaid
from aieda_core.editing.legalizing.checking import check_placement
from aieda_core.editing.legalizing.legalizer import legalize
from aieda_core.tables.schema import Tables


def legalize_design(design: EditedDesign) -> None:
    """Legalise as if there were no fillers, and then remove those that are in the way."""
    tables = EditedTables(design, design.tables)
    before, is_filler = tables["instances"], pl.Series(_fillers(design, tables))
    without_fillers = before.with_columns(pl.when(~is_filler).then(pl.col(SIDES)).name.keep())
    found = legalize(overlaid({"instances": without_fillers}, tables))
    after = pl.DataFrame(old.zip_with(is_filler, new) for old, new in zip(before, found, strict=True))
    has_moved = np.any([ints(before[name]) != ints(after[name]) for name in ("llx", "lly", "orientation")], axis=0)
    if len(moved := np.flatnonzero(has_moved)):
        corners = np.column_stack([ints(after["llx"]), ints(after["lly"])])
        design.shift(moved, corners[moved], ints(after["orientation"])[moved])
    if is_filler.any():
        faults = check_placement(overlaid({"instances": after}, tables)).filter(pl.col("fault") != "unplaced")
        at_fault = after["name"].is_in(pl.concat([faults["instance"], faults["other"].drop_nulls()]).implode())
        if len(in_the_way := np.flatnonzero(flags(is_filler & at_fault))):
            design.remove(in_the_way)


def placement_faults(design: EditedDesign) -> pl.DataFrame:
    """Return what `check_placement` finds among the instances that have not been removed."""
    faults = check_placement(EditedTables(design, design.tables))
    return faults.filter(design.instances["cell"][ints(faults["instance_id"])] != NONE)


def _fillers(design: EditedDesign, tables: Tables) -> Flags:
    """Return the core cells without signal pins that are spacers, or are neither fixed nor taps."""
    instances, cell = tables["instances"], design.instances.used("cell")
    cells = tables["cells"].select("cell_class", "subclass")[instances["cell_id"]]
    is_loose = cells["subclass"].is_null() & (instances["status"] == "placed")
    is_spare = (cells["cell_class"] == "core") & (cells["subclass"].eq_missing("spacer") | is_loose)
    return flags(is_spare) & (cell != NONE) & ~design.library.has_signal[cell]
