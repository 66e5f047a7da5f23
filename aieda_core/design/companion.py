"""A netlist that is given beside a DEF. It gets a quick check, and is parsed only if it has modules to offer."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, ints
from aieda_core.base.errors import InputError, collect_warnings, counted, warn
from aieda_core.design.hierarchy import link_hierarchy, no_hierarchy
from aieda_core.design.matching import match_names, plain
from aieda_core.design.synthesized import netlist_library
from aieda_core.formats import Tokens, syntax
from aieda_core.formats.lef import Macros
from aieda_core.formats.verilog import read_verilog
from aieda_core.tables.schema import Tables

_SYNTAX = syntax("(),;.#", escaped_names=True)
_MODULE, _END_MODULE = 1, 2
_LEAST_SHARE = 0.5


def read_companion(paths: Sequence[Path], tables: Tables, liberty: Tables, top: str | None) -> dict[str, pl.DataFrame]:
    """Return the hierarchy tables for the DEF's `tables`. They are empty without a netlist, or with a flat one."""
    files = [Tokens(path, _SYNTAX, {"MODULE": _MODULE, "ENDMODULE": _END_MODULE}) for path in paths]
    if files:
        _check(files, tables)
    if sum(len(tokens.find(_MODULE)) for tokens in files) < 2:
        return no_hierarchy()
    name = tables["design"]["name"][0]
    if top is None and any((tokens.text(tokens.find(_MODULE) + 1) == name).any() for tokens in files):
        top = name
    library = netlist_library(Macros(tables["cells"], tables["cell_pins"], tables["cell_shapes"]), liberty)
    try:
        with collect_warnings():  # they are about a design that is not used
            netlist = read_verilog(paths, library, top)
    except InputError as error:
        warn(f"constraints cannot name the netlist's modules: {error.cause}", error.path, error.line)
        return no_hierarchy()
    if netlist.hierarchy.module_instances.is_empty():
        return no_hierarchy()
    found = match_names(netlist.instances["name"], tables["instances"]["name"]) != NONE
    if found.sum() < _LEAST_SHARE * len(found):
        warn("constraints cannot name the netlist's modules, as the DEF's instances have other paths", paths[0])
        return no_hierarchy()
    return link_hierarchy(netlist, tables)


def _check(files: list[Tokens], tables: Tables) -> None:
    """Refuse a netlist that is cut off or of another design. Names are compared without their hierarchy."""
    for tokens in files:
        if tokens.find(_MODULE).max(initial=-1) > tokens.find(_END_MODULE).max(initial=-1):
            tokens.fail_expecting(tokens.count, "endmodule")
    connected = np.unique(ints(tables["pins"].select("instance_id", "net_id").drop_nulls()["instance_id"]))
    names = tables["instances"]["name"].gather(connected)
    spelled = _last_level(pl.concat(tokens.spellings[np.flatnonzero(np.bincount(tokens.symbol))] for tokens in files))
    if len(missing := names.filter(~_last_level(names).is_in(spelled.implode()))):
        share = 1 - len(missing) / len(names)
        cause = f"the netlist has {int(100 * share)}% of the DEF's instances, and lacks {counted('instance', missing)}"
        if share < _LEAST_SHARE:
            raise InputError(f"{cause}; if it is of another design, leave it out (--without verilog)", files[0].path)
        warn(cause, files[0].path)


def _last_level(names: pl.Series) -> pl.Series:
    return plain(names).str.extract("([^/]*)$")
