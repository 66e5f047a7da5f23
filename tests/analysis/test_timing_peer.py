"""Random circuits and constraints against the `sta` program. Without wires, even its old releases get our numbers."""

import random
from pathlib import Path

import pytest

from support.needs import require_program
from support.random_constraints import clock_constraints, exceptions
from support.timing_kit import Circuit, peer_slacks, random_circuit


@pytest.fixture(autouse=True, scope="module")
def opensta():
    require_program("sta")


def assert_agrees(circuit: Circuit, folder: Path, lines: list[str]) -> None:
    """Releases differ on whether a path delay reaches a register that drives nothing."""
    found = circuit.timed(folder, "\n".join(lines)).endpoint_slacks()
    ours = {(pin, check): slack for (pin, check), slack in found.items() if not pin.endswith("/Q")}
    assert ours == pytest.approx(peer_slacks(folder), abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_clocks_and_ports(tmp_path: Path, seed: int) -> None:
    chance = random.Random(seed)
    assert_agrees(random_circuit(chance), tmp_path, clock_constraints(chance))


@pytest.mark.parametrize("seed", range(12))
def test_exceptions(tmp_path: Path, seed: int) -> None:
    chance = random.Random(seed)
    # Old releases leave the uncertainty out of a path delay to an output.
    lines = [line for line in clock_constraints(chance) if "uncertainty" not in line]
    circuit, rules = random_circuit(chance), exceptions(chance)
    if any("from [get_clocks" in rule for rule in rules):  # these make old releases lose the CRPR of other paths
        lines = [line for line in lines if "-late" not in line]
    assert_agrees(circuit, tmp_path, lines + rules)


@pytest.mark.parametrize("seed", range(8))
def test_latches(tmp_path: Path, seed: int) -> None:
    chance = random.Random(seed)
    # Whether a loop of latches keeps its CRPR credit depends on the order of the peer's search.
    lines = [line for line in clock_constraints(chance) if "-late" not in line]
    assert_agrees(random_circuit(chance, gates=8, latches=True), tmp_path, lines)


@pytest.mark.parametrize("seed", range(8))
def test_gated_and_generated_clocks(tmp_path: Path, seed: int) -> None:
    chance = random.Random(seed)
    circuit = random_circuit(chance)
    circuit.add(chance.choice(["AND", "OR", "NAND"]), "gate", A="kn0", B="i0", Y="gated")
    circuit.add("DFF", "divider", CK="kn0", D="back", Q="half").add("INV", "toggle", A="half", Y="back")
    circuit.add("DFF", "second", CK="half", D="i2", Q="quarter")
    for name, clock in (("r0", "gated"), ("r1", "half"), ("r2", "half"), ("r3", "quarter")):
        circuit.cells[name][1]["CK"] = clock
    lines = clock_constraints(chance)
    lines[3:3] = [
        "create_generated_clock -name half -source [get_ports ca] -divide_by 2 [get_pins divider/Q]",
        "create_generated_clock -name quarter -source [get_pins divider/Q] -divide_by 2 [get_pins second/Q]",
    ]
    lines += ["set_propagated_clock [get_clocks {half quarter}]"] * any("propagated" in line for line in lines)
    lines += ["set_clock_gating_check -setup 0.04 -hold 0.02"] * (seed % 2)
    assert_agrees(circuit, tmp_path, lines)


@pytest.mark.parametrize("seed", range(6))
def test_borrow_limits(tmp_path: Path, seed: int) -> None:
    """The limits are short, since the peer lets a long one reach past the closing edge."""
    chance = random.Random(seed)
    lines = [line for line in clock_constraints(chance) if "-late" not in line]
    scopes = ("[get_clocks a]", "[get_cells {r0 r1 r2}]", "[get_pins {r1/CK r3/CK}]", "[get_pins {r1/D r4/D}]")
    lines += [f"set_max_time_borrow {chance.uniform(0, 0.15):.3f} {scope}" for scope in scopes]
    assert_agrees(random_circuit(chance, gates=8, latches=True), tmp_path, lines)


@pytest.mark.parametrize("seed", range(8))
def test_data_checks(tmp_path: Path, seed: int) -> None:
    chance = random.Random(seed)
    circuit = random_circuit(chance)
    lines = [*clock_constraints(chance)[:5], "set_propagated_clock [get_clocks {a b}]", "set_clock_uncertainty 0.03 a"]
    circuit.add("BUF", "lag", A="q1", Y="lagged").add("AND", "pair", A="lagged", B="n13", Y="o2").outputs.append("o2")
    for check in ("-setup 0.11", "-hold 0.07"):
        related, constrained = (chance.choice(["", "rise_", "fall_"]) for _ in range(2))
        lines.append(f"set_data_check -{related}from [get_pins pair/A] -{constrained}to [get_pins pair/B] {check}")
    assert_agrees(circuit, tmp_path, lines)
    assert ("pair/B", "setup") in peer_slacks(tmp_path)


@pytest.mark.parametrize("sense", ["-positive", "-negative", "-stop_propagation -clocks b"])
def test_clock_senses(tmp_path: Path, sense: str) -> None:
    circuit = random_circuit(random.Random(1)).add("XOR", "mix", A="ca", B="cb", Y="mixed")
    circuit.cells["r0"][1]["CK"] = circuit.cells["r1"][1]["CK"] = "mixed"
    lines = [*clock_constraints(random.Random(1))[:5], f"set_sense -type clock {sense} [get_pins mix/Y]"]
    assert_agrees(circuit, tmp_path, lines)


@pytest.mark.parametrize("clock", ["", "-clock a"])
def test_a_reference_pin_needs_no_clock(tmp_path: Path, clock: str) -> None:
    circuit = Circuit(["ca", "i"], ["o"]).add("BUF", "k", A="ca", Y="ck").add("DFF", "r", CK="ck", D="i", Q="o")
    lines = [
        "create_clock -name a -period 1 [get_ports ca]; set_propagated_clock a",
        f"set_input_delay 0.2 {clock} -reference_pin [get_pins r/CK] [get_ports i]",
    ]
    assert_agrees(circuit, tmp_path, lines)
    assert len(peer_slacks(tmp_path)) == 2
