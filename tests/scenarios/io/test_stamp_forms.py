"""One true series in every form of stamp: each pair of files is read as that series, or refused with its cause."""

import random
import re
from collections import Counter

import pytest

from scenarios.errors import InputError
from scenarios.io import load_case
from tests.scenarios.io import stamp_writer
from tests.scenarios.io.samples import small_case


def doubts(true, form, zone_is_set):
    """What a file leaves open, each with words that a refusal for that reason has. Empty if it is unambiguous."""
    found = {}
    on_local_clock = form.clock in ("local", "header")
    if form.clock == "local" and not zone_is_set and true.clocks_move_h:
        found["the clocks change in no known zone"] = "time_zone"
    if form.clock in ("utc", "mixed") and not zone_is_set:
        found["UTC does not tell when local days begin"] = "time_zone"
    if on_local_clock and true.clocks_move_h < 0 and form.order == "shuffled" and form.layout != "periods":
        found["shuffled rows of the repeated hour"] = "not in order"
    if form.marks == "unsaid" and form.minutes == 60 and not on_local_clock:
        found["an hour late, or in the next zone"] = 'stamps = "ending"'
    if looks_like_days_of_utc(true, form) and not zone_is_set:
        found["ends that look like beginnings"] = "'time ending'"
    return found


def looks_like_days_of_utc(true, form):
    """An hour east of Greenwich, the ends of hours in UTC are, letter for letter, the beginnings of a UTC day."""
    return form.marks == "unsaid" and form.minutes == 60 and form.clock in ("utc", "mixed") and true.start.hour == 23


def try_forms(seeds, tmp_path):
    counts = Counter()
    for seed in seeds:
        rng = random.Random(seed)
        true, zone_is_set = stamp_writer.truth(rng), rng.random() < 0.6
        forms = {name: stamp_writer.form(rng) for name in ("demand", "actual_demand")}
        (tmp_path / str(seed)).mkdir()
        folder = small_case(
            tmp_path / str(seed),
            settings=f'[files]\ntime_zone = "{true.zone}"' if zone_is_set else "",
            **{name: stamp_writer.write(true, form, rng) for name, form in forms.items()},
        )
        open_points = {f"{name}.csv": doubts(true, form, zone_is_set) for name, form in forms.items()}
        kind = "ambiguous" if any(open_points.values()) else "unambiguous"
        context, notes = (seed, true.zone, true.start, zone_is_set, forms), []
        try:
            case = load_case(folder, notes)
        except InputError as error:
            assert kind == "ambiguous", (context, error.problems)
            causes = [
                any(words in problem and re.search(rf"\b{name}", problem) for problem in error.problems)
                for name, points in open_points.items()
                for words in points.values()
            ]
            assert any(causes), (context, error.problems)
            counts[kind, "refused"] += 1
            continue
        assert case.demand_mw[:, 0].tolist() == true.hourly, context
        assert case.actual_demand_mw[:, 0].tolist() == true.hourly, context
        first_hour = case.first_hour.replace(tzinfo=case.first_hour.tzinfo or true.local(true.start).tzinfo)
        if first_hour != true.start:
            assert looks_like_days_of_utc(true, forms["demand"]) and not zone_is_set, context
            assert first_hour.isoformat() == f"{true.local(true.start):%Y-%m-%d}T00:00:00+00:00", context
            counts[kind, "read as days of UTC"] += 1
            continue
        for name, form in forms.items():
            said = " ".join(note for note in notes if f"{name}.csv" in note.partition(":")[0].split(", "))
            assert ("were averaged" in said) == (form.minutes < 60), context
            if form.marks == "unsaid" and "read as the end of its period" not in said:
                assert looks_like_days_of_utc(true, form), context
                assert any(f"taken to be on the clock of {name}.csv" in note for note in notes), context
        counts[kind, "read"] += 1
    return counts


def test_every_form_is_read_truly_or_refused_with_its_cause(tmp_path):
    counts = try_forms([*range(150), 624, 780, 1160], tmp_path)  # The last three are rare kinds.
    assert counts["unambiguous", "read"] > 90
    assert counts["ambiguous", "refused"] > 20


@pytest.mark.slow
def test_many_more_forms(tmp_path):
    counts = try_forms(range(3000), tmp_path)
    print(dict(counts))
    assert counts.total() == 3000
