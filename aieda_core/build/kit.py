"""Finding in a kit's LEF and Liberty the cells that the steps add. No name of any kit is known here."""

from collections.abc import Sequence
from fnmatch import fnmatchcase

import numpy as np
import polars as pl

from aieda_core.base.arrays import Flags, flags, ints
from aieda_core.base.errors import InputError
from aieda_core.base.geometry import SIDES
from aieda_core.build.parameters import BuildParameters
from aieda_core.tables.schema import Tables
from aieda_core.tables.technology import IS_SIGNAL_LAYER, SUPPLY_USES

IS_SUPPLY = pl.col("use").is_in(SUPPLY_USES)


def matching(tables: Tables, patterns: Sequence[str], parameter: str, must_match: bool = True) -> Flags:
    """Return which cells have a name that fits one of the patterns, in which `*` and `?` are wildcards."""
    names = tables["cells"]["name"].to_list()
    found = np.array([[fnmatchcase(name, pattern) for name in names] for pattern in patterns], bool)
    found = found.reshape(len(patterns), len(names))
    if must_match and not found.any(axis=1).all():
        raise InputError(f"{parameter}: no cell is named {patterns[int(found.any(axis=1).argmin())]}")
    return np.asarray(found.any(axis=0))


def signal_pins(tables: Tables) -> pl.DataFrame:
    return tables["cell_pins"].filter(~IS_SUPPLY)


def row_height(tables: Tables) -> int:
    """Return the rows' height, or without rows the commonest height of the kit's standard cells."""
    if tables["rows"].height:
        return tables["design"]["row_height"][0]
    cells = tables["cells"].filter(cell_class="core").drop_nulls("height")
    used = cells.filter(pl.col("cell_id").is_in(tables["instances"]["cell_id"].implode()))
    if cells.is_empty():
        raise InputError("the LEF files have no standard cell")
    return (used if used.height else cells)["height"].mode().sort()[0]


def plain_cells(tables: Tables) -> Flags:
    """Return which cells need nothing but a row: one row high, with the usual supplies, and no metal up high.

    That leaves out level shifters, always-on cells and probes, which many kits do not mark `dont_use`.
    """
    cells, supplies = tables["cells"], tables["cell_pins"].filter(IS_SUPPLY)
    is_plain = flags((cells["cell_class"] == "core") & (cells["height"] == row_height(tables)))
    counts = np.bincount(ints(supplies["cell_id"]), minlength=cells.height)
    if is_plain.any():
        is_plain &= counts <= np.bincount(counts[is_plain]).argmax()
    metals = tables["layers"].filter(IS_SIGNAL_LAYER)["layer_id"]
    shapes = tables["cell_shapes"].filter(pl.col("layer_id").is_in(metals[3:].implode()))
    is_plain[ints(shapes["cell_id"])] = False
    return is_plain


def usable_cells(tables: Tables, parameters: BuildParameters) -> Flags:
    """Return which logic cells a step may add."""
    is_marked = tables["lib_cells"]["dont_use"].gather(tables["cells"]["lib_cell_id"]).fill_null(True)
    if "sdc_dont_use" in tables:  # synthesis comes before there is a design to run the SDC on
        is_marked |= tables["cells"]["lib_cell_id"].is_in(tables["sdc_dont_use"]["lib_cell_id"].implode())
    return plain_cells(tables) & ~flags(is_marked) & ~matching(tables, parameters.dont_use, "dont_use", False)


def tie_outputs(tables: Tables, parameters: BuildParameters) -> dict[bool, int]:
    """Return the cell pin that gives each constant, for those that the kit has. Kits often mark these `dont_use`."""
    allowed = plain_cells(tables) & ~matching(tables, parameters.dont_use, "dont_use", False)
    if parameters.tie_cells:
        allowed = matching(tables, parameters.tie_cells, "tie_cells")
    pins = signal_pins(tables).filter((pl.col("direction") == "output").all().over("cell_id"))
    function = tables["lib_pins"]["lib_function_id"].gather(pins["lib_pin_id"])
    pins = pins.hstack(tables["lib_functions"].select(pl.col("truth_table", "variable_ids").gather(function)))
    pins = pins.filter(pl.col("variable_ids").list.len() == 0, allowed[ints(pins["cell_id"])])
    pins = pins.with_columns(width=tables["cells"]["width"].gather(pins["cell_id"])).sort("width", "cell_pin_id")
    values = (pins["truth_table"].list.first() & 1) == 1
    return dict(zip(values[::-1], pins["cell_pin_id"][::-1], strict=True))


def is_filler(tables: Tables) -> Flags:
    """Return which cells only fill a row: standard cells without a signal pin, other than taps."""
    cells = tables["cells"]
    has_signal = cells["cell_id"].is_in(signal_pins(tables)["cell_id"].implode())
    return flags((cells["cell_class"] == "core") & cells["subclass"].ne_missing("welltap") & ~has_signal)


def filler_cells(tables: Tables, parameters: BuildParameters) -> pl.DataFrame:
    """Return a filler of each width, the widest first. Plain ones are preferred to decoupling capacitors."""
    cells = tables["cells"]
    chosen = is_filler(tables) & plain_cells(tables) & ~matching(tables, parameters.dont_use, "dont_use", False)
    if parameters.filler_cells:
        chosen = matching(tables, parameters.filler_cells, "filler_cells")
    elif (spacers := chosen & flags(cells["subclass"] == "spacer")).any():
        chosen = spacers
    shapes = np.bincount(ints(tables["cell_shapes"]["cell_id"]), minlength=cells.height)
    cells = cells.with_columns(shapes=shapes).filter(chosen).sort(-pl.col("width"), "shapes", "cell_id")
    return cells.unique("width", keep="first", maintain_order=True)


def tap_cell(tables: Tables, parameters: BuildParameters) -> int | None:
    """Return the well tap, or None if the kit needs none. The best one has no pin that the rails do not reach."""
    cells = tables["cells"]
    if parameters.tap_cell:
        return int(matching(tables, [parameters.tap_cell], "tap_cell").argmax())
    taps = cells.filter(plain_cells(tables) & ~matching(tables, parameters.dont_use, "dont_use", False))
    supplies = np.bincount(ints(tables["cell_pins"]["cell_id"]), minlength=cells.height)
    taps = taps.filter(subclass="welltap")
    taps = taps.with_columns(pins=supplies[ints(taps["cell_id"])]).sort("width", "pins", "cell_id")
    return taps["cell_id"][0] if taps.height else None


def manufacturing_grid(tables: Tables) -> int:
    """Return the largest step on which all of the kit's cell and via shapes lie."""
    corners = np.concatenate([tables[name].select(SIDES).to_numpy().ravel() for name in ("cell_shapes", "via_shapes")])
    return max(int(np.gcd.reduce(corners)), 1)


def in_dbu(tables: Tables, microns: float | None, default: int = 0) -> int:
    return default if microns is None else round(microns * tables["design"]["dbu"][0])
