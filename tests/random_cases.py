"""Small random cases, schedules and disruptions that use every feature of the rules."""

import itertools
import warnings

import numpy as np
import pandas as pd

import pipelinelab as lab
from pipelinelab.flow import Batch, end_of
from pipelinelab.simulation import simulate


def random_case(seed, days=3, slots=3):
    rng = np.random.default_rng(seed)
    names = ["a", "b", "c"][: rng.integers(2, 4)]
    count = len(names)
    least = rng.choice([0, 400, 800, 1200], count)
    stock = rng.integers(0, 12, count) * 100
    products = pd.DataFrame(
        {
            "product": names,
            "pump_rate": rng.choice([70, 100, 130], count) if seed % 2 else 100,
            "min_batch": least,
            "max_batch": least + rng.integers(2, 16, count) * 100,
            "tank_capacity": stock + rng.integers(5, 30, count) * 100,
            "initial_stock": stock,
            "settling_hours": rng.choice([0, 5, 12, 30], count) if seed % 3 else 8,
            "holding_cost": rng.choice([0, 0.1, 0.4], count),
            "backorder_cost": rng.choice([1, 3, 6], count),
        }
    )
    demand = pd.DataFrame({"day": range(1, days + 1), "end_hour": rng.choice([12, 24, 30], days).cumsum()})
    demand[names] = rng.integers(0, 10, (days, count)) * 100
    pairs = [pair for pair in itertools.product(names, names) if rng.random() < 0.7] or [("a", "b")]
    interfaces = pd.DataFrame(pairs, columns=["from", "to"]).assign(
        volume=10, unit_cost=rng.integers(0, 30, len(pairs))
    )
    lots = rng.integers(1, 4)
    linefill = pd.DataFrame({"product": rng.choice(names, lots), "volume": rng.integers(1, 7, lots) * 100})
    settings = {"batch_slots": slots, "idle_cost": float(rng.choice([0, 10, 50]))}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", lab.CaseWarning)
        return lab.Case(products, demand, interfaces, linefill, settings)


def random_disruptions(case, seed):
    """A recognition time, and one to three disruptions of different kinds."""
    rng = np.random.default_rng(seed)
    at = float(rng.integers(0, case.horizon * 0.7))
    name = str(rng.choice(case.product_names))
    day = int(rng.choice(case.end_hours.index[case.end_hours > at]))
    soon = at + float(rng.integers(0, 10))
    least, most = case.batch_limits(name, 1)
    choices = [
        lab.DemandChange(name, day, float(rng.integers(0, 25) * 100)),
        lab.CapacityChange(name, case.capacity.loc[day, name] * rng.choice([0.6, 1.5]), day),
        lab.PumpStop(soon, soon + float(rng.integers(1, 12))),
        lab.BatchLimits(name, least * 0.5, max(most * rng.choice([0.6, 1.4]), least)),
        lab.ImposedSequence([name]),
        lab.RateChange(float(rng.choice([60, 150])), soon, rng.choice([name, None])),
    ]
    with_sequence = rng.choice(6, rng.integers(1, 4), replace=False)
    return at, [choices[n] for n in with_sequence]


def grid_schedules(case, rests=(0, 9)):
    """Every schedule of smallest or largest batches with these rests between them."""

    def extend(schedule, ahead, clock):
        yield schedule
        slot = len(schedule) + 1
        for (a, b), rest in itertools.product(case.contact_costs, rests if slot <= case.batch_slots else ()):
            for volume in case.batch_limits(b, slot) if a == ahead else ():
                if (end := end_of(case, b, clock + rest, volume)) <= case.horizon:
                    yield from extend([*schedule, Batch(b, clock + rest, end)], b, end)

    return extend([], case.linefill["product"].iloc[-1], 0.0)


def some_legal_plans(case, count, seed=0):
    schedules = list(grid_schedules(case))
    chosen = np.random.default_rng(seed).permutation(len(schedules))[:count]
    return [plan for n in chosen if not (plan := simulate(case, schedules[n])).violations]
