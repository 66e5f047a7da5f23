"""What a notebook shows of workspaces, designs, graphs and maps."""

import numpy as np
import pytest

from aieda_core import InputError, Workspace, load_design, load_graph, load_maps
from support.designs import example_files
from support.stored import copy_of, table


def test_they_show_their_sizes_and_escape_names(workspace, example, tmp_path):
    pins, nets = (f"{table(workspace, name).height:,}" for name in ("pins", "nets"))
    shown = Workspace(copy_of(workspace, tmp_path, design="<script>"))._repr_html_()
    assert "&lt;script&gt;" in shown and "<script>" not in shown and f"<td>{nets}</td>" in shown
    assert f"<td>pins</td><td>{pins}</td>" in load_design(*example_files(example))._repr_html_()
    graph = load_graph(workspace, "timing")._repr_html_()
    assert f"{pins} nodes" in graph and "<td>slack_late_rise</td>" in graph
    assert load_maps(workspace, "gcells", channels=["routed_tracks"], stage="place")._repr_png_().startswith(b"\x89PNG")


def test_a_map_of_zeros_is_drawn_at_the_foot_of_its_scale(workspace):
    panel = load_maps(workspace, channels=["macro_density"]).plot().axes[0]
    assert panel.collections[0].get_clim() == (0, 1)


def test_a_plot_holds_the_maps_and_the_wires(workspace, example):
    maps = load_maps(workspace, "supply")
    panels = [axes for axes in maps.plot().axes if axes.get_title()]
    assert tuple(axes.get_title() for axes in panels) == maps.channels
    np.testing.assert_equal(panels[3].collections[0].get_array().data, maps.values[3])

    (axes,), dbu = Workspace(workspace).plot().axes, table(workspace, "design")["dbu"][0]
    drawn = sum(np.nansum(abs(np.diff(line.get_xydata(), axis=0))) for line in axes.lines[:-1])
    assert drawn * dbu == pytest.approx(table(workspace, "layer_usage")["wire_length"].sum())
    with pytest.raises(InputError, match="no layout to plot"):
        load_design(example / "cells.lib", example / "mac_route.v.gz").plot()
