"""The command that tests whether a policy looks ahead."""

from typing import Annotated, Any

import typer

from gridclock.cli.options import (
    CaseArgument,
    PolicyOption,
    QuietOption,
    Request,
    SourceOption,
    StudyOption,
    with_options,
)
from gridclock.cli.simulate import prepared
from gridclock.cli.stopping import working
from gridclock.studies.settings import Settings
from scenarios.errors import InputError


@with_options(Settings, without=("samples", "split_days", "market"))
def audit(
    case: CaseArgument = None,
    policy: PolicyOption = None,
    cuts: Annotated[int, typer.Option(metavar="N", help="Pairs of futures to try. Default: 5.")] = 5,
    source: SourceOption = None,
    study: StudyOption = None,
    quiet: QuietOption = False,
    **options: Any,
) -> None:
    """Check that a policy uses nothing that is not yet revealed.

    It runs pairs of futures that agree up to an event and differ after it. Exit status 1 means that a decision
    up to that event differed.

    gridclock audit four-bus --policy box
    """
    request = Request.of(case, study, policy, source=source, **options)
    if not request.policies:
        raise InputError("Name a policy with --policy. `gridclock policies` lists them.")
    from gridclock.reports.terminal.progress import TerminalWatcher
    from gridclock.reports.terminal.screen import console, say
    from gridclock.studies.auditing import audit_policy

    screen, failed = console(), False
    with working(watcher := TerminalWatcher(quiet)):
        asked = prepared(request, watcher)
        for spec in asked.policies:
            watcher.show(f"auditing on {asked.case.name}", [spec.label])
            result = audit_policy(asked, spec, cuts, watcher.noted)
            watcher.ended()
            say(screen, result, "" if result.passed else "red")
            failed |= not result.passed
    if failed:
        raise typer.Exit(1)
