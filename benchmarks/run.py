"""`make bench`: print each time beside its peer's. Name some benchmarks to run only those."""

import compileall
import sys
import warnings
from pathlib import Path

import analyses
import building
import commands
import conditions
import evaluator
import exporting
import loading
import publishing
import routing
import service
import shapes
import sweeps
from aieda_core import InputWarning
from measure import SHARED, Result

_ALL = (
    *(analyses.reading, analyses.timing, analyses.routing, analyses.signoff),
    *(evaluator.placement, evaluator.retiming, evaluator.resizing, evaluator.gradient, evaluator.optimising),
    *(exporting.exporting, exporting.export_memory, loading.loading, publishing.publishing),
    *(
        commands.large,
        commands.small,
        commands.plain,
        commands.threads,
        commands.tiled,
        commands.compiling,
        shapes.shapes,
    ),
    *(conditions.scenarios, conditions.dump),
    *(building.placing, building.placing_tiled, building.quality, building.factory),
    *(routing.detailed_routing, routing.detailed_routing_large, routing.foreseen_violations),
    *(service.service, sweeps.workers),
)
BENCHMARKS = {work.__name__: work for work in _ALL}


def main(names: list[str]) -> None:
    if unknown := set(names) - BENCHMARKS.keys():
        sys.exit(f"unknown benchmark {min(unknown)}; choose from {', '.join(BENCHMARKS)}")
    if not SHARED.is_dir():
        sys.exit(f"the reference designs are not in {SHARED}")
    for package in ("aieda_core", "flows", "tasks"):  # as pip does for a wheel
        compileall.compile_dir(Path(__file__).parents[1] / package, quiet=1)
    warnings.simplefilter("ignore", InputWarning)
    print(f"{'Work':56}{'Ours':>10}{'Peer':>27}{'Ratio':>8}{'Target':>8}{'Memory':>17}")
    for name in names or BENCHMARKS:
        for result in BENCHMARKS[name]():
            print(_line(result), flush=True)


def _line(result: Result) -> str:
    work, seconds, peer, peer_seconds, target, peak, peak_target = result
    ratio = seconds / peer_seconds
    line = f"{work:56}{seconds:8.3f} s{peer:>18}{peer_seconds:7.2f} s{ratio:8.3f}"
    line += f"{target:8.3f} {_verdict(ratio, target):6}" if target else " " * 15
    line += f"{peak / 1e9:7.2f} GB" if peak else ""
    return line + (f" of {peak_target / 1e9:g} {_verdict(peak, peak_target)}" if peak and peak_target else "")


def _verdict(value: float, target: float) -> str:
    return "met" if value <= target else "MISSED"


if __name__ == "__main__":
    main(sys.argv[1:])
