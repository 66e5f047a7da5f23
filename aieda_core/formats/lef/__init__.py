"""LEF 5.x: layers, vias, sites and cells."""

from typing import TYPE_CHECKING

from aieda_core.base.imports import offered_on_first_use

if TYPE_CHECKING:
    from aieda_core.formats.lef.macros import Macros
    from aieda_core.formats.lef.reader import blaming_cuts, read_lef

__all__ = ["Macros", "blaming_cuts", "read_lef"]

__getattr__ = offered_on_first_use(__name__)
