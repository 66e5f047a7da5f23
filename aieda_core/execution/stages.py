"""The stages in order. Prefect's tasks and the direct run both call these."""

import errno
from collections.abc import Sequence
from dataclasses import replace

from aieda_core.formats import POST_ROUTE_KINDS, Kind
from aieda_core.pipeline import Declaration, DiskStore, Executor, Graph, Outcome, Step, StepCache
from aieda_core.report import SCENARIO_FIGURES, measure, tables_of
from aieda_core.steps import BEFORE_ROUTING, PROPAGATED_CLOCKS, WORKSPACE, graph_with
from aieda_core.tables.store import scan_table
from aieda_core.workspace import (
    ROUTE,
    Output,
    Planner,
    Request,
    Run,
    design_name,
    exclusive,
    manifest,
    publish,
    remember,
    stage_order,
    with_plugin_tables,
    withdraw,
    withdraw_stale_pictures,
)

TABLE_STAGES, OUTPUT_STAGES = ("features", "vectorize", "graph"), ("export", "report")


def run_directly(request: Request) -> Run:
    with exclusive(request.folders):
        run, graph = start(request), graph_with(request.plugins)
        # In one go, so that no core waits for a stage's last step.
        run = _with_scenarios([step for stage in TABLE_STAGES for step in graph.stages[stage]], graph, run)
        for stage in OUTPUT_STAGES:
            run = run_stage(stage, run)
        return run


def start(request: Request) -> Run:
    """Run the parse stage, and settle the design stage, which may depend on what is parsed."""
    planner, graph = Planner(request), graph_with(request.plugins)
    stated = planner.stated_stage
    first = _run_steps([graph.writer["libraries"], graph.writer["design"]], graph, planner.plan(stated))
    inferred = scan_table(first.tables["design"].path).select("inferred_stage").collect().item()
    run, order = replace(first, outcomes=()) if stated else planner.plan(inferred), stage_order(request.folders)
    is_early = inferred == ROUTE and order.index(run.design_stage) < order.index(ROUTE)
    run = _with_scenarios(graph.stages["parse"], graph, _before_routing(run) if is_early else run)
    first_outcomes = {outcome.key: outcome for outcome in first.outcomes}
    return replace(run, outcomes=tuple(first_outcomes.get(outcome.key, outcome) for outcome in run.outcomes))


def _before_routing(run: Run) -> Run:
    """Leave out the files that came with a routed DEF, since they describe its wires."""
    left_out = [kind for kind in POST_ROUTE_KINDS if kind in run.inputs]
    notes = (f"the {kind.label} is ignored at {run.design_stage}, as it describes the routed DEF" for kind in left_out)
    return replace(
        run,
        before_routing=True,
        scenarios={name: _before_routing(each) for name, each in run.scenarios.items()},
        inputs={kind: files for kind, files in run.inputs.items() if kind not in left_out},
        digests={kind: files for kind, files in run.digests.items() if kind not in left_out},
        given={kind: files for kind, files in run.given.items() if kind not in left_out},
        notes=(*run.notes, *notes),
    )


def run_stage(stage: str, run: Run) -> Run:
    graph = graph_with(run.plugins)
    if stage == "export":  # every input has proved good by now, and nothing has been replaced yet
        remember(run, design_name(run))
        scenarios = {name: _with_figures(with_plugin_tables(each, graph)) for name, each in run.scenarios.items()}
        run = replace(with_plugin_tables(run, graph), scenarios=scenarios)
    run = _with_scenarios(graph.stages[stage], graph, run)
    if stage == "report":
        withdraw_stale_pictures(run.folders)
        _withdraw_dropped_scenarios(graph, run)
        for no_room in filter(None, (each.no_room for each in (run, *run.scenarios.values()))):
            raise OSError(errno.ENOSPC, no_room, str(run.folders.root))
    return run


def _with_scenarios(declared: Sequence[Declaration], graph: Graph, run: Run) -> Run:
    """Run steps for the design stage and for each scenario. The cache finds what they have in common."""
    if any(isinstance(step, Output) for step in declared):  # a manifest names only scenarios that are published
        own = [step for step in declared if not isinstance(step, Output) or step.for_scenarios]
        scenarios = {name: _run_steps(own, graph, each) for name, each in run.scenarios.items()}
        return _run_steps(declared, graph, replace(run, scenarios=scenarios))
    run = _run_steps(declared, graph, run)
    scenarios = {}
    for name, each in run.scenarios.items():
        shared = _layout_outcomes(declared, graph, run, each)
        rest = [step for step in declared if step.name not in {outcome.name for outcome in shared}]
        scenarios[name] = _run_steps(rest, graph, replace(each, outcomes=(*each.outcomes, *shared)))
    return replace(run, scenarios=scenarios)


def _layout_outcomes(declared: Sequence[Declaration], graph: Graph, run: Run, scenario: Run) -> list[Outcome]:
    """Return the results that use the layout alone. They hold even if the scenario's library has another order."""
    design, differ = (
        graph.writer["design"],
        {kind for kind in Kind if run.digests.get(kind) != scenario.digests.get(kind)},
    )
    layout = [table.name for table in design.writes if table.name not in ("cells", "cell_pins")]
    if any(name not in scenario.tables or scenario.tables[name].digest != run.tables[name].digest for name in layout):
        return []
    own = {table.name for step in graph.writer.values() if differ.intersection(step.files) for table in step.writes}
    own = graph.following(own, without=design)
    shared = {step.name for step in declared if own.isdisjoint(table.name for table in step.writes)}
    return [outcome for outcome in run.outcomes if outcome.name in shared]


def _with_figures(run: Run) -> Run:
    figures = measure(tables_of(run), manifest(run))
    return replace(run, figures={name: figures[name] for name in SCENARIO_FIGURES if name in figures})


def _withdraw_dropped_scenarios(graph: Graph, run: Run) -> None:
    outputs = [step for step in graph.steps.values() if isinstance(step, Output) and step.for_scenarios]
    for name in set(run.folders.stored_scenarios()) - run.scenarios.keys():
        withdraw(outputs[::-1], replace(run, folders=replace(run.folders, scenario=name)))


def _run_steps(declared: Sequence[Declaration], graph: Graph, run: Run) -> Run:
    store = DiskStore(StepCache.of(run.folders.cache), run.digests, run.tables)
    derived = {BEFORE_ROUTING: run.before_routing, WORKSPACE: ascii(str(run.folders.root.resolve()))}
    derived[PROPAGATED_CLOCKS] = run.provenance.has_clock_tree
    executor = Executor(graph, store, run.inputs, run.settings.model_dump() | derived)
    executor.left_out |= graph.steps.keys() - {step.name for step in declared}
    outcomes = executor.run([step for step in declared if isinstance(step, Step)])
    run, outputs = (
        replace(run, outcomes=(*run.outcomes, *outcomes)),
        [step for step in declared if isinstance(step, Output)],
    )
    return publish(outputs, executor, store, run) if outputs else run
