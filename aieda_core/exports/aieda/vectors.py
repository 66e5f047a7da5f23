"""The `vectors/` folder."""

from functools import partial
from pathlib import Path

from aieda_core.base.threads import side_by_side
from aieda_core.exports.aieda.instance_graph import write_instance_graph
from aieda_core.exports.aieda.nets import net_records
from aieda_core.exports.aieda.node_names import node_names, wire_ends
from aieda_core.exports.aieda.numbering import Numbering
from aieda_core.exports.aieda.patches import patch_records
from aieda_core.exports.aieda.records import write_records
from aieda_core.exports.aieda.side_files import write_side_files
from aieda_core.exports.aieda.technology import write_instances, write_technology
from aieda_core.exports.aieda.wire_graph import write_wire_graph
from aieda_core.exports.aieda.wire_paths import path_records
from aieda_core.tables.schema import Tables


def write_vectors(tables: Tables, folder: Path, batch_size: int, patch_size: int) -> None:
    """Write the folders side by side, since a file system makes the files of one folder one after another."""
    numbering = Numbering(tables) if "patches" in tables else None
    jobs = [partial(_write_nets_and_graphs, tables, numbering, folder, batch_size)]
    if numbering:
        patches = patch_records(tables, numbering, patch_size)
        jobs.append(partial(write_records, patches, tables["patches"].height, folder / "patchs", "patch", batch_size))
    side_by_side(*jobs)


def _write_nets_and_graphs(tables: Tables, numbering: Numbering | None, folder: Path, batch_size: int) -> None:
    write_technology(tables, folder / "tech")
    write_instances(tables, folder / "instances" / "instances.json")
    write_instance_graph(tables, folder / "instance_graph" / "timing_instance_graph.json")
    if numbering:
        nets = net_records(tables, numbering)
        write_records(nets, int(numbering.is_exported.sum()), folder / "nets", "net", batch_size)
    if "paths" in tables:
        ends = wire_ends(tables, numbering) if numbering else None
        names = node_names(tables, ends)
        write_records(path_records(tables, names), tables["paths"].height, folder / "wire_paths", "wire_path", 0)
        write_wire_graph(tables, names, ends, folder / "wire_graph" / "timing_wire_graph.json")
        write_side_files(tables, folder)
