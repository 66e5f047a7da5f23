"""Print the scores of the reference models: `python benchmarks/models.py FOLDER`.

The folder keeps the layouts and the models, so a second call only trains again.
"""

import json
import sys
from pathlib import Path
from statistics import mean

from measure import SHARED, command_cost, path_file

_ROOT = Path(__file__).resolve().parents[1]
_KIT = SHARED / "platforms/nangate45"
_RTL = {
    **{path.stem: path for path in sorted((_ROOT / "aieda_core/example/rtl").glob("*.v"))},
    "mac": _ROOT / "examples/mac/mac.v",
    **{name: SHARED / "build/rtl" / name for name in ("gcd", "uart")},
}
_REAL = ("nangate45-gcd", "nangate45-aes", "sky130hd-gcd", "sky130hd-riscv32i", "asap7-gcd")
_SWEEP = f"""
output = "generated"
build = true
samples = 2
export = ["none"]
stage = ["place", "route"]
rc = {json.dumps(str(_KIT / "rcx_patterns.rules"))}
[parameters]
clock = "clk"
[grid.parameters]
core_utilization = {{ from = 0.3, to = 0.75 }}
aspect_ratio = {{ from = 0.6, to = 1.6 }}
pdn_pitch = {{ from = 8.0, to = 24.0 }}
clock_period = {{ from = 0.5, to = 1.0 }}
[designs]
"""


def make_datasets(folder: Path) -> None:
    kit = [str(_KIT / "Nangate*.lef"), str(_KIT / "nangate45_typ.lib.gz")]
    designs = "".join(f"{name} = {json.dumps([str(path), *kit])}\n" for name, path in _RTL.items())
    (folder / "sweep.toml").write_text(_SWEEP + designs)
    command_cost("sweep", folder / "sweep.toml", "--direct")
    for case in _REAL:
        command_cost("run", folder / case, "--paths", path_file(case), "--direct", "--export", "none")


def scores(folder: Path, measure: str, *words: object) -> tuple[float, float]:
    """Return the model's score and the baseline's, from `aieda train` with these arguments."""
    command_cost("train", *words, "--out", folder / "model")
    metrics = json.loads((folder / "model/metrics.json").read_text())
    return metrics["model"][measure], metrics["baseline"][measure]


def on_unseen_circuits(folder: Path, task: str, scale: float, unit: str) -> None:
    """Print the mean error over three trainings, each of which leaves out a third of the circuits."""
    thirds = [[f"--test={name}" for name in list(_RTL)[start::3]] for start in range(3)]
    errors = [scores(folder, "mean_error", task, folder / "generated", *tests) for tests in thirds]
    model, baseline = (scale * mean(values) for values in zip(*errors, strict=True))
    print(f"{task}, mean error on unseen circuits: {model:.3g} {unit}; baseline {baseline:.3g} {unit}", flush=True)


def generated_without_gcd(folder: Path) -> list[Path]:
    """Return the generated workspaces whose circuit is not among OpenROAD's layouts too."""
    return [path for path in sorted((folder / "generated").glob("*,*")) if not path.name.startswith("gcd,")]


def on_real_layouts(folder: Path, task: str) -> None:
    """Print R² on each of OpenROAD's layouts, after training on other circuits."""
    generated = generated_without_gcd(folder)
    for case in _REAL:
        others = [folder / other for other in _REAL if other.split("-")[1] != case.split("-")[1]]
        test = ("--test", folder / case)
        model, baseline = scores(folder, "r2", task, *generated, *test)
        untrained = scores(folder, "r2", task, *generated, *test, "--steps", 0)[0]
        real = scores(folder, "r2", task, *others, *test)[0]
        line = f"generated {model:.3f}, without the network {untrained:.3f}; real {real:.3f}; baseline {baseline:.3f}"
        print(f"{task}, R² on {case}: {line}", flush=True)


def ir_drop_on_real_layouts(folder: Path) -> None:
    generated = generated_without_gcd(folder)
    for case in _REAL[:2]:  # those of the generated layouts' kit
        model, baseline = scores(folder, "mean_error", "ir-drop", *generated, "--test", folder / case)
        print(f"ir-drop, mean error on {case}: {model * 1e3:.3g} mV; baseline {baseline * 1e3:.3g} mV", flush=True)


def main(folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    make_datasets(folder)
    on_unseen_circuits(folder, "slack", 1e12, "ps")
    on_unseen_circuits(folder, "ir-drop", 1e3, "mV")
    ir_drop_on_real_layouts(folder)
    for task in ("net-delay", "congestion"):
        on_real_layouts(folder, task)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]))
