"""The design stages that a workspace has published, as the reports see them."""

from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from aieda_core.base.errors import InputError
from aieda_core.base.files import safe_name, value_digest
from aieda_core.tables.schema import Table
from aieda_core.tables.store import StoredTables
from aieda_core.workspace.flow import main_stage, stage_order
from aieda_core.workspace.folders import DEFAULT_TOOL, MANIFEST, Folders
from aieda_core.workspace.manifests import plugin_tables, read_manifest, sound_manifest
from aieda_core.workspace.publishing import SharedFolder

INDEX = "index.html"


@dataclass(frozen=True)
class Published:
    folders: Folders
    manifest: dict[str, Any]

    @classmethod
    def read(cls, folders: Folders, stage: str) -> "Published":
        return cls(folders, read_manifest(folders.tables(stage) / MANIFEST))

    @property
    def stage(self) -> str:
        return self.manifest["stage"]

    @property
    def title(self) -> str:
        return self.stage if self.folders.tool == DEFAULT_TOOL else f"{self.stage} ({self.folders.tool})"

    @property
    def stem(self) -> str:
        return report_stem(self.manifest["design"], self.stage, self.folders.tool)

    @property
    def digest(self) -> str:
        return value_digest(self.manifest)

    def paths(self) -> dict[str, Path]:
        folder = self.folders.tables(self.stage)
        return {name: folder / f"{name}.parquet" for name in self.manifest["tables"]}

    def tables(self) -> StoredTables:
        return StoredTables(self.paths())


@dataclass(frozen=True)
class PublishedStages:
    """All of a workspace's published design stages, in the order of the flow."""

    folders: Folders
    stages: list[Published]

    @property
    def main(self) -> Published:
        return _main(self.stages)

    def page_name(self, stage: Published) -> str:
        return INDEX if stage.title == self.main.title else f"{stage.stem}.html"

    def choose(self, stage: str | None, tool: str | None) -> Published:
        """Return the main one among those that fit."""
        fitting = [
            one
            for one in self.stages
            if tool in (None, one.folders.tool) and (stage is None or stage.lower() == one.stage.lower())
        ]
        if not fitting:
            wanted = " of ".join(filter(None, [stage and f"design stage {stage}", tool and f"tool {tool}"]))
            there = ", ".join(one.title for one in self.stages)
            raise InputError(f"no tables for {wanted}, only for {there}", self.folders.root)
        return _main(fitting)


def report_stem(design: str, stage: str, tool: str) -> str:
    return safe_name(f"{design}_{stage}" if tool == DEFAULT_TOOL else f"{design}_{stage}_{tool}")


def read_published_stages(root: Path) -> PublishedStages:
    folders, stages = Folders(root), []
    for path in folders.manifests():
        if (manifest := sound_manifest(path)) and "stage" in manifest:  # a run writes a damaged one again
            stages.append(Published(Folders(root, path.parents[3].name), manifest))
    if not stages:
        raise InputError("no tables yet; `aieda run` makes them", root)
    places = {stage: place for place, stage in enumerate(stage_order(folders))}
    stages.sort(key=lambda one: (places.get(one.stage, -1), one.folders.tool != DEFAULT_TOOL))
    return PublishedStages(folders, stages)


def stored_plugin_tables(root: Path) -> dict[str, Table]:
    """Return the declarations of the tables that plug-ins have added to any design stage of a workspace."""
    each = (
        plugin_tables(stage.folders.tables(stage.stage), stage.manifest) for stage in read_published_stages(root).stages
    )
    return {name: table for tables in each for name, table in tables.items()}


def pictures_basis(folders: Folders, owner: str) -> str:
    """Return a digest of the tables that pictures show: those of the design stage of that title, or else all."""
    stages = read_published_stages(folders.root).stages if folders.manifests() else []
    shown = [stage for stage in stages if stage.title == owner] or stages
    return value_digest([stage.manifest["tables"] for stage in shown])


def withdraw_stale_pictures(folders: Folders) -> None:
    """Delete the pictures in `analyse/` whose tables a run has replaced."""
    if folders.analyse.is_dir():
        with FileLock(folders.cache / "analyse.lock"), closing(SharedFolder(folders.analyse)) as folder:
            if stale := [
                owner for owner, owned in folder.by_owner.items() if owned.basis != pictures_basis(folders, owner)
            ]:
                folder.prepare(dict.fromkeys(stale), (), force=False)
                folder.commit()


def _main(stages: list[Published]) -> Published:
    """Return the main design stage. Of several tools, the default one comes first."""
    order = [one.stage for one in stages]
    return stages[order.index(main_stage(order, order))]
