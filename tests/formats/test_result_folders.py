"""The result folders of OpenROAD-flow-scripts and LibreLane, laid out here with the example's files."""

import gzip
import json
import shutil
import subprocess

import polars as pl
import pytest

from aieda_core import InputError, Workspace
from aieda_core.base.errors import collect_warnings
from aieda_core.formats.kinds import Kind
from aieda_core.formats.rc_commands import included_files
from aieda_core.formats.rc_file import read_rc_file
from aieda_core.formats.results.expansion import result_corners, with_results_expanded
from aieda_core.formats.results.makefile import Makefile
from support.designs import aieda
from support.needs import require_program

PLATFORM = """export TECH_LEF = $(PLATFORM_DIR)/lef/tech.lef
export SC_LEF ?= $(PLATFORM_DIR)/lef/cells.lef
export CORNER ?= BC
BC_LIBS = $(PLATFORM_DIR)/lib/fast.lib
TC_LIBS = $(PLATFORM_DIR)/lib/typical.lib
export LIB_FILES = $($(CORNER)_LIBS) \\
                   $(ADDITIONAL_LIBS)
export MIN_ROUTING_LAYER ?= metal1
export MAX_ROUTING_LAYER ?= metal2
export NOW := $(shell touch ran)
"""


def lay_out(folder, example, files):
    """Each value is a file of the example, or else the text."""
    for name, content in files.items():
        (path := folder / name).parent.mkdir(parents=True, exist_ok=True)
        data = (example / content).read_bytes() if content.endswith((".gz", ".lef", ".lib", ".sdc")) else None
        path.write_bytes(gzip.decompress(data) if content.endswith(".gz") else data or content.encode())
    return folder


def found(folder, *paths, stage=None, without=()):
    files = with_results_expanded([folder / path for path in paths], stage, without)
    return sorted(file.relative_to(folder).as_posix() for file in files)


@pytest.fixture
def flow(example, tmp_path):
    results = {"1_synth.v": "mac_route.v.gz", "1_synth.sdc": "mac.sdc", "2_floorplan.odb": "-", "4_cts.sdc": "mac.sdc"}
    results |= {"3_place.def": "mac_place.def.gz", "6_final.def": "mac_route.def.gz", "6_final.v": "mac_route.v.gz"}
    files = {
        **{f"results/p/nick/base/{name}": content for name, content in results.items()},
        "results/p/nick/base/6_final.sdc": "mac.sdc",
        "platforms/p/config.mk": PLATFORM,
        "platforms/p/setRC.tcl": "set_wire_rc -signal -resistance 1e-3 -capacitance 1e-4\n",
        "platforms/p/lef/tech.lef": "tech.lef",
        **{f"platforms/p/lef/{name}.lef": "cells.lef" for name in ("cells", "unused")},
        **{f"platforms/p/lib/{name}.lib": "cells.lib" for name in ("fast", "typical")},
        "designs/p/mac/config.mk": "export DESIGN_NAME = mac\nexport DESIGN_NICKNAME = nick\nexport CORNER = TC\n",
        "designs/p/other/config.mk": "export DESIGN_NAME = other\n",
    }
    return lay_out(tmp_path / "my flow", example, files)


def test_an_openroad_folder_runs_as_it_is(flow, tmp_path):
    assert (
        aieda("run", tmp_path / "ws", flow / "results/p/nick", "--direct", "--export", "none", "--max-layer", "metal3")
        == 0
    )
    manifest = Workspace(tmp_path / "ws").manifest("route")
    assert (manifest["settings"]["min_layer"], manifest["settings"]["max_layer"]) == ("metal1", "metal3")
    names = {"6_final.def", "6_final.v", "6_final.sdc", "tech.lef", "cells.lef", "typical.lib", "setRC.tcl"}
    assert {file["name"] for file in manifest["inputs"]} == names
    assert not list(tmp_path.rglob("ran"))


def test_openroads_earlier_design_stages(flow):
    def own(stage):
        return [name.rpartition("/")[2] for name in found(flow, "results/p/nick/base", stage=stage) if "base" in name]

    assert own("place") == ["1_synth.sdc", "3_place.def"]
    assert own("synthesis") == ["1_synth.sdc", "1_synth.v"]
    for stage, cause in (
        ("floorplan", "make 2_floorplan.odb.def"),
        ("CTS", "did not get so far"),
        ("filler", "choose from"),
    ):
        with pytest.raises(InputError, match=cause):
            own(stage)


