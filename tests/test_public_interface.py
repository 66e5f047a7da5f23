"""What has been released stays as it is. Additions pass.

Each line of `data/public_interface.txt` is a subject and the facts about it that users rely on. Before a release,
`python tests/test_public_interface.py` adds the new ones; it never takes one away.
"""

import dis
import inspect
import re
from collections import defaultdict
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Literal, get_args, get_origin

import polars as pl
import pytest

from aieda_core import Evaluator, Settings
from aieda_core.build import STEPS, BuildParameters
from aieda_core.datasets.graphs import TimingGraph
from aieda_core.datasets.publishing.runs import RUNS_TABLE
from aieda_core.datasets.timing_graph import ArcTables
from aieda_core.editing.history import Trial
from aieda_core.steps.registry import CATALOG
from aieda_core.tables.sweep import INDEX
from aieda_core.workspace.config_files import ConfigFiles
from aieda_core.workspace.folders import Folders
from support.needs import require

RECORD = Path(__file__).parent / "data/public_interface.txt"
FLOWS = {
    "build": "build_flow",
    "design": "design_flow",
    "engines": "engine_flow",
    "sweep": "sweep_flow",
    "watch": "watch_flow",
}
# Within a user's reach, but not in the docs.
INTERNAL = {
    "Design": ("rc", "spef"),
    "ConfigFiles": ("add_missing", "update_tool_files"),
    "Grid": (
        "areas",
        "bin_ranges",
        "count_boxes",
        "count_points",
        "count_ranges",
        "coverage",
        "frame",
        "gathered",
        "sum_points",
    ),
    "Settings": ("model_config",),
    "Trial": ("is_kept",),
}


def call_facts(function):
    """A new argument changes none of them, unless it is required or moves another."""
    parameters = [each for each in inspect.signature(function).parameters.values() if each.name not in ("self", "cls")]
    required = []
    for place, each in enumerate(parameters):
        if each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            yield f"*{each.name} from {place}" if each.kind == each.VAR_POSITIONAL else "**"
            continue
        if each.default is each.empty:
            required.append(each.name)
        else:
            yield f"{each.name}={each.default!r}"
        if each.kind != each.KEYWORD_ONLY:
            yield f"{each.name} at {place}"
        if each.kind != each.POSITIONAL_ONLY:
            yield f"{each.name} by name"
        yield from (f"{each.name} may be {choice}" for choice in choices(each.annotation))
    yield f"requires ({', '.join(required)})"


def choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    return [choice for part in get_args(annotation) for choice in choices(part)]


def is_ours(thing):
    return str(getattr(thing, "__module__", "")).startswith("aieda_")


def function_facts(name, function):
    result = inspect.signature(function).return_annotation
    yield name, call_facts(function)
    if isinstance(result, type):
        yield name, [f"returns {result.__name__}"]
        if issubclass(result, tuple):
            yield from tuple_facts(result)


def tuple_facts(kind):
    """Users may unpack it, so it cannot grow."""
    yield kind.__name__, [f"is ({', '.join(kind._fields)})"]
    yield from member_facts(kind.__name__, kind)
    for part in kind.__annotations__.values():
        if hasattr(part, "_fields"):
            yield from tuple_facts(part)


def member_facts(name, kind):
    members = set()
    for base in filter(is_ours, kind.__mro__):
        members |= {*vars(base), *assigned_attributes(base.__init__)}
    for member in sorted(members - {*getattr(kind, "_fields", ()), *INTERNAL.get(kind.__name__, ())}):
        if member in ("__getitem__", "__iter__", "__len__") or not member.startswith("_"):
            if not member.startswith("_") and inspect.isroutine(value := getattr(kind, member, None)):
                yield from function_facts(f"{name}.{member}", value)
            else:
                yield name, [f"has {member}"]


def assigned_attributes(function):
    steps = dis.get_instructions(function) if is_ours(function) else ()
    return [step.argval for step in steps if step.opname == "STORE_ATTR"]


def package_facts(package):
    for short in package.__all__:
        name, thing = f"{package.__name__}.{short}", getattr(package, short)
        if not isinstance(thing, type):
            yield from function_facts(name, thing)
            continue
        yield name, [f"is a {base.__name__}" for base in thing.__bases__ if not is_ours(base) and base is not object]
        yield from member_facts(name, thing)
        if is_ours(thing.__init__) and short != "Design":  # only `load_design` makes one
            yield name, call_facts(thing.__init__)


def library():
    yield from package_facts(import_module("aieda_core"))
    yield "aieda_core.Evaluator.MODELS", Evaluator.MODELS
    yield "aieda_core.Evaluator.MAPS", Evaluator.MAPS
    yield "aieda_core.Settings", call_facts(Settings)
    yield from member_facts("Trial", Trial)
    yield "TimingGraph", [f"has {name}" for name in TimingGraph.__annotations__]
    yield from tuple_facts(ArcTables)
    config = ConfigFiles(Folders(Path()))
    for name, part in (("config", config), ("config.ieda", config.ieda), ("config.flow", config.flow)):
        yield from member_facts(f"aieda_core.Workspace.{name}", type(part))


