"""The smooth objectives: their gradients against finite differences, and their values against the exact ones."""

from importlib.util import find_spec

import numpy as np
import pytest

from aieda_core import Evaluator, InputError, load_design
from support.designs import example_files
from support.needs import require

pytestmark = pytest.mark.filterwarnings("ignore::aieda_core.InputWarning")

SDC = """create_clock -name clock -period 1.0 [get_ports clk]
set_propagated_clock clock
set_input_delay 0.2 -clock clock [all_inputs -no_clocks]
set_output_delay 0.6 -clock clock [all_outputs]
set_timing_derate -late 1.1; set_timing_derate -early 1.1
set_driving_cell -lib_cell {} [get_ports a*]
set_drive 2 [get_ports b*]
"""


@pytest.fixture(scope="module")
def design(example, tmp_path_factory):
    files, sdc = example_files(example), tmp_path_factory.mktemp("gradients") / "tight.sdc"
    sdc.write_text(SDC.format(load_design(*files)["cells"].filter("is_inverter")["name"][0]))
    return load_design(*(sdc if file.suffix == ".sdc" else file for file in files))


@pytest.mark.parametrize("objective", ["tns", "wns", "wirelength"])
def test_gradients_match_finite_differences(design, objective):
    evaluator, chance = Evaluator(design), np.random.default_rng(0)
    evaluator.insert_buffer("acc_0_reg/D", design["cells"].filter("is_buffer")["name"][0])
    positions = evaluator.positions + chance.uniform(-0.3, 0.3, evaluator.positions.shape)
    gradient = evaluator.gradient(objective, positions)[1]
    assert gradient.shape == positions.shape
    strongest = np.argsort(-abs(gradient).ravel())[:10]
    single = [np.eye(1, positions.size, place).reshape(-1, 2) for place in strongest]
    for direction in (*single, *chance.uniform(-1, 1, (5, *positions.shape))):
        above, below = (evaluator.gradient(objective, positions + step * direction)[0] for step in (1e-3, -1e-3))
        assert (gradient * direction).sum() == pytest.approx((above - below) / 2e-3, rel=1e-3, abs=0)


def test_with_little_smoothing_the_values_are_near_the_exact_ones(design):
    evaluator = Evaluator(design)
    evaluator.move(evaluator.positions)
    assert evaluator.gradient("wirelength", smoothing=1e-3)[0] == pytest.approx(evaluator.wirelength(), rel=1e-5)
    for name in ("tns", "wns"):
        sharp, smooth = (evaluator.gradient(name, smoothing=smoothing)[0] for smoothing in (1e-15, 2e-11))
        assert smooth < sharp == pytest.approx(getattr(evaluator, name)(), rel=0.05, abs=0)


def test_a_small_move_changes_the_true_tns_as_the_gradient_says(design):
    evaluator = Evaluator(design)
    evaluator.move(evaluator.positions + np.random.default_rng(0).uniform(-300, 300, evaluator.positions.shape))
    before, gradient = evaluator.tns(), evaluator.gradient("tns", smoothing=1e-12)[1]
    evaluator.move(evaluator.positions + 10 * np.sign(gradient))
    assert evaluator.tns() - before == pytest.approx(10 * abs(gradient).sum(), rel=0.25, abs=0)


def test_ports_that_are_not_placed_add_no_wire(shared):
    evaluator, chance = Evaluator(load_design(shared / "build/nangate45-gcd")), np.random.default_rng(0)
    with pytest.raises(InputError, match="needs a placement"):
        evaluator.gradient("tns")
    evaluator.move(chance.uniform(1e6, 1.05e6, evaluator.positions.shape))
    value, gradient = evaluator.gradient("wns", smoothing=1e-13)
    assert value == pytest.approx(evaluator.wns(), abs=0.03 * evaluator.table("sdc_clocks")["period"][0])
    assert abs(gradient.sum(axis=0)).max() < 1e-9 * abs(gradient).sum()  # moving all cells alike changes nothing


def test_two_pins_from_arrays_pull_each_other():
    evaluator = Evaluator.from_arrays([[0, 0], [300, -400]], [0, 0])
    value, gradient = evaluator.gradient("wirelength")
    assert (value, gradient.round(9).tolist()) == (pytest.approx(700), [[-1, 1], [1, -1]])
    for wrong, cause in (
        ({"objective": "tns"}, "needs a technology"),
        ({"smoothing": 0}, "above 0"),
        ({"positions": [[0, 0]]}, "shape"),
    ):
        with pytest.raises(InputError, match=cause):
            evaluator.gradient(**{"objective": "wirelength"} | wrong)


def test_torch_differentiates_through_it(design):
    require(find_spec("torch"), "the learn extra is not installed")
    import torch

    from aieda_core.learn import placement_objective

    evaluator = Evaluator(design)
    microns = torch.tensor(evaluator.positions / 1000, requires_grad=True)
    loss = -2 * placement_objective(evaluator, 1000 * microns, "tns")
    loss.backward()
    value, gradient = evaluator.gradient("tns", 1000 * microns.detach().numpy())
    assert loss.item() == -2 * value
    np.testing.assert_allclose(microns.grad, -2000 * gradient, rtol=1e-12)
