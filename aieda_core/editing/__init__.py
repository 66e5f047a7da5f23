"""A design in memory, and what can be asked of it while it is edited."""

from typing import TYPE_CHECKING

from aieda_core.base.imports import offered_on_first_use

if TYPE_CHECKING:
    from aieda_core.editing.buffers import insert_buffer, remove_buffer, why_not_removable, within_core
    from aieda_core.editing.compacting import compacted
    from aieda_core.editing.design import EditedDesign
    from aieda_core.editing.edited_tables import EditedTables
    from aieda_core.editing.evaluating.evaluation import Evaluation
    from aieda_core.editing.evaluating.files import file_contents
    from aieda_core.editing.evaluating.plan import Plan, model_name, read_config
    from aieda_core.editing.evaluating.saving import save_files
    from aieda_core.editing.evaluator import Evaluator
    from aieda_core.editing.legal_placement import legalize_design
    from aieda_core.editing.legalizing.legalizer import is_movable, legalize, on_sites
    from aieda_core.editing.legalizing.segments import IS_UPSIDE_DOWN, Segments, free_segments, obstacles, single_rows
    from aieda_core.editing.loading import read_design
    from aieda_core.editing.parasitics import NetParasitics
    from aieda_core.editing.timing import DesignTiming

__all__ = [
    "IS_UPSIDE_DOWN",
    "DesignTiming",
    "EditedDesign",
    "EditedTables",
    "Evaluation",
    "Evaluator",
    "NetParasitics",
    "Plan",
    "Segments",
    "compacted",
    "file_contents",
    "free_segments",
    "insert_buffer",
    "is_movable",
    "legalize",
    "legalize_design",
    "model_name",
    "obstacles",
    "on_sites",
    "read_config",
    "read_design",
    "remove_buffer",
    "save_files",
    "single_rows",
    "why_not_removable",
    "within_core",
]

__getattr__ = offered_on_first_use(__name__)
