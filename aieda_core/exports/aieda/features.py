"""The `feature/` folder: the summary, the maps as CSV, and `<design>_<step>_map.json`, which lists them."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from aieda_core.base.arrays import Array
from aieda_core.base.files import safe_name, write_json
from aieda_core.base.threads import side_by_side
from aieda_core.exports.aieda.drc import drc_content
from aieda_core.exports.aieda.summary import summary
from aieda_core.exports.aieda.tool import tool_figures
from aieda_core.tables.lookup import known_sum
from aieda_core.tables.schema import Tables

_DIRECTIONS = ("horizontal", "vertical", "union")
_DENSITIES = {
    "cell": {
        "macro_density": ["macro_density"],
        "stdcell_density": ["stdcell_density"],
        "allcell_density": ["cell_density"],
    },
    "pin": {
        "macro_pin_density": ["macro_pins"],
        "stdcell_pin_density": ["stdcell_pins"],
        "allcell_pin_density": ["cell_pins"],
    },
    "net": {
        "local_net_density": ["local_nets"],
        "global_net_density": ["global_nets"],
        "allnet_density": ["local_nets", "global_nets"],
    },
}
_TOP_SHARES = {0.005: 0.4, 0.01: 0.3, 0.02: 0.2, 0.05: 0.1}  # the weight of the mean of each top share of the bins


class _MapWriter:
    def __init__(self, stage: str, folder: Path, listed_as: str) -> None:
        self._prefix, self._folder, self._listed_as = safe_name(stage.lower()), folder, listed_as

    def write(self, subfolder: str, name: str, values: Array, decimals: int | None = 6) -> str:
        """Write a map with its top row first, and return the path as `map.json` lists it."""
        path = Path(subfolder, f"{self._prefix}_{name}.csv")
        (self._folder / subfolder).mkdir(exist_ok=True)
        with (self._folder / path).open("wb") as file:
            frame = pl.from_numpy(values[::-1].astype(float) if decimals else values[::-1], orient="row")
            frame.write_csv(file, include_header=False, float_precision=decimals, float_scientific=False)
        return f"{self._listed_as}/{path.as_posix()}"


def write_features(tables: Tables, stage: str, folder: Path, published: Path, workspace: Path) -> None:
    """Write into `folder`, which will be moved to `published` in the workspace."""
    listed_as = _listed_as(published, workspace)
    stem, writer = safe_name(f"{tables['design']['name'][0]}_{stage}"), _MapWriter(stage, folder, listed_as)
    side_by_side(
        lambda: _write_figures(tables, stage, folder, stem, published.relative_to(workspace)),
        lambda: _write_maps(tables, writer, folder / f"{stem}_map.json"),
    )


def _write_figures(tables: Tables, stage: str, folder: Path, stem: str, published: Path) -> None:
    write_json(folder / f"{stem}_summary.json", summary(tables, stage))
    write_json(folder / f"{stem}_tool.json", tool_figures(tables, stage))
    if "violations" in tables:
        name = f"{stem}_drc.json"
        write_json(folder / name, drc_content(tables, f"./{(published / name).as_posix()}"))


def _write_maps(tables: Tables, writer: _MapWriter, index: Path) -> None:
    bins = tables["bins"]
    density = {
        group: {name: writer.write("density_map", name, _grid(bins, *columns)) for name, columns in maps.items()}
        for group, maps in _DENSITIES.items()
    }
    density["margin"] = {
        direction: writer.write("margin_map", f"{direction}_margin", values, decimals=None)
        for direction, values in _by_direction(bins, "margin").items()
    }
    lengths = tables["net_wirelength"]
    models = {"HPWL": "hpwl", "HTree": "htree", "VTree": "vtree", "FLUTE": "steiner"}
    wirelength = {key: known_sum(lengths, column) for key, column in models.items()}
    wirelength["GRWL"] = known_sum(tables["net_global_route"], "wire_length") if tables["gcells"].height else None
    content = {"Congestion": _congestion(tables, writer), "Density": density, "Wirelength": wirelength}
    write_json(index, content)


def _listed_as(published: Path, workspace: Path) -> str:
    """Return the absolute path, which AiEDA opens as it is; or a relative one, if JSON cannot hold that."""
    inside = published.relative_to(workspace).as_posix()
    absolute = f"{workspace.resolve().as_posix()}/{inside}"
    return absolute if absolute.encode(errors="replace").decode() == absolute else f"./{inside}"


def _congestion(tables: Tables, writer: _MapWriter) -> dict[str, Any]:
    by_direction = {f"overflow_{way}": pl.col("overflow") * (pl.col("direction") == way) for way in _DIRECTIONS[:2]}
    gcells = tables["gcells"].select("row", "column", **by_direction).group_by("row", "column").sum()
    overflows = _by_direction(gcells.sort("row", "column"), "overflow") if gcells.height else {}
    files = {
        "egr": {
            way: writer.write("egr_congestion_map", f"egr_{way}_overflow", values, decimals=None)
            for way, values in overflows.items()
        }
    }
    utilization = {}
    for key, name in (("rudy", "rudy"), ("lutrudy", "lut_rudy")):
        maps = _by_direction(tables["bins"], name)
        files[key] = {way: writer.write("RUDY_map", f"{name}_{way}", values) for way, values in maps.items()}
        utilization[key] = _peaks(maps)
    overflow: dict[str, Any] = {"total": {way: values.sum().item() for way, values in overflows.items()}} | _peaks(
        overflows
    )
    if not overflows:  # there was nothing to route on
        files["egr"] = dict.fromkeys(_DIRECTIONS, "")
        overflow = {figure: dict.fromkeys(_DIRECTIONS) for figure in overflow}
    return {"map": files, "overflow": overflow, "utilization": utilization}


def _grid(bins: pl.DataFrame, *summed: str) -> Array:
    return bins.select(pl.sum_horizontal(summed)).to_numpy().reshape(bins["row"][-1] + 1, -1)


def _by_direction(bins: pl.DataFrame, name: str) -> dict[str, Array]:
    horizontal, vertical = (_grid(bins, f"{name}_{direction}") for direction in _DIRECTIONS[:2])
    return dict(zip(_DIRECTIONS, (horizontal, vertical, horizontal + vertical), strict=True))


def _peaks(maps: dict[str, Array]) -> dict[str, dict[str, float]]:
    def top_average(values: Array) -> float:
        falling = np.sort(values, axis=None)[::-1]
        return float(
            sum(weight * falling[: math.ceil(share * values.size)].mean() for share, weight in _TOP_SHARES.items())
        )

    return {
        "max": {direction: values.max().item() for direction, values in maps.items()},
        "top_average": {direction: top_average(values) for direction, values in maps.items()},
    }
