"""Writes a true series in many forms of time stamp. It uses the standard library alone, and nothing of the reader."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

ZONES = {"Europe/Berlin": "CET/CEST", "Europe/Helsinki": "EET/EEST", "America/New_York": "EST/EDT"}
FIRST_DAYS = {  # Two days before the clocks go forward, two before they go back, and far from both.
    "Europe/Berlin": [(2021, 3, 26), (2021, 10, 29), (2021, 2, 3), (2021, 7, 5)],
    "Europe/Helsinki": [(2024, 3, 29), (2024, 10, 25), (2024, 1, 11), (2024, 6, 30)],
    "America/New_York": [(2022, 3, 11), (2022, 11, 4), (2022, 12, 1), (2022, 8, 9)],
}
DATES = ["%Y-%m-%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y"]


@dataclass(frozen=True)
class Truth:
    """Values for equal periods of real time, from a local midnight on."""

    zone: str
    start: datetime
    hourly: list[int]

    def periods(self, minutes):
        """(begin, end, value) in UTC. A value differs from its hour's by amounts whose mean over the hour is 0."""
        count, step = 60 // minutes, timedelta(minutes=minutes)
        for hour, value in enumerate(self.hourly):
            for part in range(count):
                begin = self.start + timedelta(hours=hour) + part * step
                yield begin, begin + step, value + 2 * part - (count - 1)

    def local(self, moment):
        return moment.astimezone(ZoneInfo(self.zone))

    @property
    def clocks_move_h(self):
        end = self.start + timedelta(hours=len(self.hourly))
        return (self.local(end).utcoffset() - self.local(self.start).utcoffset()) / timedelta(hours=1)


def truth(rng):
    zone = rng.choice(list(ZONES))
    start = datetime(*rng.choice(FIRST_DAYS[zone]), tzinfo=ZoneInfo(zone)).astimezone(UTC)
    return Truth(zone, start, [rng.randrange(100, 900) for _ in range(96)])


@dataclass(frozen=True)
class Form:
    """How a file tells the time."""

    layout: str
    clock: str
    """local, offset, utc, mixed (offset or utc, row by row), or header (local, with the zone in the header)."""
    marks: str
    """beginning, ending (and the header says so), or unsaid (ending, and nothing says so)."""
    minutes: int
    date: str
    order: str
    end_on_old_clock: bool
    spring_rows: bool


def form(rng):
    layout = rng.choice(["stamp", "stamp", "date and time", "midnight last", "interval", "periods", "clock periods"])
    one_column = layout in ("stamp", "interval")
    marks = rng.choice(["beginning", "ending", "unsaid"]) if layout in ("stamp", "date and time") else "beginning"
    return Form(
        layout,
        rng.choice(["local", "header", "offset", "utc", "mixed"] if one_column else ["local", "header"]),
        "ending" if layout == "midnight last" else marks,
        rng.choice([60, 60, 30, 20, 15, 5]),
        rng.choice(DATES),
        rng.choice(["forward", "forward", "backward", "shuffled"]),
        rng.random() < 0.5,
        layout in ("interval", "clock periods") and rng.random() < 0.7,
    )


def write(true, form, rng):
    """The text of a series of the load `town`."""
    label = f" ({ZONES[true.zone]})" if form.clock == "header" else ""
    ending = " ending" if form.marks == "ending" else ""
    header = {
        "stamp": f"time{ending}{label}",
        "date and time": f"Date,Time{ending}{label}",
        "midnight last": f"Date,Hour Ending{label}",
        "interval": f"MTU{label}",
    }.get(form.layout, f"Settlement Date{label},Settlement Period")
    step, rows, next_clock = timedelta(minutes=form.minutes), [], None
    for begin, end, value in true.periods(form.minutes):
        clock = true.local(begin).replace(tzinfo=None)
        while form.spring_rows and form.clock in ("local", "header") and next_clock and next_clock < clock:
            rows.append(f"{_on_local_clock(form, next_clock, next_clock + step)},{rng.choice(['', 'N/A', '-'])}")
            next_clock += step
        next_clock = clock + step
        rows.append(f"{_cells(true, form, begin, end, rng)},{value}")
    if form.order == "backward":
        rows.reverse()
    if form.order == "shuffled":
        rng.shuffle(rows)
    return "\n".join([f"{header},town", *rows]) + "\n"


def _cells(true, form, begin, end, rng):
    if form.layout == "periods":
        day = true.local(begin)
        midnight = day.replace(hour=0, minute=0, fold=0).astimezone(UTC)
        return f"{day:{form.date}},{(begin - midnight) // (end - begin) + 1}"
    if form.clock in ("local", "header"):
        clock = true.local(begin).replace(tzinfo=None)
        on_old_clock = form.end_on_old_clock or form.spring_rows
        return _on_local_clock(
            form, clock, clock + (end - begin) if on_old_clock else true.local(end).replace(tzinfo=None)
        )
    in_utc = form.clock == "utc" or (form.clock == "mixed" and rng.random() < 0.5)
    spelling = f"{form.date} %H:%M" + ("Z" if in_utc else rng.choice(["%z", " %Z", ":%S (%Z)"]))
    first, last = (f"{moment if in_utc else true.local(moment):{spelling}}" for moment in (begin, end))
    return f"{first} - {last}" if form.layout == "interval" else first if form.marks == "beginning" else last


def _on_local_clock(form, begin, end):
    stamp = begin if form.marks == "beginning" else end
    return {
        "stamp": f"{stamp:{form.date} %H:%M}",
        "date and time": f"{stamp:{form.date},%H:%M}",
        "midnight last": f"{begin:{form.date}},{end.hour}:{end:%M}",
        "interval": f"{begin:{form.date} %H:%M} - {end:{form.date} %H:%M}",
        "clock periods": f"{begin:{form.date}},{(60 * begin.hour + begin.minute) // form.minutes + 1}",
    }[form.layout]
