"""The updates of a day at which something happened, in words."""

from collections.abc import Iterator
from typing import Any

from simulator.log import DayLog, Order, TripNews
from simulator.timeline import Timeline


def update_rows(log: DayLog, timeline: Timeline) -> Iterator[dict[str, Any]]:
    """Rows for the table of events."""
    if not log.trips and not log.orders and log.plans[-1].stage != "update":
        return
    revised = {plan.update_hour for plan in log.plans if plan.update_hour is not None and plan.update_hour > 0}
    for hour in sorted({*revised, *(each.hour for each in log.trips), *(each.hour for each in log.orders)}):
        news = [_news(each) for each in log.trips if each.hour == hour]
        orders = [_order(each, timeline.day_hours) for each in log.orders if each.hour == hour]
        yield {
            "policy": log.policy,
            "sample": log.sample,
            "time": timeline.time_of(log.day, (hour - 1) * timeline.steps_per_hour),
            "stage": "update",
            "revealed": "; ".join(news or ["a fresh forecast"]),
            "decided": "; ".join(orders or ["new ranges" if hour in revised else "plan kept"]),
            "day": log.day,
            "hour": hour,
        }


def _news(news: TripNews) -> str:
    if news.event == "return":
        return f"{news.id} is back" + (f", and can start in {news.back_in_h} h" if news.back_in_h else "")
    what = f"is cut to {news.available_mw:g} MW" if news.available_mw else "trips"
    return f"{news.id} {what}, expected back in {news.back_in_h} h"


def _order(order: Order, day_hours: int) -> str:
    first, last = ((hour - 1) % day_hours + 1 for hour in (order.first_hour, order.last_hour))
    hours = f"hour {first}" if first == last else f"hours {first}-{last}"
    return f"{order.order} {order.id} for {hours}" + (" tomorrow" if order.first_hour > day_hours else "")
