"""Binding the signals of a simulator's file to the design's pins."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from aieda_core.base.arrays import NONE, Flags, Floats, Ints, flags, floats, gather, ints
from aieda_core.base.errors import InputError, counted, warn
from aieda_core.design.matching import match_names, plain
from aieda_core.formats import activity_scope
from aieda_core.formats.activity import open_dump
from aieda_core.tables.schema import Tables
from aieda_core.tables.technology import SUPPLY_USES

_LEAST_PORTS, _LEAST_SIGNALS = 0.5, 0.95  # a file of this design has that share of its ports, or hardly another signal
_LEAST_NETS = 0.8  # with fewer of its signals known, buffers that disagree are proof of another netlist
_DEEPEST_SCOPE = 12


class Simulation(NamedTuple):
    format: str
    scope: str
    known_share: float  # of the signals in that scope, those that the design has
    edges: Floats  # of the windows, in s
    pins: Ints
    signal: Ints  # of each of those pins
    density: Floats  # [window, signal]
    probability: Floats

    def frame(self, window: int = 0) -> pl.DataFrame:
        """Return one window as the table `simulated_activity`."""
        values = {"activity": self.density[window, self.signal], "probability": self.probability[window, self.signal]}
        return pl.DataFrame({"pin_id": self.pins.astype(np.int32), **values})


class Part(NamedTuple):
    """Which part of a file counts. Times are in s. Without a scope, that with the most known names is taken."""

    scope: str | None = None
    start: float = 0.0
    end: float | None = None


def chosen_part(settings: Mapping[str, Any]) -> Part:
    start, end = settings["activity_start"], settings["activity_end"]
    if 0 < end <= start:
        raise InputError(f"--activity-end must lie after --activity-start, which is {start:g} ns")
    return Part(activity_scope(settings["activity_scope"]), start * 1e-9, end * 1e-9 or None)


def read_simulation(path: Path, tables: Tables, part: Part, cuts: Sequence[float] = ()) -> Simulation:
    """Read a dump's activity. `cuts` are the times between windows."""
    scope, start, end = part
    dump, known = open_dump(path), _design_names(tables)
    paths = _levelled(dump.paths)
    scope = _best_scope(paths, known["name"], path) if scope is None else _levelled(pl.Series([scope]))[0].strip("/")
    prefix = f"{scope}/" if scope else ""
    if not len(inside := np.flatnonzero(flags(paths.str.starts_with(prefix)))):
        best = _best_scope(paths, known["name"], path)
        raise InputError(f"it has no signals in the scope {scope!r}; the design's names fit {best!r} best", path)
    names = paths.gather(inside).str.strip_prefix(prefix)
    found = match_names(known["name"], names)
    row = _row_of_pins(tables, known.with_columns(row=gather(inside, found)).filter(pl.col("row") != NONE))
    known_share = len(np.unique(found[found != NONE])) / names.n_unique()
    _require_same_design(tables, row, known_share, scope, path)

    pins = np.flatnonzero(row != NONE)
    rows, signal = np.unique(row[pins], return_inverse=True)
    edges, transitions, time_high = dump.count(rows, start, end, cuts)
    is_known, spans = ~np.isnan(transitions[0, signal]), np.diff(edges)[:, None]
    if len(unknown := tables["pins"]["name"].gather(pins[~is_known])):
        warn(f"it never has a 0 or 1 for {counted('pin', unknown)}, whose activity is propagated instead", path)
    rates = transitions / spans, (time_high / spans).clip(0, 1)
    return Simulation(dump.format, scope, known_share, edges, pins[is_known], signal[is_known], *rates)


def simulated_tables(path: Path, tables: Tables, part: Part) -> Tables:
    found = read_simulation(path, tables, part)
    _check_same_netlist(tables, found, path)
    about = {"format": found.format, "scope": found.scope, "start": found.edges[0], "end": found.edges[-1]}
    return {"simulated_activity": found.frame(), "simulation": pl.DataFrame([about])}


def _levelled(names: pl.Series) -> pl.Series:
    """Synthesis joins the levels of a flattened name with dots or slashes, where a simulator has scopes."""
    return plain(names).str.replace_all(".", "/", literal=True)


