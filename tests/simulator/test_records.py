"""A field that is added to a record reaches checkpoints and the plan cache's key, and old checkpoints still open."""

import pickle
from dataclasses import field, make_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

from scenarios.arrays import fields_of
from scenarios.errors import InputError
from simulator import answers, codec, planning
from simulator.answers import BadAnswer, dispatch_devices, range_devices
from simulator.contract import Dispatch, IntraDay, Plan, Ranges
from simulator.control_room import first_view
from simulator.log import Checkpoint
from simulator.plan_cache import PlanCache
from tests.simulator.helpers import Follower, make_world, rich_case, run

RELEASED = sorted((Path(__file__).parents[1] / "gridclock/studies/format-1-unfinished").rglob("checkpoint.bin"))


def extended(kind, default=0.0):
    """The class as a later version might have it: with one more field, which is keyword-only."""
    added = ("added", float | None, field(default=default, kw_only=True))
    return make_dataclass(kind.__name__, [added], bases=(kind,), frozen=True, eq=False)


def with_added(record, kind, value):
    return kind(**fields_of(record), added=value)


def test_a_field_added_to_a_view_or_an_answer_reaches_the_checkpoint(monkeypatch):
    view, plan = extended(IntraDay, 3.0), extended(Plan)
    monkeypatch.setattr(planning, "IntraDay", view)
    monkeypatch.setattr(answers, "Plan", plan)
    monkeypatch.setitem(codec._TYPES, "IntraDay", extended(IntraDay))
    monkeypatch.setitem(codec._TYPES, "Plan", plan)

    class Later(Follower):
        added = 7.0

        def day_ahead(self, view):
            return with_added(super().day_ahead(view), plan, self.added)

    world = make_world(rich_case(), days=2)
    saved = Checkpoint.from_bytes(run(Later(world.system), world)[0].checkpoint.to_bytes()).tomorrow
    assert (saved.briefing.added, saved.plan.added, saved.briefing.today.added) == (3, 7, 7)
    with pytest.raises(BadAnswer, match="added must be one number"):
        answers.checked_plan(replace(saved.plan, added=np.nan), world.system)


def test_a_field_added_to_a_view_an_answer_or_a_device_changes_the_key():
    world = make_world(rich_case())
    system, view = world.system, first_view(world, Follower(world.system))
    plan = Follower(system).day_ahead(view)
    later_view, later_plan, later_storage = (extended(type(record)) for record in (view, plan, system.storage))

    def key(in_view=0.0, in_answer=0.0, in_device=0.0):
        policy = Follower(replace(system, storage=with_added(system.storage, later_storage, in_device)))
        shown = with_added(replace(view, today=with_added(plan, later_plan, in_answer)), later_view, in_view)
        return PlanCache().key(policy, shown)

    assert len({key(), key(), key(in_view=1.0), key(in_answer=1.0), key(in_device=1.0)}) == 4


@pytest.mark.parametrize("path", RELEASED, ids=lambda path: path.parent.name[:3])
def test_a_field_that_a_checkpoint_lacks_takes_its_default(path, monkeypatch):
    positional = path.read_bytes()
    by_name = Checkpoint.from_bytes(positional).to_bytes()
    monkeypatch.setitem(codec._TYPES, "IntraDay", extended(IntraDay, 5.0))
    monkeypatch.setitem(codec._TYPES, "Plan", extended(Plan, 6.0))
    for data in (positional, by_name):
        saved = Checkpoint.from_bytes(data)
        assert (saved.day, saved.tomorrow.briefing.added, saved.tomorrow.plan.added) == (1, 5, 6)


def test_a_checkpoint_without_conditions_gets_them_from_the_world():
    class Seer(Follower):
        clairvoyant = True

    def briefing(resume):
        seen = []
        run(Seer(world.system), world, resume=resume, observer=lambda event, view, answer: seen.append(view))
        return seen[0].briefing

    world = make_world(rich_case(outages=True), days=4)
    saved = run(Seer(world.system), world)[0].checkpoint
    view = saved.tomorrow.briefing
    old = replace(view, conditions=None, future=replace(view.future, conditions=None))
    completed = briefing(replace(saved, tomorrow=saved.tomorrow._replace(briefing=old)))
    assert codec.digest((completed.conditions, completed.future)) == codec.digest((view.conditions, view.future))
    assert codec.digest(briefing(Checkpoint.from_bytes(saved.to_bytes()))) == codec.digest(view)


def test_a_field_that_this_version_does_not_know_is_refused():
    ranges = with_added(Ranges(*np.zeros((6, 1, 1))), extended(Ranges), 1.0)
    with pytest.raises(InputError, match="added"):
        codec.from_bytes(codec.to_bytes(ranges), Ranges)


def test_a_keyword_only_field_survives_pickling():
    kind = extended(Ranges)
    rebuild, arguments = with_added(Ranges(*np.zeros((6, 1, 1))), kind, 2.0).__reduce__()
    assert pickle.loads(pickle.dumps(rebuild))(*arguments).added == 2


def test_every_array_of_an_answer_is_checked():
    system = rich_case().system
    assert set(dispatch_devices(system)) == set(Dispatch._fields) - {"plan"}
    assert set(range_devices(system)) == set(Ranges.__dataclass_fields__)
    assert len(RELEASED) == 4
