"""A workspace: making one, its configuration, and its results."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from aieda_core.base.errors import InputError
from aieda_core.base.notebook import html_table
from aieda_core.tables.store import DAMAGED, scan_table
from aieda_core.workspace.config_files import ConfigFiles
from aieda_core.workspace.creation import create_workspace
from aieda_core.workspace.flow import ROUTE, main_stage, stage_named, stage_order
from aieda_core.workspace.folders import DEFAULT_TOOL, MANIFEST, Folders
from aieda_core.workspace.manifests import is_intact, read_manifest
from aieda_core.workspace.paths import paths_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Workspace:
    """One design's configuration and results.

    Args:
        root: The workspace's folder.
        tool: The folder under output/ that has the results.

    Examples:
        >>> Workspace("ws").table("nets", stage="route").collect()
    """

    def __init__(self, root: str | PathLike[str], tool: str = DEFAULT_TOOL) -> None:
        self._folders = Folders(_absolute(root), tool)
        if not (self._folders.config.is_dir() or self._folders.output.is_dir()):
            raise InputError("not a workspace; `aieda init` or `aieda run` makes one", self._folders.root)

    @classmethod
    def create(
        cls,
        root: str | PathLike[str],
        *files: str | PathLike[str],
        paths: str | PathLike[str] | None = None,
        like: str | PathLike[str] | None = None,
        design: str | None = None,
        process_node: str | None = None,
        steps: Sequence[str] | None = None,
        parameters: Mapping[str, Any] | None = None,
        tool: str = DEFAULT_TOOL,
        force: bool = False,
    ) -> "Workspace":
        """Make the folders and configuration files. In a workspace that exists, only what is given changes.

        Args:
            root: The workspace's folder.
            files: Design files, or folders of them, for `path.json`.
            paths: A path.json that lists such files.
            like: A workspace whose inputs, steps, scripts, parameters and tool files to start from.
            design: The design's name. The default is that in the DEF, or that of the netlist's file or of `root`.
            process_node: For `workspace.json`.
            steps: Those of `flow.json`, each as `step` or `step:tool`.
            parameters: For `parameter.json`.
            tool: The folder under output/ for the dataset.
            force: Let `like` replace the configuration and scripts of a workspace that exists.

        Examples:
            >>> Workspace.create("ws", "top.v", "kit", steps=["floorplan:aieda", "place:aieda"])
        """
        create_workspace(
            Folders(_absolute(root), tool),
            files=[Path(file) for file in files],
            path_file=_absolute(paths) if paths else None,
            template=Folders(_absolute(like)) if like else None,
            about={"design": design, "process_node": process_node},
            steps=steps,
            parameters=parameters or {},
            force=force,
        )
        return cls(root, tool)

    @property
    def root(self) -> Path:
        """The workspace's folder, as an absolute path."""
        return self._folders.root

    @property
    def config(self) -> ConfigFiles:
        """The configuration files, each with `read`, `write` and `update`."""
        return ConfigFiles(self._folders)

    def paths(self, stage: str | None = None) -> dict[str, Path]:
        """Return where each documented file and folder of a design stage is, or would be.

        Args:
            stage: The design stage. The default is route, or the latest one without it.

        Examples:
            >>> Workspace("ws").paths("route")["result.def"]
        """
        order, stages = stage_order(self._folders), self.stages
        chosen = stage_named(stage, order) if stage else main_stage(stages or [ROUTE], order)
        return paths_table(self._folders, chosen, is_main=chosen == main_stage([*stages, chosen], order))

    @property
    def stages(self) -> list[str]:
        """The design stages that have tables, in the order of the flow."""
        return [stage for stage in stage_order(self._folders) if (self._folders.tables(stage) / MANIFEST).is_file()]

    def scenarios(self, stage: str | None = None) -> list[str]:
        """Return the names of a design stage's scenarios.

        Args:
            stage: The design stage. The default is route, or the latest one without it.

        Examples:
            >>> Workspace("ws").scenarios("route")
            ['slow', 'fast']
        """
        return list(self.manifest(stage).get("scenarios", ()))

    def manifest(self, stage: str | None = None, scenario: str | None = None) -> dict[str, Any]:
        """Return what a design stage's tables were made from, where their labels came from, and the warnings.

        Args:
            stage: The design stage. The default is route, or the latest one without it.
            scenario: One of the design stage's scenarios. The default is its own files.

        Examples:
            >>> Workspace("ws").manifest("route")["labels"]["parasitics"]
        """
        return read_manifest(self._tables(stage, scenario) / MANIFEST)

    def table(self, name: str, stage: str | None = None, scenario: str | None = None) -> pl.LazyFrame:
        """Return a table, once its file has been checked against the manifest's hash.

        Args:
            name: One of those that `aieda tables` lists, or a plug-in's.
            stage: The design stage. The default is route, or the latest one without it.
            scenario: One of the design stage's scenarios. Without it, the table is for the design stage's own files.

        Examples:
            >>> Workspace("ws").table("pin_timing", "route", scenario="slow").collect()
        """
        folder = self._tables(stage, scenario)
        manifest, path = read_manifest(folder / MANIFEST), folder / f"{name}.parquet"
        if name not in manifest["tables"]:
            raise InputError(f"no table {name!r}; there are {', '.join(manifest['tables'])}", folder)
        if not is_intact(path, manifest):
            raise InputError(DAMAGED, path)
        return scan_table(path)

    def plot(self, stage: str | None = None) -> "Figure":
        """Return a matplotlib figure of a design stage's layout: its cells, ports and signal wires, in µm.

        Args:
            stage: The design stage. The default is route, or the latest one without it.

        Examples:
            >>> Workspace("ws").plot("place").savefig("place.png")
        """
        from aieda_core.design import plot_layout

        return plot_layout(lambda name: self.table(name, stage).collect())

    def _repr_html_(self) -> str:
        rows = [
            (
                *(manifest["stage"], manifest["design"], "generated" if "generated" in manifest else "given"),
                *(manifest["tables"][name]["rows"] for name in ("instances", "nets")),
                ", ".join(dict.fromkeys(nets["source"] for nets in manifest["labels"]["parasitics"] or ())),
                *(", ".join(manifest.get("scenarios", ())), len(manifest["tables"]), len(manifest["warnings"])),
            )
            for manifest in map(self.manifest, self.stages)
        ]
        header = (
            "Design stage",
            "Design",
            "Layout",
            "Instances",
            "Nets",
            "Parasitics",
            "Scenarios",
            "Tables",
            "Warnings",
        )
        return html_table(f"Workspace {self.root.name}", header, rows)

    def _tables(self, stage: str | None, scenario: str | None) -> Path:
        stages, order = self.stages, stage_order(self._folders)
        if not stages:
            raise InputError("no tables yet; `aieda run` makes them", self._folders.output)
        chosen = main_stage(stages, order) if stage is None else stage_named(stage, order)
        if chosen not in stages:
            raise InputError(f"no tables for design stage {chosen}, only for {', '.join(stages)}", self.root)
        if scenario is not None and scenario not in (known := self.scenarios(chosen)):
            there = f"only {', '.join(known)}" if known else "nor any other; `aieda run --scenario` adds one"
            raise InputError(f"design stage {chosen} has no scenario {scenario!r}, {there}", self.root)
        return replace(self._folders, scenario=scenario).tables(chosen)

    def __repr__(self) -> str:
        return f"Workspace({str(self.root)!r}, tool={self._folders.tool!r})"


def _absolute(path: str | PathLike[str]) -> Path:
    return Path(path).expanduser().absolute()
