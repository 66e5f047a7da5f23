"""The public evaluator. docs/guides/evaluator.md is its manual."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Self

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from aieda_core.base.advice import PYTHON, respelling_errors
from aieda_core.base.arrays import NONE, Array, Floats
from aieda_core.base.errors import InputError
from aieda_core.editing.arguments import Names, Selection, box_of, coordinates, ids_of
from aieda_core.editing.circuit import array_circuit
from aieda_core.editing.gradients import smooth_objective
from aieda_core.editing.history import Trial
from aieda_core.editing.legal_placement import legalize_design, placement_faults
from aieda_core.editing.netlist_edits import NetlistEdits
from aieda_core.editing.placement import array_placement
from aieda_core.editing.placement_queries import PlacementQueries
from aieda_core.editing.scenario import RouterOptions
from aieda_core.editing.state import ALL, ArrayState, DesignState
from aieda_core.editing.timing_queries import TimingQueries
from aieda_core.editing.wires import own_trees
from aieda_core.editing.writing import write_design
from aieda_core.steps import graph_with
from aieda_core.tables.layout import ORIENTATION
from aieda_core.tables.schema import Tables

_MOST_NETS = 2**28  # ids are dense, so a larger one is a mistake, and would exhaust the memory
_ORIENTATIONS = Names("orientation", len(ORIENTATION.categories), ORIENTATION.categories)


class Evaluator(NetlistEdits, PlacementQueries, TimingQueries):
    """Wirelength, congestion, timing, power and design rules of a design whose cells may move, change and be added.

    Lengths are in database units (DBU) and all else is in SI units. Cells, nets and pins are picked by name, or by
    their row in the design's `instances`, `nets` and `pins`: one gives a number, and a list, or None for all, an array.
    NaN is "no value". A wrong edit raises `InputError` and changes nothing, and so does a question that the inputs
    cannot answer. Everything is worked out when it is first asked for. The design itself is never changed.

    Examples:
        >>> evaluator = Evaluator(load_design("tech.lef", "cells.lef", "cells.lib", "top.def", "top.sdc"))
        >>> evaluator.resize("u1", evaluator.alternatives("u1")[-1])
        >>> evaluator.tns()
    """

    def __init__(
        self,
        design: Tables,
        *,
        min_layer: str | None = None,
        max_layer: str | None = None,
        gcell_size: tuple[int, int] | None = None,
        plugins: Sequence[str | PathLike[str]] = (),
    ) -> None:
        """Start from a design as it was loaded.

        Args:
            design: The result of `load_design`.
            min_layer: The lowest layer that the global router may use.
            max_layer: The highest one.
            gcell_size: The width and height of the router's GCells in DBU, in place of the DEF's.
            plugins: Python files with steps of your own, whose tables `table` then gives too.
        """
        if gcell_size is not None:
            gcell_size = tuple(coordinates(gcell_size, "gcell_size", (2,)).tolist())
            if min(gcell_size) < 1:
                raise InputError("expected a gcell_size of 1 DBU or more")
        graph = graph_with([Path(file) for file in plugins])
        with respelling_errors(PYTHON):
            self._state = DesignState(design, graph, RouterOptions(min_layer, max_layer, gcell_size))

    def __repr__(self) -> str:
        return f"<Evaluator of {len(self.positions):,} cells>"

    @classmethod
    def from_arrays(
        cls,
        positions: ArrayLike,
        pin_nets: ArrayLike,
        pin_cells: ArrayLike | None = None,
        pin_offsets: ArrayLike | None = None,
        *,
        sizes: ArrayLike | None = None,
        die: ArrayLike | None = None,
        macros: ArrayLike = (),
        flip_flops: ArrayLike | None = None,
    ) -> Self:
        """Return an evaluator for all that needs no technology. Numbers are rounded to whole DBU: choose a fine unit.

        Args:
            positions: [cells, 2], their lower left corners.
            pin_nets: [pins], each pin's net from 0, or -1 for none. A net's first pin is its driver.
            pin_cells: [pins], each pin's cell, or -1 for a port. By default pin i is on cell i.
            pin_offsets: [pins, 2], from the cell's lower left corner; of a port, its position. 0 by default.
            sizes: [cells, 2], their width and height. 0 by default.
            die: Left, bottom, right and top. It is the core too.
            macros: The cells that are macros.
            flip_flops: The cells that are flip-flops.

        Examples:
            >>> Evaluator.from_arrays([[0, 0], [300, 400]], pin_nets=[0, 0]).wirelength()
            700.0
        """
        corners = coordinates(positions, "positions", (None, 2))
        cells, nets = len(corners), ids_of(pin_nets, "pin_nets", _MOST_NETS, NONE)
        circuit = array_circuit(
            nets,
            np.arange(cells) if pin_cells is None else ids_of(pin_cells, "pin_cells", cells, NONE),
            _pairs(pin_offsets, "pin_offsets", len(nets)),
            _pairs(sizes, "sizes", cells),
            macros,
            flip_flops,
            None if die is None else box_of(die, "die"),
        )
        self = cls.__new__(cls)
        self._state = ArrayState(array_placement(circuit, corners))
        return self

    def move(self, positions: ArrayLike, cells: Selection | None = None, orientations: Selection | None = None) -> None:
        """Move cells. From then on the design counts as unrouted: its wires, SPEF, DRC report and `set_wires` are void.

        Args:
            positions: [cells, 2], their new lower left corners in DBU.
            cells: One cell or several. The default is all, and the rows of removed cells are then ignored.
            orientations: "N", "FS" and so on, for each cell or one for all. By default none is turned.

        Examples:
            >>> evaluator.move([40_000, 36_000], "u1", "FS")
        """
        chosen = self._state.cell_names.ids(cells)
        is_taken = self._state.is_present(chosen, is_required=cells is not None)
        if not is_taken.all() and np.shape(positions) == (len(chosen), 2):
            positions = np.where(is_taken[:, None], positions, 0)
        corners = coordinates(positions, "positions", (2,) if np.isscalar(cells) else (len(chosen), 2)).reshape(-1, 2)
        turns = None if orientations is None else _ORIENTATIONS.each(orientations, len(chosen), "orientations")
        if not is_taken.all():
            chosen, corners, turns = chosen[is_taken], corners[is_taken], None if turns is None else turns[is_taken]
        self._state.move(chosen, corners, turns)

    @contextmanager
    def trial(self) -> Iterator[Trial]:
        """Undo the edits of a `with` block at its end, exactly, unless `keep()` is called in it. Trials nest.

        Examples:
            >>> with evaluator.trial() as trial:
            ...     evaluator.resize("u1", "NAND2_X2")
            ...     if evaluator.tns() > best:
            ...         trial.keep()
        """
        self._state.prepare_trial()
        with self._state.history.trial() as trial:
            yield trial

    def set_wires(self, segments: ArrayLike, nets: Selection, layers: Selection | None = None) -> None:
        """Time some nets with these wires, until the next move or the next call. The other nets keep theirs.

        Segments join where their ends meet, and each pin is wired to the nearest end of its net.

        Args:
            segments: [n, 4], as x1, y1, x2 and y2 in DBU.
            nets: The net of each segment, or one for all.
            layers: The layer of each segment, or one for all. By default, R and C are those of the Steiner estimate.

        Examples:
            >>> evaluator.set_wires([[0, 0, 5000, 0], [5000, 0, 5000, 3000]], "n1", ["metal3", "metal2"])
        """
        state, ends = self._state, coordinates(segments, "segments", (None, 4))
        names, net = state.design.tables["layers"]["name"], state.net_names.each(nets, len(ends), "nets")
        layer = None if layers is None else Names("layer", len(names), names).each(layers, len(ends), "layers")
        scenarios = [each.name for each in state.scenarios(ALL)] if len(ends) else []
        trees = {name: own_trees(state.results(name), state.placement, net, ends, layer) for name in scenarios}
        state.design.set_own_wires(np.unique(net), trees)

    def gradient(
        self,
        objective: str = "tns",
        positions: ArrayLike | None = None,
        *,
        smoothing: float | None = None,
        scenario: str | None = None,
    ) -> tuple[float, Floats]:
        """Return a smooth objective, and its gradient by the cells' positions as [cells, 2], per DBU.

        Args:
            objective: "tns" or "wns" for setup, in s, which grow as timing improves; or "wirelength", the HPWL.
            positions: [cells, 2], where to evaluate it, without rounding and without moving a cell. The default is
                where the cells are.
            smoothing: How far below a maximum a value still counts, in s or DBU. The default is 0.5 % of the
                shortest clock period, or the height of the lowest cell.
            scenario: As for `wns`.

        Examples:
            >>> value, gradient = evaluator.gradient("tns")
            >>> evaluator.move(evaluator.positions + 500 * np.sign(gradient))
        """
        return smooth_objective(self._state, objective, positions, smoothing, scenario)

    def legalize(self) -> None:
        """Put the movable cells on rows and sites, as near as there is room, and remove the fillers in their way.

        The nets of the cells that move get estimated parasitics. Raises InputError if the cells do not fit.

        Examples:
            >>> evaluator.insert_buffer("u2/A", "BUF_X1")
            >>> evaluator.legalize()
        """
        legalize_design(self._state.design)

    def check_placement(self) -> pl.DataFrame:
        """Return a row for each overlap and each cell off its row: `instance_id`, `instance`, `fault` and `other`.

        Examples:
            >>> evaluator.check_placement().filter(fault="overlap")
        """
        return placement_faults(self._state.design)

    def write(self, folder: str | PathLike[str]) -> None:
        """Write `design.def`, `design.v`, and `changes.tcl`, which repeats the netlist's edits in OpenSTA.

        Wires that no longer reach their pins are left out, with a warning. A design without a layout gets no DEF.

        Args:
            folder: Where they go. It is made if it is missing.

        Examples:
            >>> evaluator.write("out")
        """
        write_design(self._state.design, Path(folder))


def _pairs(values: ArrayLike | None, what: str, count: int) -> Array:
    return np.zeros((2, count), np.int64) if values is None else coordinates(values, what, (count, 2)).T.copy()
