"""What a step is, and how steps are ordered, keyed, run and stored. It knows no particular step."""

from typing import TYPE_CHECKING

from aieda_core.base.imports import offered_on_first_use

if TYPE_CHECKING:
    from aieda_core.pipeline.cache import StepCache, share_cache, shared_cache_of
    from aieda_core.pipeline.code import function_digest, import_code, step_digest
    from aieda_core.pipeline.disk_store import DiskStore, counting_as_computed
    from aieda_core.pipeline.executor import Executor, MemoryStore, announced
    from aieda_core.pipeline.graph import Graph
    from aieda_core.pipeline.plugins import named_plugins, plugin_steps, using_plugins
    from aieda_core.pipeline.step import (
        Condition,
        Declaration,
        Job,
        Outcome,
        Step,
        StoredTable,
        declare,
        described,
        names,
    )

__all__ = [
    "Condition",
    "Declaration",
    "DiskStore",
    "Executor",
    "Graph",
    "Job",
    "MemoryStore",
    "Outcome",
    "Step",
    "StepCache",
    "StoredTable",
    "announced",
    "counting_as_computed",
    "declare",
    "described",
    "function_digest",
    "import_code",
    "named_plugins",
    "names",
    "plugin_steps",
    "share_cache",
    "shared_cache_of",
    "step_digest",
    "using_plugins",
]

__getattr__ = offered_on_first_use(__name__)
