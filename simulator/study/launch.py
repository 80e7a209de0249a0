"""A run's life: checking what was asked for, creating its folder, working on it and finishing it."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from pydantic_core import to_jsonable_python

from scenarios.case import Case
from scenarios.errors import InputError
from scenarios.io import case_hash, load_case, write_case
from simulator.contract import SolverSettings
from simulator.study import cluster
from simulator.study.errors import RunError
from simulator.study.export import arrow, write_csv
from simulator.study.manifest import Manifest, PolicyRecord, versions
from simulator.study.plugins import (
    Catalog,
    PolicyLike,
    PolicySpec,
    SourceSpec,
    digest_of,
    resolve,
    resolve_all,
)
from simulator.study.pools import InlinePool, Pool, ProcessPool, packed
from simulator.study.results import Run
from simulator.study.runner import Runner
from simulator.study.settings import Execution, Settings
from simulator.study.store import Store, new_folder, refuse_used, staged
from simulator.study.tasks import Study
from simulator.study.watch import Watcher

CaseLike = str | Path | Case
RESULT_FILES = ("summary.csv", "violations.csv", "report.html")


def loaded(case: CaseLike) -> Case:
    return case if isinstance(case, Case) else load_case(case)


def prepare(
    case: CaseLike, policies: Sequence[PolicyLike], settings: Settings, catalog: Catalog, source: Any = None
) -> Study:
    specs = tuple(resolve_all(policies, catalog))
    return Study(loaded(case), settings, specs, SourceSpec.of(source))


def describe(study: Study) -> Manifest:
    """The manifest of a new run. Making it finds all bad input, before anything is written."""
    world = study.world()
    return Manifest(
        created=datetime.now(UTC).isoformat(timespec="seconds"),
        case=study.case.name,
        case_hash=case_hash(study.case),
        settings=study.settings.model_copy(
            update={**dict(world.settings), "gap": study.settings.gap_for(world.system)}
        ),
        notes=list(world.notes),
        source=study.source.name if study.source else None,
        source_sha256=digest_of(study.source.code) if study.source else None,
        policies=[_record(spec, world.system, study.settings) for spec in study.policies],
        versions=versions(),
    )


def _record(spec: PolicySpec, system: Any, settings: Settings) -> PolicyRecord:
    policy = spec.load()
    spec.build(system, settings.part(SolverSettings), policy)
    return PolicyRecord(
        label=spec.label,
        name=spec.name,
        given=to_jsonable_python(spec.options, fallback=str),
        options=to_jsonable_python(spec.checked_options(policy), fallback=str),
        built_in=spec.built_in,
        stateless=policy.stateless,
        clairvoyant=policy.clairvoyant,
        sha256=digest_of(spec.code),
    )


def create(folder: Path, study: Study, manifest: Manifest) -> None:
    """Fill a folder with all that a resume needs."""
    write_case(study.case, folder / "case")
    Store(folder).write_manifest(manifest)


def start(study: Study, execution: Execution, watcher: Watcher) -> Run:
    """Run a study in a new folder."""
    if execution.out:
        refuse_used(execution.out)
    manifest = describe(study)
    with Workplace(execution, study) as workplace:
        with new_folder(execution.out, study.case.name) as (draft, folder):
            create(draft, study, manifest)
        with Store(folder).writing():
            return complete(folder, study, manifest, workplace, watcher)


def resume(
    folder: Path,
    execution: Execution,
    catalog: Catalog,
    watcher: Watcher,
    policies: Sequence[PolicyLike] = (),
    source: Any = None,
) -> Run:
    """Finish a run. Any code that is not built in must be named again, in `policies` and `source`."""
    Manifest.read(folder)
    with Store(folder).writing():
        run = Run(folder)
        if run.complete:
            return run if _is_finished(run) else _finish(folder, run.manifest, watcher)
        specs = tuple(_named_again(run.manifest, [resolve(policy, catalog) for policy in policies], catalog))
        study = Study(run.case, run.settings, specs, _same_source(run.manifest, SourceSpec.of(source)))
        manifest = _carried_over(run.manifest, describe(study), folder, watcher)
        with Workplace(execution, study) as workplace:
            return complete(folder, study, manifest, workplace, watcher)


def _is_finished(run: Run) -> bool:
    return run.manifest.status == "complete" and all((run.folder / name).exists() for name in RESULT_FILES)


def _named_again(manifest: Manifest, given: list[PolicySpec], catalog: Catalog) -> Iterator[PolicySpec]:
    """What the folder names is only ever looked up among the built-in policies and those `given`."""

    def fits(spec: PolicySpec, record: PolicyRecord) -> bool:
        return Path(spec.name).name == Path(record.name).name and not record.built_in

    for spec in given:
        if not spec.built_in and not any(fits(spec, record) for record in manifest.policies):
            raise InputError(f"{spec.name} is not a policy of this run.")
    for record in manifest.policies:
        if record.built_in and record.name in catalog:
            spec = resolve(record.name, catalog)
        elif fitting := [spec for spec in given if fits(spec, record)]:
            spec = next((spec for spec in fitting if spec.name == record.name), fitting[0])
        else:
            raise InputError(
                f"The policy {record.name} is not built in, and a run folder is never trusted to name code. "
                f"If you trust it, name it again: --policy {record.name}"
            )
        yield replace(spec, name=record.name, options=record.given, fixed_label=record.label)


def _same_source(manifest: Manifest, source: SourceSpec | None) -> SourceSpec | None:
    if manifest.source is None and source is not None:
        raise InputError("This run was started with no --source.")
    if manifest.source is not None and (
        source is None or Path(source.name).name != Path(manifest.source).name
    ):
        raise InputError(
            f"This run draws from {manifest.source}, and a run folder is never trusted to name code. "
            f"If you trust it, name it again: --source {manifest.source}"
        )
    return source


def _carried_over(old: Manifest, new: Manifest, folder: Path, watcher: Watcher) -> Manifest:
    """The old manifest, with a note of all that has changed since."""
    if new.case_hash != old.case_hash:
        raise InputError(f"{folder / 'case'} was changed after the run began, so the run cannot go on.")
    changes = [
        f"{name} changed from {old.versions[name]} to {version}"
        for name, version in new.versions.items()
        if old.versions.get(name, version) != version
    ]
    for number, (before, now) in enumerate(zip(old.policies, new.policies, strict=True), 1):
        if before != now:
            changes.append(f"{before.label} was changed")
            Store(folder).first_plan_path(number).unlink(missing_ok=True)
    changes += [f"{old.source} was changed"] * (old.source_sha256 != new.source_sha256)
    notes = [f"{change} before the run was resumed." for change in changes]
    for note in notes:
        watcher.warn(note)
    kept = {"created": old.created, "source": old.source}
    return new.model_copy(update=kept | {"notes": list(dict.fromkeys(old.notes + notes))})


class Workplace(ExitStack):
    """Where tasks will run. A cluster is connected at once, so that a wrong address leaves no folder behind."""

    def __init__(self, execution: Execution, study: Study) -> None:
        super().__init__()
        self.jobs, self.client = execution.jobs, None
        if execution.scheduler or execution.jobs > 1:
            packed(study)
        if execution.scheduler:
            self.client = cluster.connect(execution.scheduler)
            self.callback(self.client.close)

    def pool(self, study: Study, watcher: Watcher) -> Pool:
        if self.client is not None:
            return cluster.DaskPool(study, watcher.noted, self.client)
        if self.jobs > 1:
            return ProcessPool(study, watcher.noted, self.jobs)
        return InlinePool(study, watcher.noted)


def complete(folder: Path, study: Study, manifest: Manifest, workplace: Workplace, watcher: Watcher) -> Run:
    """Run whatever the folder lacks. The caller holds its lock."""
    store = Store(folder)
    with _stopping(store, manifest):
        watcher.opened(folder, manifest)
        for name in (*RESULT_FILES, "error.txt"):
            (folder / name).unlink(missing_ok=True)
        store.write_manifest(manifest)
        try:
            with closing(workplace.pool(study, watcher)) as pool:
                Runner(store, manifest, pool, watcher).run()
        finally:
            watcher.ended()
    return _finish(folder, manifest, watcher)


def _finish(folder: Path, manifest: Manifest, watcher: Watcher) -> Run:
    """Write what only a whole run has. Its status comes last."""
    with _stopping(Store(folder), manifest):
        watcher.opened(folder, manifest)
        run = Run(folder)
        if not run.complete:
            raise RunError(f"Parts of {folder} went missing while it was being written.")
        with staged(folder / "summary.csv") as draft:
            write_csv([arrow(run.summary)], draft)
        with staged(folder / "violations.csv") as draft:
            write_csv(run.batches("violations"), draft)
        run.manifest = manifest.model_copy(update={"status": "complete", "error": None})
        write_report(run)
        Store(folder).write_manifest(run.manifest)
    return run


def write_report(run: Run) -> Path:
    try:
        from simulator.report import html
    except ImportError:
        return run.folder
    return html.write_report(run)


@contextmanager
def _stopping(store: Store, manifest: Manifest) -> Iterator[None]:
    """Say in the folder why its run stopped, if there is still room to."""
    try:
        try:
            yield
        except OSError as error:
            raise RunError(
                f"Results cannot be saved in {store.folder}: {error.strerror or error}."
            ) from error
    except RunError as error:
        error.folder = store.folder
        if error.details:
            error.add_note(error.details)
        with suppress(OSError):
            store.write_manifest(manifest.model_copy(update={"status": "unfinished", "error": str(error)}))
            if error.details:
                (store.folder / "error.txt").write_text(error.details, encoding="utf-8")
        raise
