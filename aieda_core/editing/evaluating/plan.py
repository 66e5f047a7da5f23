"""What `aieda eval` is to do, and iEDA's `iEval` file that says it."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from aieda_core.base.errors import InputError, warn
from aieda_core.formats import read_json_object

#: iEDA's `WirelengthType`, in lower case.
_MODELS = {
    "kwlm": "wire_load",
    "khpwl": "hpwl",
    "khtree": "htree",
    "kvtree": "vtree",
    "kclique": "clique",
    "kstar": "star",
    "kb2b": "b2b",
    "kflute": "steiner",
    "kslute": "shallow_light",
    "kplaneroute": "plane_route",
    "kspaceroute": "space_route",
    "kdr": "detailed_route",
}
_DESIGN_FILES = ("tech_lef_path", "lef_paths", "def_path", "verilog_path", "lib_paths", "spef_path", "rc_path")
_WITHOUT_EFFECT = ("database_source", "separator", "output_def_name", "eval_net_type", "eval_pin_type")
_SECTIONS = ("DBWrapper", "EvalWrapper")
_KEYS = {
    *(*_DESIGN_FILES, *_WITHOUT_EFFECT, *_SECTIONS, "sdc_path", "output_dir_path", "plot_path", "wirelength_type"),
    *("bin_cnt_x", "bin_cnt_y", "tile_size_x", "tile_size_y"),
}


@dataclass(frozen=True)
class Plan:
    files: tuple[Path, ...] = ()
    out: Path = Path("evaluation")
    plots: Path | None = None  # for the maps, if not `out`
    models: tuple[str, ...] | None = None  # None: all that the files allow
    maps: tuple[str, ...] | None = None
    bins: tuple[int, int] = (64, 64)
    region: str = "core"
    gcell_size: tuple[int, int] | None = None


def model_name(name: str) -> str:
    """Return our name for one of iEDA's wirelength models, such as kHPWL. Any other name stays as it is."""
    return _MODELS.get(name.lower(), name)


def read_config(path: Path) -> Plan:
    """Read an `iEval` file. Paths are relative to it, a key may be in either section, and empty means absent."""
    keys = _keys(path)

    def paths(key: str) -> list[Path]:
        return [path.parent / Path(name).expanduser() for name in _texts(keys, key, path)]

    def folder(key: str) -> Path | None:
        if len(found := paths(key)) > 1:
            raise InputError(f'expected "{key}" to be one path', path)
        return found[0] if found else None

    if not paths("def_path") and not paths("verilog_path"):
        raise InputError('expected "def_path" in "DBWrapper"', path)
    models = _texts(keys, "wirelength_type", path)
    if unknown := [name for name in models if name.lower() not in _MODELS]:
        raise InputError(f'expected "wirelength_type" to be a name such as kHPWL or kFlute, not {unknown[0]!r}', path)
    return Plan(
        files=tuple(file for key in (*_DESIGN_FILES, "sdc_path") for file in paths(key)),
        out=folder("output_dir_path") or path.parent / Plan.out,
        plots=folder("plot_path"),
        models=tuple(map(model_name, models)) or None,
        bins=_pair(keys, "bin_cnt", path) or Plan.bins,
        gcell_size=_pair(keys, "tile_size", path),
    )


def _keys(path: Path) -> dict[str, Any]:
    top = read_json_object(path).get("iEval")
    if not isinstance(top, dict) or not all(isinstance(top.get(name, {}), dict) for name in _SECTIONS):
        raise InputError('expected an object "iEval" that holds the objects "DBWrapper" and "EvalWrapper"', path)
    sections = [top, *(top.get(name, {}) for name in _SECTIONS)]
    keys = {key: value for section in sections for key, value in section.items() if value not in (None, "", [])}
    for key in sorted(keys.keys() - _KEYS):
        warn(f'the key "{key[:80]}" is not known, and is ignored', path)
    return keys


def _texts(keys: dict[str, Any], key: str, path: Path) -> list[str]:
    value = keys.get(key, [])
    texts = value if isinstance(value, list) else [value]
    if not all(isinstance(text, str) and "\0" not in text for text in texts):
        raise InputError(f'expected "{key}" to be a string or a list of strings', path)
    return [text for text in texts if text]


def _pair(keys: dict[str, Any], stem: str, path: Path) -> tuple[int, int] | None:
    x, y = (keys.get(f"{stem}_{axis}") for axis in "xy")
    if x is None and y is None:
        return None
    if type(x) is not int or type(y) is not int or min(x, y) < 1:
        raise InputError(f'expected "{stem}_x" and "{stem}_y" to be whole numbers above 0', path)
    return x, y
