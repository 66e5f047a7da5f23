"""The evaluator's methods for resizing cells, and for inserting and removing buffers."""

import numpy as np
from numpy.typing import ArrayLike

from aieda_core.base.errors import InputError
from aieda_core.editing import buffers
from aieda_core.editing.arguments import Selection, coordinates
from aieda_core.editing.state import State


class NetlistEdits:
    """The part of `Evaluator` that changes the netlist."""

    _state: State

    def alternatives(self, cell: int | str) -> list[str]:
        """Return the other library cells that have this cell's function and pins, smallest first.

        Those that Liberty or the SDC marks `dont_use` are left out.

        Args:
            cell: A cell of the design.

        Examples:
            >>> evaluator.alternatives("u1")
            ['NAND2_X2', 'NAND2_X4']
        """
        design, instance = self._state.design, self._state.cell_names.one(cell)
        design.require_present(np.array([instance]))
        present = design.instances["cell"][instance]
        found = design.library.alternatives(present)
        return design.library.names.of(found[found != present])

    def resize(self, cells: Selection, library_cells: Selection) -> None:
        """Replace the library cells of one or several cells. Their corners stay, and their nets keep their parasitics.

        Args:
            cells: The cells, each at most once.
            library_cells: For each, or one for all, a library cell with the same function and pins.

        Examples:
            >>> evaluator.resize(["u1", "u2"], ["NAND2_X2", "INV_X4"])
        """
        design = self._state.design
        if cells is None or library_cells is None:
            raise InputError("expected the cells to resize, and their new library cells")
        instances = design.instance_names.ids(cells)
        if len(instances) > 1 and len(np.unique(instances)) < len(instances):
            raise InputError("expected each cell at most once")
        design.resize(instances, design.library.names.each(library_cells, len(instances), "library cells"))

    def insert_buffer(
        self,
        pins: Selection,
        library_cell: int | str,
        position: ArrayLike | None = None,
        *,
        name: str | None = None,
        net_name: str | None = None,
    ) -> str:
        """Put a buffer before some sinks of one net, and return its name. Both nets get estimated parasitics.

        Args:
            pins: The cells' inputs and the output ports that the buffer is to drive.
            library_cell: A buffer of the library.
            position: Its lower left corner in DBU. The default is halfway between the driver and these pins.
            name: The new cell's name. It gets the next id.
            net_name: The new net's name. That is the output's net, unless one of `pins` is a port that has the old
                net's name and keeps it.

        Examples:
            >>> name = evaluator.insert_buffer(["u2/A", "u3/B"], "BUF_X1")
        """
        design = self._state.design
        if pins is None:
            raise InputError("expected at least one pin for the buffer to drive")
        sinks, cell = design.pin_names.ids(pins), design.library.names.one(library_cell)
        corner = None if position is None else coordinates(position, "position", (2,))
        if corner is not None:
            self._state.require_lef()
        return design.instance_names.of([buffers.insert_buffer(design, sinks, cell, corner, name, net_name)])[0]

    def remove_buffer(self, cell: int | str) -> None:
        """Remove any buffer, and join its nets into one with estimated parasitics. All other ids stay as they are.

        Args:
            cell: The buffer. One that the SDC names, or that lies between two ports, is refused.

        Examples:
            >>> evaluator.remove_buffer(evaluator.insert_buffer("u2/A", "BUF_X1"))
        """
        buffers.remove_buffer(self._state.design, self._state.cell_names.one(cell))