def test_openroads_libraries_come_from_the_best_source_that_there_is(flow, example):
    def libraries(*more, without=()):
        files = found(flow, "results/p/nick/base", *more, without=without)
        return [name for name in files if name.endswith((".lib", ".lef"))]

    lefs = ["platforms/p/lef/cells.lef", "platforms/p/lef/tech.lef"]
    assert libraries("platforms/p/lib/fast.lib") == [*lefs, "platforms/p/lib/fast.lib"]
    lay_out(flow, example, {f"objects/p/nick/base/lib/{name}.lib": "cells.lib" for name in ("fast", "merged")})
    assert libraries() == ["objects/p/nick/base/lib/fast.lib", *lefs]
    shutil.rmtree(flow / "objects")
    config = {"designs/p/nick/config.mk": "DESIGN_NAME = nick\nBLOCKS = ram\n"}
    lay_out(flow, example, config | {f"results/p/nick_ram/base/ram{end}": "-" for end in (".lef", "_typ.lib")})
    blocks = ["results/p/nick_ram/base/ram.lef", "results/p/nick_ram/base/ram_typ.lib"]
    assert libraries() == [*lefs, "platforms/p/lib/fast.lib", *blocks]
    (flow / "platforms/p/lib/fast.lib").unlink()
    with pytest.raises(InputError, match="name the Liberty files"):
        libraries()
    assert libraries(without=[Kind.LIBERTY]) == [*lefs, blocks[0]]
    (flow / "platforms/p/config.mk").unlink()
    with pytest.raises(InputError, match="have the same cells"):
        libraries()
    (flow / "platforms/p/lef/unused.lef").unlink()
    assert libraries() == [*lefs, "platforms/p/lib/typical.lib"]
    shutil.rmtree(flow / "platforms")
    with pytest.raises(InputError, match="name the LEF files"):
        libraries()


def test_openroads_synthesis_prefers_the_evaluated_sdc(flow, example):
    base = flow / "results/p/nick/base"
    (base / "1_synth.v").unlink()
    lay_out(base, example, {"1_synth.odb": "-"})
    with pytest.raises(InputError, match=r"make 1_synth\.odb\.v"):
        found(base, ".", stage="synthesis")
    for netlist in ("1_2_yosys.v", "1_synth.odb.v"):
        lay_out(base, example, {netlist: "mac_route.v.gz", "1_2_yosys.sdc": "mac.sdc"})
        files = with_results_expanded([base], "synthesis")
        assert {file.name for file in files if file.parent == base} == {netlist, "1_synth.sdc"}


def test_openroads_generated_memories_and_chosen_rc_file(flow, example):
    views = {f"results/p/nick/base/memories/ram{end}": "-" for end in (".lef", ".lib", "_pre_layout.lib")}
    config = {"platforms/p/config.mk": PLATFORM + "export LAYER_PARASITICS_FILE ?= $(PLATFORM_DIR)/back.tcl\n"}
    lay_out(flow, example, views | config | {"platforms/p/back.tcl": "set_wire_rc -layer metal2"})
    names = {name.rpartition("/")[2] for name in found(flow, "results/p/nick")}
    assert names >= {"ram.lef", "ram.lib", "back.tcl"} and not names & {"ram_pre_layout.lib", "setRC.tcl"}


def test_a_resumed_librelane_run_gives_its_latest_finished_step(example, tmp_path):
    steps = {f"{number}-openroad-detailedplacement/mac.def": "-" for number in (34, 98, 100)}
    stopped = {"101-openroad-detailedplacement/config.json": "{}", "34-openroad-detailedplacement/mac.sdc": "-"}
    lay_out(tmp_path, example, steps | stopped | {"resolved.json": '{"DESIGN_NAME": "mac"}'})
    assert found(tmp_path, ".", stage="place") == ["100-openroad-detailedplacement/mac.def"]


def test_a_folder_with_its_own_libraries_is_a_plain_one(example, tmp_path):
    lay_out(tmp_path, example, {"copy/6_final.def": "mac_route.def.gz", "copy/tech.lef": "tech.lef"})
    assert found(tmp_path, "copy") == ["copy"]


MAKEFILE = r"""
KINDS ?= RVT LVT # the first is the main one
TEMPLATE = lib/a_XVT.lib \
	lib/b_XVT.lib
export LIST = $(if $(strip $(KINDS)), $(KINDS), RVT)
TAG = $(strip $(patsubst %VT, %, $(word 1, $(LIST))))
A ?= $(subst X,$(TAG),$(TEMPLATE))
$(foreach kind,$(wordlist 2, $(words $(LIST)), $(LIST)),\
  $(eval OTHER = $(strip $(patsubst %VT, %, $(kind)))) \
  $(eval A += $(subst X,$(OTHER),$(TEMPLATE))) \
)
ifeq ($(MODEL),)
  MODEL = one
else ifeq ($(MODEL),x)
  MODEL = two
else
  ifdef KINDS
    MODEL = three
  endif
endif
ifneq "$(GIVEN)" "yes"
  MODEL += wrong
endif
GIVEN = no
EARLY := ${LATE} $(GIVEN)
LATE = late
define UNUSED
LATE = wrong
endef
one_FILES = $(addprefix p/,$(addsuffix .lef,$(notdir $(sort $(wildcard *.mk)))))
B = $($(MODEL)_FILES) $(EARLY) $(LATE) $(filter-out %b_RVT.lib,$(filter lib/%,$(A))) $(dir a/b) $(findstring at,$(LATE))
-include missing.mk
include more.mk
"""