def learning():
    yield from package_facts(import_module("aieda_core.learn"))


def commands():
    from aieda_flows.cli import app

    for name in (name for name in app if not name.startswith("-")):
        facts, required = [], []
        for argument in app[name].assemble_argument_collection():
            if argument.children and argument.name == "*":
                continue
            field = argument.field_info
            words = [word for word in argument.names if word.startswith("-")] if not field.is_positional_only else []
            title = words[0] if words else f"argument {argument.index}"
            facts += [*words, *(f"{title} may be {choice}" for choice in choices(argument.hint))]
            if field.kind == field.VAR_POSITIONAL:
                facts.append(f"any number from {title}")
            elif field.default is field.empty:
                required.append(title)
            else:
                facts.append(f"{title}={field.default!r}")
        yield f"aieda {name}", [*facts, f"requires ({', '.join(required)})"]


def flows():
    for module, name in FLOWS.items():
        flow = getattr(import_module(f"aieda_flows.{module}"), name)
        yield f"aieda_flows.{module}.{name}", [f"is called {flow.name}"]
        yield from function_facts(f"aieda_flows.{module}.{name}", flow.fn)


def builds():
    yield "steps", STEPS
    yield "parameters", call_facts(BuildParameters)


def tables():
    for table in (*CATALOG.values(), INDEX, RUNS_TABLE):
        for column in table.columns:
            if isinstance(column.dtype, pl.Enum):  # the array loaders give a choice as its place
                yield table.name, [f"{column.name} {at} {name}" for at, name in enumerate(column.dtype.categories)]
            elif fields := getattr(getattr(column.dtype, "inner", None), "fields", None):  # more may be added
                yield table.name, [f"{column.name} has {field.name} {field.dtype}" for field in fields]
            else:
                yield table.name, [f"{column.name} {column.dtype} {column.unit}".strip()]


PARTS = {part.__name__: part for part in (library, learning, commands, flows, builds, tables)}


def present(part):
    return [(f"{part} {subject}", fact) for subject, facts in PARTS[part]() for fact in facts]


def recorded():
    lines = (re.split(r": | \| ", line) for line in RECORD.read_text(encoding="utf-8").splitlines())
    return [(subject, fact) for subject, *facts in lines for fact in facts]


@pytest.mark.parametrize("part", PARTS)
def test_nothing_that_was_released_is_removed_or_changed(part):
    if part == "learning":
        require(find_spec("torch_geometric"), "the learn extra")
    promised = {(subject, fact) for subject, fact in recorded() if subject.startswith(f"{part} ")}
    assert promised
    assert sorted(promised - set(present(part))) == []


def public_callables(package):
    """Yield the name, the docstring and the function of each public function, class and method."""
    for name in package.__all__:
        thing = getattr(package, name)
        if not isinstance(thing, type):
            yield name, thing.__doc__, thing
            continue
        maker = thing.__init__ if is_ours(thing.__init__) and name != "Design" else lambda: None
        yield name, f"{thing.__doc__} {maker.__doc__}", maker
        for member, method in inspect.getmembers(thing, inspect.isroutine):
            if not member.startswith("_") and is_ours(method):
                yield f"{name}.{member}", method.__doc__, method


@pytest.mark.parametrize("package", ["aieda_core", "aieda_core.learn"])
def test_every_public_docstring_gives_its_arguments_and_an_example(package):
    require(package == "aieda_core" or find_spec("torch_geometric"), "the learn extra")
    lacking = []
    for name, text, function in public_callables(import_module(package)):
        wanted = [f" {each}: " for each in inspect.signature(function).parameters if each != "self"]
        lacking += [(name, part) for part in (*wanted, ">>> ") if part not in (text or "")]
    assert lacking == []


@pytest.mark.parametrize(
    ("later", "is_compatible"),
    [
        (lambda a, b=1, new=0, *, c=2, other=3: None, True),
        (lambda a, b=1, c=2: None, True),
        (lambda a, b=1: None, False),
        (lambda a, b=2, *, c=2: None, False),
        (lambda x, b=1, *, c=2: None, False),
        (lambda a, new=0, b=1, *, c=2: None, False),
        (lambda a, b=1, *, c=2, new: None, False),
        (lambda a, /, b=1, *, c=2: None, False),
        (lambda a, *, b=1, c=2: None, False),
    ],
)
def test_the_facts_tell_an_addition_from_a_change(later, is_compatible):
    assert (set(call_facts(lambda a, b=1, *, c=2: None)) <= set(call_facts(later))) == is_compatible


if __name__ == "__main__":
    subjects = defaultdict(list)
    for subject, fact in dict.fromkeys([*recorded(), *(pair for part in PARTS for pair in present(part))]):
        subjects[subject].append(fact)
    RECORD.write_text("".join(f"{name}: {' | '.join(facts)}\n" for name, facts in subjects.items()), encoding="utf-8")
