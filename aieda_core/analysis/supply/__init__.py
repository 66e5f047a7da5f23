"""Static IR drop and ground bounce. docs/internals/ir-drop.md has the method."""

from typing import TYPE_CHECKING

from aieda_core.base.imports import offered_on_first_use

if TYPE_CHECKING:
    from aieda_core.analysis.supply.analysis import analyse_supply, drops_under
    from aieda_core.analysis.supply.maps import supply_maps

__all__ = ["analyse_supply", "drops_under", "supply_maps"]

__getattr__ = offered_on_first_use(__name__)