@pytest.mark.parametrize("start", ["", "MODEL = x\nKINDS = SLVT", "MODEL = y\nKINDS ="])
def test_variables_are_those_of_gnu_make(tmp_path, start):
    require_program("make")
    (tmp_path / "config.mk").write_text(start + MAKEFILE)
    (tmp_path / "more.mk").write_text("B += $(MODEL) $(firstword $(KINDS))\n")
    (tmp_path / "Makefile").write_text("include config.mk\nall:\n\t@echo $(A) $(B)\n")
    done = subprocess.run(["make", "-s", "GIVEN=yes"], cwd=tmp_path, capture_output=True, text=True, check=True)
    ours = Makefile(tmp_path, {"GIVEN": "yes"})
    ours.read(tmp_path / "config.mk")
    assert ours.words("A") + ours.words("B") == done.stdout.split()


@pytest.mark.parametrize("text", ["A = $(A) x", "include config.mk", "endif", "A = $(word x,y)", "ifeq (a)"])
def test_a_broken_makefile_is_bad_input(tmp_path, text):
    (tmp_path / "config.mk").write_text(text)
    with pytest.raises(InputError, match=r"config\.mk"):
        (makefile := Makefile(tmp_path, {})).read(tmp_path / "config.mk")
        makefile.words("A")


def test_the_flows_extraction_rules_come_before_its_script(flow, example):
    rules = "Extraction Rules for OpenRCX\n"
    lay_out(flow, example, {"platforms/p/rcx_patterns.rules": rules})
    assert "platforms/p/rcx_patterns.rules" in found(flow, "results/p/nick")
    configuration = PLATFORM + "RCX_RULES = $(PLATFORM_DIR)/rcx/typ.rules\n"
    lay_out(flow, example, {"platforms/p/rcx/typ.rules": rules, "platforms/p/config.mk": configuration})
    assert "platforms/p/rcx/typ.rules" in found(flow, "results/p/nick")
    assert included_files(flow / "platforms/p/rcx/typ.rules") == [flow / "platforms/p/setRC.tcl"]


def test_an_openroad_folders_corners_are_offered_and_taken(flow, example, tmp_path, capsys):
    corners = "CORNERS = BC TC\nBC_LIB_FILES = $(BC_LIBS)\nTC_LIB_FILES = $(TC_LIBS)\n"
    lay_out(flow, example, {"platforms/p/config.mk": PLATFORM + corners})
    words = ("run", tmp_path / "ws", flow / "results/p/nick", "--direct", "--export", "none", "--patch-size", 200)
    assert aieda(*words) == 0 and Workspace(tmp_path / "ws").scenarios("route") == []
    assert "2 corners (BC, TC); --scenario all" in " ".join("".join(capsys.readouterr()).split())
    assert aieda(*words, "--scenario", "all") == 0
    for name, library in {"BC": "fast.lib", "TC": "typical.lib"}.items():
        inputs = Workspace(tmp_path / "ws").manifest(scenario=name)["inputs"]
        assert [file["name"] for file in inputs if file["kind"] == "liberty"] == [library]


def test_a_librelane_corner_has_its_own_library_spef_and_rules(example, tmp_path):
    variables = {"DESIGN_NAME": "mac", "DEFAULT_CORNER": "nom_tt", "STA_CORNERS": ["nom_tt", "max_ss"]}
    variables["LIB"] = {"*_ss": ["ss.lib"], "*_tt": ["tt.lib"]}
    variables["RCX_RULESETS"] = {"nom_*": "left_behind.rules", "max_*": "max.rules"}
    names = ["ss.lib", "tt.lib", "max.rules", "final/def/mac.def", "final/spef/max/mac.max.spef"]
    lay_out(tmp_path, example, dict.fromkeys(names, "-") | {"resolved.json": json.dumps(variables)})
    corners = result_corners([tmp_path], None)
    assert {name: [file.name for files in own.values() for file in files] for name, own in corners.items()} == {
        "nom_tt": ["tt.lib"],
        "max_ss": ["ss.lib", "mac.max.spef", "max.rules"],
    }


