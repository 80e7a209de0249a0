"""The commands that simulate: plan, run, compare, sweep and resume."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from scenarios.errors import InputError
from simulator.cli.options import (
    BaselineOption,
    CaseArgument,
    PolicyOption,
    Product,
    QuietOption,
    Request,
    RunArgument,
    SourceOption,
    StudyOption,
    given,
    with_options,
)
from simulator.cli.stopping import working
from simulator.study.settings import Execution, Settings
from simulator.study.validation import validated

if TYPE_CHECKING:
    from simulator.report.terminal.progress import TerminalWatcher
    from simulator.study.study import Study

MOST_NOTES = 5


def prepared(request: Request, product: Product, watcher: "TerminalWatcher", baseline: str | None = None) -> "Study":
    """The study that a request asks for, with the default policies if it names none."""
    from simulator.report.formatting import command
    from simulator.study.launch import prepare

    policies = request.policies or product.default_policies
    study = prepare(request.case, policies, request.settings, product.catalog, request.source, baseline)
    many = f"{len(study.case_notes)} things were assumed or left out: {command('check', request.case)} lists them."
    for note in study.case_notes if len(study.case_notes) <= MOST_NOTES else [many]:
        watcher.mention(note)
    return study


@with_options(Settings, without=("days", "samples", "lookahead", "escape", "bid_paths"))
def plan(
    context: typer.Context,
    case: CaseArgument = None,
    policy: PolicyOption = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print one JSON object.")] = False,
    assess: Annotated[
        bool, typer.Option("--assess", help="Also find the commitment's welfare at the worst bids.")
    ] = False,
    source: SourceOption = None,
    study: StudyOption = None,
    quiet: QuietOption = False,
    **options: Any,
) -> None:
    """Make the first day-ahead plan alone.

    gridclock plan two-hours --policy box
    """
    request = Request.of(case, study, policy, source=source, **options)
    request.only_policy()
    from simulator.report.terminal.plan import show_plan
    from simulator.report.terminal.progress import TerminalWatcher
    from simulator.report.terminal.screen import console, say
    from simulator.study.planning import plan_first_day

    with working(watcher := TerminalWatcher(quiet)):
        asked = prepared(request, context.obj, watcher)
        watcher.show(f"planning {asked.case.name}", [asked.policies[0].label])
        worst = context.obj.assess(asked, watcher.noted) if assess else None
        result = worst.plan if worst else plan_first_day(asked, watcher.noted)
    if as_json:
        assessment = {"assessment": worst.to_dict()} if worst else {}
        print(json.dumps(result.to_dict() | assessment, allow_nan=False))
        return
    show_plan(screen := console(), result)
    if worst:
        screen.line()
        say(screen, str(worst), "bold")


@with_options(Settings, Execution)
def run(
    context: typer.Context,
    case: CaseArgument = None,
    policy: PolicyOption = None,
    source: SourceOption = None,
    study: StudyOption = None,
    quiet: Annotated[bool, typer.Option("--quiet", "-q", help="Show the totals alone.")] = False,
    **options: Any,
) -> None:
    """Run one policy, and show its first sample hour by hour.

    gridclock run two-hours --policy anticipative
    """
    request = Request.of(case, study, policy, source=source, **options)
    request.only_policy()
    from simulator.report.terminal.comparison import show_comparison
    from simulator.report.terminal.day import DayWatcher
    from simulator.report.terminal.screen import console
    from simulator.study.launch import start

    with working(watcher := DayWatcher(quiet)):
        result = start(prepared(request, context.obj, watcher), request.execution, watcher)
    show_comparison(console(), result)


@with_options(Settings, Execution)
def compare(
    context: typer.Context,
    case: CaseArgument = None,
    policy: PolicyOption = None,
    baseline: BaselineOption = None,
    source: SourceOption = None,
    study: StudyOption = None,
    quiet: QuietOption = False,
    **options: Any,
) -> None:
    """Compare policies on the same samples.

    Give --policy once for each. With none, a deterministic policy meets a robust one.

    gridclock compare four-bus -p deterministic -p box --days 2 --samples 5
    """
    request = Request.of(case, study, policy, baseline=baseline, source=source, **options)
    if request.vary:
        raise InputError("This study file has a [vary] table: run it with `gridclock sweep`.")
    from simulator.report.terminal.comparison import show_comparison
    from simulator.report.terminal.progress import TerminalWatcher
    from simulator.report.terminal.screen import console
    from simulator.study.launch import start

    with working(watcher := TerminalWatcher(quiet)):
        result = start(prepared(request, context.obj, watcher, request.baseline), request.execution, watcher)
    show_comparison(console(), result)


@with_options(Settings, Execution)
def sweep(
    context: typer.Context,
    case: CaseArgument = None,
    policy: PolicyOption = None,
    vary: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="A setting, an option or policy:option, with its values."),
    ] = None,
    baseline: BaselineOption = None,
    source: SourceOption = None,
    study: StudyOption = None,
    quiet: QuietOption = False,
    **options: Any,
) -> None:
    """Compare policies over several values of settings or options.

    Give --vary once for each. Every combination of their values is run.

    gridclock sweep four-bus -p box --vary width=0.2,0.4 --vary widen=false,true
    """
    request = Request.of(case, study, policy, baseline=baseline, source=source, **options)
    varied = request.vary | _varied(vary or [])
    from simulator.report.terminal.comparison import show_sweep
    from simulator.report.terminal.progress import TerminalWatcher
    from simulator.report.terminal.screen import console
    from simulator.study import sweeps

    with working(watcher := TerminalWatcher(quiet)):
        asked = prepared(request, context.obj, watcher, request.baseline)
        result = sweeps.start(asked, varied, request.execution, watcher)
    show_sweep(console(), result)


def _varied(items: list[str]) -> dict[str, list[Any]]:
    varied: dict[str, list[Any]] = {}
    for item in items:
        key, _, values = (part.strip() for part in item.partition("="))
        if not key or not all(map(str.strip, values.split(","))):
            raise InputError(f"--vary {item}: write a name and its values, such as width=0.1,0.3")
        if key in varied:
            raise InputError(f"--vary names {key} twice.")
        varied[key] = [value.strip() for value in values.split(",")]
    return varied


@with_options(Execution, without=("out",))
def resume(
    context: typer.Context,
    folder: RunArgument,
    policy: Annotated[
        list[str] | None,
        typer.Option("--policy", "-p", metavar="POLICY", help="Each policy of the run that is not built in."),
    ] = None,
    source: SourceOption = None,
    solver: Annotated[str | None, typer.Option(metavar="NAME", help="The run's solver, if it is not highs.")] = None,
    quiet: QuietOption = False,
    **options: Any,
) -> None:
    """Finish a run or a sweep from its last saved day."""
    execution = validated(Execution, given(options))
    from simulator.report.terminal.comparison import show_comparison, show_sweep
    from simulator.report.terminal.progress import TerminalWatcher
    from simulator.report.terminal.screen import console
    from simulator.study import sweeps
    from simulator.study.resuming import Trusted

    with working(watcher := TerminalWatcher(quiet)):
        result = sweeps.resume_any(
            folder, execution, context.obj.catalog, watcher, Trusted(policy or (), source, solver)
        )
    if isinstance(result, sweeps.Sweep):
        show_sweep(console(), result)
    else:
        show_comparison(console(), result)
