"""Cheap policies and a source for the tests. Workers get this file as text, like any user's."""

import os
import signal
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from gridclock import Dispatch, Outcome, Plan, Policy, PolicyOptions, Ranges
from simulator.contract import progress


class Merit(Policy):
    """Every unit on, loaded in merit order."""

    class Options(PolicyOptions):
        bias_mw: float = 0.0
        promise: float | None = None
        note: str = ""
        pause: float = 0.0
        tally: str = ""
        fail_on: int = 0
        die_once: str = ""

    stateless = True

    def day_ahead(self, view):
        options, units = self.options, self.system.generators
        progress.info("planning day %d", view.day)
        time.sleep(options.pause)
        if options.tally:
            with Path(options.tally).open("a") as file:
                file.write(f"{view.day} {os.getpid()}\n")
        hours = view.forecast.hours
        low = np.tile(units.min_mw, (hours, 1))
        high = np.minimum(np.tile(units.max_mw, (hours, 1)), low + units.reserve_mw)
        idle = np.zeros((hours, len(self.system.storage.ids)))
        return Plan(
            np.ones(low.shape, bool),
            Ranges(low, high, idle, idle, idle, idle),
            objective=float(view.state.mw.sum()),
            worst_case=options.promise and options.promise * view.day,
            guaranteed=not options.note,
            notes=(options.note,) if options.note else (),
            memo={"noon_mw": view.state.mw},
        )

    def real_time(self, view):
        options = self.options
        if view.day == options.fail_on and view.hour == 2:
            raise ZeroDivisionError("the toy broke")
        if options.die_once and view.day == 3:
            self.die(Path(options.die_once))
        mw = np.array(view.floor_mw)
        missing = view.demand_mw.sum() - view.wind_mw.sum() - mw.sum() + self.bias_mw(view)
        for unit in np.argsort(self.system.generators.marginal_cost, kind="stable"):
            more = np.clip(missing, 0, view.ceiling_mw[unit] - mw[unit])
            mw[unit] += more
            missing -= more
        return Dispatch(mw)

    def bias_mw(self, view):
        """It depends on the memo, so that a resume which lost the memo would show."""
        return self.options.bias_mw * (1 + view.plan.memo["noon_mw"][0] / 1000)

    def die(self, marker):
        try:
            marker.mkdir()
        except FileExistsError:
            return
        os.kill(os.getpid(), signal.SIGKILL)


class Counting(Merit):
    """Remembers how many hours it has seen, and so is not stateless."""

    hours = 0

    def bias_mw(self, view):
        self.hours += 1
        return self.hours / 100


class Seer(Merit):
    """A yardstick."""

    stateless = True
    clairvoyant = True


class Boaster(Merit):
    """Calls its promise proved."""

    stateless = True

    def day_ahead(self, view):
        return replace(super().day_ahead(view), certified=True)


class Doomed(Merit):
    def real_time(self, view):
        os.kill(os.getpid(), signal.SIGKILL)


class Stuck(Merit):
    """Its first plan takes an hour, in a program that it starts. Both leave their ids in `tally`."""

    def day_ahead(self, view):
        with subprocess.Popen([sys.executable, "-c", "import time; time.sleep(3600)"]) as solver:
            Path(self.options.tally).write_text(f"{os.getpid()} {solver.pid}\n")


class Lull:
    """Wind at the bottom of its interval."""

    def realize(self, draw):
        return Outcome(draw.forecast.wind.low_mw, draw.forecast.demand.point_mw, draw.bid_set.bid)