def test_a_librelane_run_from_another_machine(example, tmp_path, monkeypatch):
    variables = {
        "DESIGN_NAME": "mac",
        "DESIGN_DIR": "/elsewhere/mac",
        "PDK_ROOT": "/elsewhere/pdks",
        "DEFAULT_CORNER": "nom_tt",
        "TECH_LEFS": {"nom_*": "/elsewhere/pdks/nom.tlef", "max_*": "/elsewhere/pdks/max.tlef"},
        "CELL_LEFS": ["/elsewhere/pdks/cells.lef"],
        "LIB": {"*_ss": ["/elsewhere/pdks/ss.lib"], "*_tt": ["/elsewhere/pdks/tt.lib"]},
        "EXTRA_LEFS": None,
        "MACROS": {"ram": {"lef": ["/elsewhere/mac/ram.lef"], "lib": {"*": ["/elsewhere/mac/ram.lib"]}}},
    }
    libraries = ["mac/ram.lef", "mac/ram.lib", "pdk/cells.lef", "pdk/nom.tlef", "pdk/tt.lib"]
    views = ("def/mac.def", "nl/mac.nl.v", "sdc/mac.sdc", "spef/nom/mac.nom.spef", "sdf/nom_tt/mac__nom_tt.sdf")
    final = [f"mac/runs/one/final/{name}" for name in views]
    placed = [f"mac/runs/one/33-openroad-detailedplacement/mac.{suffix}" for suffix in ("def", "nl.v", "sdc")]
    unused = ["mac/runs/one/final/spef/max/mac.max.spef", "mac/runs/one/final/pnl/mac.pnl.v", "pdk/ss.lib"]
    files = dict.fromkeys([*libraries, *final, *placed, *unused], "-")
    lay_out(
        tmp_path, example, files | {f"mac/runs/{tag}/resolved.json": json.dumps(variables) for tag in ("one", "two")}
    )
    monkeypatch.delenv("PDK_ROOT", raising=False)
    with pytest.raises(InputError, match="set PDK_ROOT"):
        found(tmp_path, "mac/runs/one")
    monkeypatch.setenv("PDK_ROOT", str(tmp_path / "pdk"))
    for folder in ("mac", "mac/runs/one", "mac/runs/one/final"):
        assert found(tmp_path, folder) == sorted(libraries + final)
    assert found(tmp_path, "mac/runs/one", stage="place") == sorted(libraries + placed)
    with pytest.raises(InputError, match="did not get so far"):
        found(tmp_path, "mac/runs/two")
    with pytest.raises(InputError, match="aieda sweep"):
        found(tmp_path, "mac/runs/one", "mac/runs/two")


@pytest.mark.slow
def test_a_sweep_takes_the_flows_routing_layers_too(flow, tmp_path):
    (sweep := tmp_path / "sweep.toml").write_text(
        "output = 'out'\nexport = []\n[designs]\nmac = 'my flow/results/p/nick'\n"
    )
    assert aieda("sweep", sweep, "--direct") == 0
    (manifest,) = (tmp_path / "out").glob("*/output/iEDA/data/tables/route/manifest.json")
    assert json.loads(manifest.read_text())["settings"]["max_layer"] == "metal2"


SCRIPTED_RC = r"""set_layer_rc -layer metal2 -resistance 4e-4 -capacitance 1.5e-4
regexp {(\d+)} $::env(METAL_OPTION) metals
if {$metals == 5} {
  if {$::env(CORNER) eq "TC"} {set cut 4} else {set cut 16}
  foreach via {cut2 cut3} {set_layer_rc -via $via -resistance [expr {$cut * 1e-3}]}
  set technology [ord::get_db_tech]
  foreach via [$technology getVias] {$via setResistance $cut}
  set_wire_rc -signal -layer metal2
} else {
  set_wire_rc -signal -layer metal1
}
"""


def test_an_rc_script_is_run_with_its_platforms_variables(flow, example):
    lay_out(
        flow,
        example,
        {"platforms/p/setRC.tcl": SCRIPTED_RC, "platforms/p/config.mk": PLATFORM + "METAL_OPTION = 5LM {"},
    )
    path, libraries = flow / "platforms/p/setRC.tcl", pl.DataFrame({"resistance_unit": 1e3, "capacitance_unit": 1e-12})
    with collect_warnings() as warnings:
        default, typical = read_rc_file(path, libraries), read_rc_file(path, libraries, ["CORNER=TC"])
    assert default.cuts == {"cut2": 16, "cut3": 16} and typical.cuts == {"cut2": 4, "cut3": 4}
    assert default.wires["signal", "h", "resistance"] == ["metal2"]
    assert "CORNER=BC" in warnings[0] and "setRC.tcl:6: 'ord::get_db_tech' is ignored" in warnings[1]
    assert aieda("run", flow / "ws", flow / "results/p/nick", "--direct", "--export", "none") == 0
    manifest = Workspace(flow / "ws").manifest("route")
    assert "CORNER=TC" in manifest["settings"]["sdc_env"]  # the design's, and not the platform's
    assert not any("defaults" in warning for warning in manifest["warnings"])
