"""Steps that run side by side still see all that they read, and end up in their declared order."""

import random
import threading
import time
from types import SimpleNamespace

import pytest

from aieda_core import InputError
from aieda_core.pipeline.scheduling import MANY_ROWS, run_in_order
from aieda_core.pipeline.step import Outcome


def step(name, reads=(), may_read=()):
    return SimpleNamespace(name=name, inputs=(*reads, *may_read), writes=[SimpleNamespace(name=name)])


def done(step):
    return Outcome(step.name, "", False, 0, tables={step.name: None})


@pytest.mark.parametrize("threads", [1, 2, 8])
def test_each_step_sees_what_it_reads(monkeypatch, threads):
    monkeypatch.setenv("AIEDA_THREADS", str(threads))
    pick, steps = random.Random(threads), []
    for number in range(40):
        earlier = [other.name for other in pick.sample(steps, min(number, 2))]
        steps.append(step(f"s{number}", earlier[:1], earlier[1:]))
    left_out = {other.name for other in pick.sample(steps, 5)}

    ended = set()

    def carry_out(step):
        assert set(step.inputs) <= ended
        time.sleep(pick.random() / 500)
        ended.add(step.name)
        return None if step.name in left_out else done(step)

    names = [outcome.name for outcome in run_in_order(steps, carry_out)]
    assert names == [other.name for other in steps if other.name not in left_out]


def test_independent_steps_overlap(monkeypatch):
    monkeypatch.setenv("AIEDA_THREADS", "2")
    both = threading.Barrier(2, timeout=60)
    assert len(run_in_order([step("a"), step("b")], lambda step: (both.wait(), done(step))[1])) == 2


def test_no_steps_of_a_very_large_design_overlap(monkeypatch):
    monkeypatch.setenv("AIEDA_THREADS", "8")
    places = threading.Semaphore(1)

    def carry_out(step):
        assert places.acquire(blocking=False)
        time.sleep(0.02)
        places.release()
        return done(step)

    steps = [step(name) for name in "abcdef"]
    assert len(run_in_order(steps, carry_out, MANY_ROWS + 1)) == 6


def test_nothing_that_waits_for_a_failed_step_starts():
    started = []

    def carry_out(step):
        started.append(step.name)
        raise InputError(step.name)

    with pytest.raises(InputError, match="first"):
        run_in_order([step("first"), step("second", ["first"])], carry_out)
    assert started == ["first"]
