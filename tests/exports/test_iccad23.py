"""IR drop as dense maps, and as the contest's deck."""

import re
import subprocess

import numpy as np
import pytest
from scipy.interpolate import griddata

from aieda_core import Workspace, load_maps
from support.designs import aieda, example_files
from support.needs import require_program


@pytest.fixture(scope="module")
def root(example, tmp_path_factory):
    folder = tmp_path_factory.mktemp("iccad23")
    (folder / "sources.loc").write_text("20, 20, 12, 1.8\n60, 70, 12, 1.8\n")
    files = (*example_files(example), folder / "sources.loc")
    assert aieda("run", folder / "ws", *files, "--direct", "--patch-size", 200, "--export", "iccad23") == 0
    return folder / "ws"


def exported(root, name):
    return root / "output/iEDA/export/iccad23/route" / name


def elements(root, letter):
    """The x and y in µm of each element's first node, and its value."""
    rows = re.findall(rf"(?m)^{letter}\d+ n1_m\d+_(-?\d+)_(-?\d+) \S+ (\S+)$", exported(root, "netlist.sp").read_text())
    return (np.array(rows, float) / [2000, 2000, 1]).T


@pytest.fixture(scope="module")
def solved(root, tmp_path_factory):
    """Each node's metal, x and y in µm, and drop, as ngspice finds it."""
    require_program("ngspice")
    deck = tmp_path_factory.mktemp("spice") / "deck.sp"
    control = ".control\nset numdgt=14\nop\nprint all\n.endc\n"
    deck.write_text("title\n" + exported(root, "netlist.sp").read_text().replace(".op\n", control))
    printed = subprocess.run(["ngspice", "-b", deck], capture_output=True, text=True).stdout
    metal, x, y, volts = np.array(re.findall(r"(?m)^n1_m(\d+)_(\d+)_(\d+) = (\S+)", printed), float).T
    return metal, x / 2000, y / 2000, 1.8 - volts


def test_ngspice_finds_our_drops(root, solved):
    nets, nodes = (Workspace(root).table(name).collect() for name in ("supply_nets", "supply_nodes"))
    ours = nodes.filter(supply_net=nets["use"].cast(str).index_of("power")).sort("layer_id", "x", "y")["drop"]
    theirs = solved[3][np.lexsort(solved[2::-1])]
    assert theirs == pytest.approx(ours.to_numpy(), rel=1e-3, abs=1e-12)
    assert theirs.max() == pytest.approx(Workspace(root).table("instance_power").collect()["ir_drop"].max(), rel=1e-3)


def test_the_drop_map_interpolates_the_lowest_metal(root, solved):
    image = np.loadtxt(exported(root, "ir_drop_map.csv"), delimiter=",")
    _, x, y, drop = (values[solved[0] == 1] for values in solved)
    expected = griddata((x, y), drop, tuple(np.indices(image.shape) + 0.5))
    assert np.nanmean(abs(image - expected)) < 0.02 * drop.max()


def test_the_other_maps_follow_from_the_deck(root):
    current, distance, density = (
        np.loadtxt(exported(root, f"{name}.csv"), delimiter=",")
        for name in ("current_map", "eff_dist_map", "pdn_density")
    )
    assert current.sum() == pytest.approx(elements(root, "I")[2].sum(), rel=1e-4)
    (x, y, _), (column, row) = elements(root, "V"), np.indices(distance.shape)[..., None] + 0.5
    assert np.quantile(abs(distance * (1 / np.hypot(column - x, row - y)).sum(axis=2) - 1), 0.99) < 0.02
    assert set(density.ravel()) <= {1, 2, 3}


def test_maps_are_dense_at_any_pixel(root):
    fine = load_maps(root, "supply")
    assert fine.channels == ("current", "effective_distance", "pdn_density", "ir_drop")
    assert fine.mask.all() and fine.x[1] - fine.x[0] == 1000
    assert aieda("run", root, "--direct", "--supply-pixel", 2.5) == 0
    coarse = load_maps(root, "supply")
    assert coarse.mask.all() and coarse.x[1] - coarse.x[0] == 2500
    assert coarse.values[0].sum() == pytest.approx(fine.values[0].sum(), rel=1e-5)
    metal = [np.diff(maps.y) @ maps.values[2] @ np.diff(maps.x) for maps in (fine, coarse)]
    assert metal[0] == pytest.approx(metal[1], rel=1e-5) and metal[0] > 0
