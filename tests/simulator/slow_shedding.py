"""One hour's shedding, device by device, written from the manual."""

from collections import defaultdict


def take(amount, devices, wanted):
    """Lower what some devices want, pro rata. Returns the part of the amount that they could not give."""
    total = sum(wanted[device] for device in devices)
    for device in devices:
        wanted[device] *= 1 - min(amount / total, 1) if total else 1
    return max(amount - total, 0)


def islands(network, lines_out):
    groups = [{bus} for bus in range(len(network.bus_ids))]
    for line, ends in enumerate(zip(network.from_bus, network.to_bus, strict=True)):
        if line not in lines_out:
            joined = [group for group in groups if group & set(ends)]
            groups = [group for group in groups if group not in joined] + [set().union(*joined)]
    return groups


def shed_slowly(system, view, answer, lines_out, mw, used_mw):
    """{(table, column): values}, for a system with one battery and one link, whose customers take 2 to 9 MW."""
    store, link, stored_mwh = system.storage, system.transfers, view.state.stored_mwh[0]
    battery = max(answer.discharge_mw[0], 0) - max(answer.charge_mw[0], 0)
    battery = max(min(battery, 20, (stored_mwh - store.min_mwh[0]) * 0.8), -20, (stored_mwh - 30) / 0.9)
    flow = max(min(answer.transfer_mw[0], link.max_mw[0]), link.min_mw[0])
    ties = [max(min(tie_mw, 20), -10) for tie_mw in answer.tie_mw]
    below = [won * max(2 - max(asked, 0), 0) for won, asked in zip(view.plan.won, answer.consumed_mw, strict=True)]
    eaten = [won * max(min(asked, 9), 2) for won, asked in zip(view.plan.won, answer.consumed_mw, strict=True)]

    supply, wanted = defaultdict(float), {}
    for kind, buses, injections in [
        ("unit", system.generators.bus, mw),
        ("farm", system.renewables.bus, used_mw),
        ("load", system.loads.bus, -view.demand_mw),
        ("below", system.customers.bus, [-part for part in below]),
        ("customer", system.customers.bus, [part - whole for part, whole in zip(below, eaten, strict=True)]),
        ("battery", store.bus, [battery]),
        ("tie", system.ties.bus, ties),
        ("link", [link.from_bus[0], link.to_bus[0]], [-flow, flow]),
    ]:
        for number, (bus, injection) in enumerate(zip(buses, injections, strict=True)):
            supply[bus] += max(injection, 0)
            wanted[kind, bus, number] = max(-injection, 0)
    asked = dict(wanted)

    def at(buses, *kinds):
        return [device for device in wanted if device[1] in buses and (device[0] in kinds or not kinds)]

    buses, firm = range(len(system.network.bus_ids)), ("below", "load", "customer", "link")
    surplus = [max(min(answer.surplus_mw[bus], supply[bus]), 0) for bus in buses]
    for bus in buses:
        left = max(answer.unserved_mw[bus], 0)
        for kinds in (["below"], ["load"], ["customer"], ["battery", "tie"], ["link"]):
            left = take(left, at([bus], *kinds), wanted)
    for island in islands(system.network, lines_out):
        given = sum(supply[bus] - surplus[bus] for bus in island)
        short = sum(wanted[device] for device in at(island)) - given
        take(take(max(short, 0), at(island, "battery", "tie"), wanted), at(island, *firm), wanted)
        for bus in island:
            surplus[bus] += (supply[bus] - surplus[bus]) * -short / given if short < 0 else 0

    customers = zip(at(buses, "below"), at(buses, "customer"), strict=True)
    return {
        ("buses", "unserved_mw"): [sum(asked[each] - wanted[each] for each in at([bus], *firm)) for bus in buses],
        ("buses", "surplus_mw"): surplus,
        ("customers", "mw"): [wanted[part] + wanted[rest] for part, rest in customers],
        ("storage", "charge_mw"): [wanted[device] for device in at(buses, "battery")],
        ("storage", "discharge_mw"): [max(battery, 0)],
        ("ties", "mw"): [max(tie, 0) - wanted[device] for tie, device in zip(ties, at(buses, "tie"), strict=True)],
        ("transfers", "mw"): [flow],
    }