def _design_names(tables: Tables) -> pl.DataFrame:
    """Return every name by which a file may know a net or a pin, best first."""
    pins = (
        tables["pins"].select("name", "net_id", "pin_id", "drives").sort("drives", descending=True, maintain_order=True)
    )
    # The register `count[3]` of the RTL becomes the instance `count_reg[3]`, or `count[3]$_DFF_P_`.
    register = pl.col("name").str.replace_all("\\", "", literal=True)
    register = register.str.replace(r"(?:_reg((?:\[\d+\])*)|\$_\w+)/Q$", "${1}")
    outputs = pins.filter(pl.col("name").str.ends_with("/Q"))
    nets = (tables[name].select("name", "net_id").drop_nulls() for name in ("nets", "local_nets") if name in tables)
    names = pl.concat([*nets, pins, outputs.with_columns(register)], how="diagonal")
    return names.with_columns(_levelled(names["name"]))


def _best_scope(paths: pl.Series, known: pl.Series, path: Path) -> str:
    """Return the scope with the most known names. In a tie the deepest wins, as the others are its test bench."""
    rest, scores = pl.DataFrame({"scope": "", "name": paths}), []
    for depth in range(_DEEPEST_SCOPE):
        fitting = rest.filter(pl.col("name").is_in(known.implode())).group_by("scope", maintain_order=True).len()
        scores += [(count, depth, scope) for scope, count in fitting.filter(pl.col("len") == pl.max("len")).rows()]
        head, tail = rest["name"].str.splitn("/", 2).struct.unnest()
        rest = pl.DataFrame({"scope": rest["scope"] + head + "/", "name": tail}).drop_nulls()
    if not scores:
        raise InputError("none of its signals is in the design; is it of another one?", path)
    best = [scope.rstrip("/") for *score, scope in scores if tuple(score) == max(scores)[:2]]
    if len(best) > 1:
        warn(f"the design fits {counted('scope', best)}; the first is used, and --activity-scope chooses", path)
    return best[0]


def _row_of_pins(tables: Tables, found: pl.DataFrame) -> Ints:
    """All pins of a net take the signal of its best name."""
    pins = tables["pins"]
    of_nets, of_pins = np.full(tables["nets"].height, NONE), np.full(pins.height, NONE)
    for rows, column in ((of_nets, "net_id"), (of_pins, "pin_id")):
        best = found.drop_nulls(column).unique(column, keep="first")
        rows[ints(best[column])] = ints(best["row"])
    net = ints(pins["net_id"])
    return np.where(_is_supply(tables), NONE, np.where(net == NONE, of_pins, gather(of_nets, net)))


def _is_supply(tables: Tables) -> Flags:
    return flags(tables["nets"]["use"].is_in(SUPPLY_USES).gather(tables["pins"]["net_id"]))


def _require_same_design(tables: Tables, row: Ints, known_share: float, scope: str, path: Path) -> None:
    """Synthesis gives the inner nets of all designs like names, so the ports decide."""
    pins = tables["pins"]
    is_port = flags(pins["port_id"].is_not_null() & pins["net_id"].is_not_null()) & ~_is_supply(tables)
    lacking = pins["name"].filter(is_port & (row == NONE))
    if known_share < _LEAST_SIGNALS and (len(lacking) > (1 - _LEAST_PORTS) * is_port.sum() or not known_share):
        cause = f"its scope {scope!r} lacks {counted('port', lacking)}, and only {known_share:.0%} of its signals are"
        raise InputError(f"{cause} in the design; is it of another one?", path)


def _check_same_netlist(tables: Tables, found: Simulation, path: Path) -> None:
    """Another synthesis of the same RTL gives the same names to other nets, which shows across buffers."""
    pins = (
        tables["pins"].select("pin_id", "instance_id", "drives").drop_nulls().filter(pl.len().over("instance_id") == 2)
    )
    pins = pins.join(found.frame(), on="pin_id")
    pairs = pins.filter("drives").join(pins.filter(~pl.col("drives")), on="instance_id")
    one, other = floats(pairs["activity"]), floats(pairs["activity_right"])
    if (apart := (np.abs(one - other) > np.maximum(one, other) / 4).sum()) > max(len(one) / 4, 5):
        cause = f"{apart:,} of {len(one):,} buffers and inverters switch unlike their input; is it of another netlist?"
        if found.known_share < _LEAST_NETS:
            raise InputError(f"only {found.known_share:.0%} of its signals are in the design, and {cause}", path)
        warn(cause, path)
