"""OpenRCX's rule file: capacitance per length of a wire's side, by the gap beside it and the metal below and above."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from aieda_core.base.arrays import Floats
from aieda_core.base.errors import InputError, warn
from aieda_core.base.remembering import remembered
from aieda_core.formats.kinds import RULES_MARK, Kind, kind_of
from aieda_core.formats.source import read_head, read_text

OPEN = 0  # as the number of a metal: there is none below, or none above

_HEADING = re.compile(r"Metal (\d{1,3})(?: (RESOVER|DIAGUNDER|OVER) (\d{1,3}))?(?: UNDER (\d{1,3}))?")
_START = re.compile(r"DIST count \d+ width (\S+).*")
_MICRON, _PICOFARAD_PER_MICRON, _KILOHM_PER_MICRON = 1e-6, 1e-6, 1e9


@dataclass
class MetalRules:
    """The tables of one metal, in SI units. Their rows are a gap, then coupling and ground capacitance per length."""

    width: float
    resistance: float = np.nan  # per length
    between: dict[tuple[int, int], Floats] = field(default_factory=dict)  # by the nearest metals below and above
    diagonal: dict[int, Floats] = field(default_factory=dict)  # by the higher metal of a wire beside it


Rules = dict[int, MetalRules]  # by the number of the metal, from 1


def is_rule_file(path: Path) -> bool:
    return bool(RULES_MARK.search(read_head(path, 2**12)))


def via_script(rules: Path) -> Path | None:
    """Return the `setRC.tcl` beside a rule file, or else that of the platform's folder above it."""
    platforms = [folder for folder in rules.parents[1:3] if (folder / "config.mk").is_file()]
    scripts = (folder / "setRC.tcl" for folder in (rules.parent, *platforms))
    return next((path for path in scripts if path.is_file() and path.stat().st_size and kind_of(path) == Kind.RC), None)


@remembered(2)
def read_rules(path: Path) -> Rules:
    """Return each metal's tables, for the file's first corner and its first width, which is the least."""
    rules: Rules = {}
    heading, width, rows = None, 0.0, list[list[float]]()
    lines = [" ".join(line.split()) for line in read_text(path).split("\n")]
    for number, line in enumerate(lines, 1):
        if line.startswith("END DensityModel"):
            if any(later.startswith("DensityModel") for later in lines[number:]):
                warn("of its corners only the first is used", path)
            if not any(metal.between for metal in rules.values()):
                raise InputError("expected tables such as `Metal 1 OVER 0`", path, number)
            return {place: metal for place, metal in rules.items() if (OPEN, OPEN) in metal.between}
        if line.startswith("Metal "):
            heading = _HEADING.fullmatch(line)
        elif start := _START.fullmatch(line):
            width, rows = _numbers(start[1], 1, path, number)[0], []
        elif line == "END DIST":
            if heading and rows:
                _add_table(rules.setdefault(int(heading[1]), MetalRules(width * _MICRON)), heading, np.array(rows))
            width, rows = 0.0, []
        elif width and line:
            rows.append(_numbers(line, 4, path, number))
    raise InputError("expected END DensityModel; is the file cut off?", path, len(lines))


def _numbers(line: str, count: int, path: Path, number: int) -> list[float]:
    try:
        values = [float(word) for word in line.split()]
    except ValueError:
        values = []
    if len(values) < count or not np.isfinite(values).all():
        raise InputError(f"expected {count} number{'s' * (count > 1)}, found {line[:60]!r}", path, number)
    return values[:count]


def _add_table(metal: MetalRules, heading: re.Match[str], rows: Floats) -> None:
    kind, other, above = heading[2], int(heading[3] or OPEN), int(heading[4] or OPEN)
    if kind == "RESOVER":
        if np.isnan(metal.resistance) and rows[0, 3] > 0:
            metal.resistance = rows[0, 3] * _KILOHM_PER_MICRON
        return
    table = rows[np.argsort(rows[:, 0], kind="stable"), :3].clip(0) * (_MICRON, *[_PICOFARAD_PER_MICRON] * 2)
    if kind == "DIAGUNDER":
        metal.diagonal.setdefault(other, table)
    # A pattern that was not measured has a row of zeros.
    elif len(table := table[(table[:, 0] > 0) & table[:, 1:].any(axis=1)]):
        metal.between.setdefault((other, above), table)
        if np.isnan(metal.resistance) and rows[-1, 3] > 0:
            metal.resistance = 2 * rows[-1, 3] * _KILOHM_PER_MICRON
