"""Several LEF files as one library. Where a name is defined again, the first definition holds."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
import polars as pl

from aieda_core.base.errors import InputError, counted
from aieda_core.base.remembering import remembered
from aieda_core.formats.lef.blocks import LefFile
from aieda_core.formats.lef.macros import Macros, read_macros
from aieda_core.formats.lef.technology import (
    read_layers,
    read_lef_vias,
    read_sites,
    read_sizes,
    read_spacing_rules,
    read_wire_rules,
    require_definitions,
)
from aieda_core.formats.lefdef.vias import Vias, combined
from aieda_core.formats.lefdef.words import Word

_DEFAULT_DBU = 100  # the standard's


class Technology(NamedTuple):
    layers: pl.DataFrame
    spacing_rules: pl.DataFrame
    sites: pl.DataFrame
    vias: Vias
    wire_rules: pl.DataFrame

    def frames(self) -> dict[str, pl.DataFrame]:
        return {
            "layers": self.layers,
            "spacing_rules": self.spacing_rules,
            "sites": self.sites.with_row_index("site_id"),
            "vias": self.vias.table.with_row_index("via_id"),
            "via_shapes": self.vias.shapes.frame("via_id"),
            "wire_rules": self.wire_rules,
        }


class Lef(NamedTuple):
    """All that a kit's LEF files say, in `dbu` units a micron."""

    files: list[LefFile]
    dbu: int
    technology: Technology
    macros: Macros


@remembered(2)
def read_lef(paths: Sequence[Path], dbu: int | None = None) -> Lef:
    """Read the files in these units, or else in their own."""
    files = [LefFile(path) for path in paths]
    dbu = dbu or _stated_dbu(files)
    with blaming_cuts(files):
        technology = _technology(files, dbu)
        return Lef(files, dbu, technology, _cells(files, technology, dbu))


def _stated_dbu(files: Sequence[LefFile]) -> int:
    for file in files:
        if len(at := file.statements(file.top_blocks(Word.UNITS)).of(Word.DATABASE).argument(2)):
            file.tokens.require(file.tokens.integers(at) > 0, at, "a positive number of units")
            return int(file.tokens.integers(at)[0])
    return _DEFAULT_DBU


@contextmanager
def blaming_cuts(files: Sequence[LefFile]) -> Iterator[None]:
    """Where a definition is missing, point out the files that may have lost it."""
    try:
        yield
    except InputError as error:
        unended = [file.tokens.path.name for file in files if not file.has_end]
        if not unended or not re.search("no .*LEF .*defines", error.cause):
            raise
        cause = f"{error.cause}; {counted('LEF', unended)} without END LIBRARY may be cut off"
        raise InputError(cause, error.path, error.line) from None


def _technology(files: Sequence[LefFile], dbu: int) -> Technology:
    # The file with the most layers sets their order, wherever it stands in the list.
    files = sorted(files, key=lambda file: -len(file.definitions(Word.LAYER, Word.TYPE)))

    def having(*keywords: Word) -> list[LefFile]:
        return [file for file in files if file is files[0] or len(file.blocks(*keywords))]

    layers = _first_of_each(pl.concat(read_layers(file, dbu) for file in having(Word.LAYER)), "name")
    require_definitions(having(Word.LAYER), Word.LAYER, Word.TYPE, layers["name"])
    if not ((layers["kind"] == "routing") & ~layers["is_backside"]).any():
        raise InputError("no LEF defines a routing layer; add the technology LEF", files[0].tokens.path)
    layers = layers.with_row_index("layer_id").with_columns(level=_level()).drop("is_backside")
    spacing = pl.concat(read_spacing_rules(file, dbu) for file in having(Word.LAYER))
    rules = pl.concat(read_wire_rules(file, layers, dbu) for file in having(Word.NONDEFAULTRULE))
    return Technology(
        layers,
        spacing.join(layers.select("name", "layer_id"), on="name").unique().sort("layer_id", pl.exclude("layer_id")),
        _first_of_each(pl.concat(read_sites(file, dbu) for file in having(Word.SITE)), "name"),
        combined([read_lef_vias(file, layers, dbu) for file in having(Word.VIA)], keep="first"),
        _first_of_each(rules, "rule", "layer_id"),
    )


def _cells(files: Sequence[LefFile], technology: Technology, dbu: int) -> Macros:
    parts: list[Macros] = []
    known = pl.DataFrame(schema={"name": pl.String, "width": pl.Int64, "height": pl.Int64})
    pin_count, partial = 0, []
    for file in [file for file in files if len(file.top_blocks(Word.MACRO))] or files[:1]:
        blocks = file.definitions(Word.MACRO, Word.SIZE)
        if len(blocks) < len(file.top_blocks(Word.MACRO)):
            partial.append(file)
        here = pl.DataFrame({"name": file.tokens.text(file.name_at(blocks)), **read_sizes(file, blocks, dbu)})
        both = pl.concat([known, here])
        is_new = both["name"].is_first_distinct().to_numpy()[known.height :]
        is_new_size = both.select(pl.struct(pl.all()).is_first_distinct()).to_series().to_numpy()[known.height :]
        if len(resized := np.flatnonzero(is_new_size & ~is_new)):
            names = counted("cell", here["name"].gather(resized))
            file.tokens.warn(file.at[blocks[resized[0]]], f"{names} defined again in another size; the first holds")
        cells, pins, shapes = read_macros(file, blocks[is_new], technology.layers, technology.vias, dbu)
        cell_id, pin_id = pl.col("cell_id") + known.height, pl.col("cell_pin_id") + pin_count
        parts.append(Macros(cells, pins.with_columns(cell_id), shapes.with_columns(cell_id, pin_id)))
        known, pin_count = pl.concat([known, here.filter(is_new)]), pin_count + pins.height
    require_definitions(partial, Word.MACRO, Word.SIZE, known["name"])
    return Macros(*(pl.concat(frames) for frames in zip(*parts, strict=True)))


def _first_of_each(frame: pl.DataFrame, *key: str) -> pl.DataFrame:
    return frame.unique(key, keep="first", maintain_order=True)


def _level() -> pl.Expr:
    is_front = ~pl.col("is_backside")
    is_routing = is_front & (pl.col("kind") == "routing")
    between = (is_routing.cum_sum() > 0) & (is_routing.cum_sum(reverse=True) > 0)
    in_stack = between & is_front & pl.col("kind").is_in(["routing", "cut"])
    return pl.when(in_stack).then(in_stack.cum_sum().cast(pl.Int64) - 1)
