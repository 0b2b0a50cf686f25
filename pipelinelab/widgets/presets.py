"""An example of each kind of disruption, sized to disturb the plan at hand."""

from __future__ import annotations

import math
from collections.abc import Callable

from ..disruptions import (
    BatchLimits,
    CapacityChange,
    DemandChange,
    Disruption,
    ImposedSequence,
    PumpStop,
    RateChange,
)
from ..plan import Plan


def demand_surge(plan: Plan, at: float) -> DemandChange:
    """The product that is dearest to owe sells far more, on the last day but one."""
    case = plan.case
    product, day = str(case.products["backorder_cost"].idxmax()), _days_left(plan, at)[-2:][0]
    demand = case.demand[product]
    return DemandChange(product, day, _rounded(demand[day] + 1.5 * demand.mean()))


def smaller_tank(plan: Plan, at: float) -> CapacityChange:
    """The fullest tank of the later days loses a fifth of what the plan would put in it."""
    days = _days_left(plan, at)
    day, stock = days[len(days) // 2], plan.stock
    peaks = stock[stock["day"] >= day].groupby("product")["peak"].max()
    return CapacityChange(str(peaks.idxmax()), _rounded(0.8 * peaks.max()), day)


def pump_stop(plan: Plan, at: float) -> PumpStop:
    """Half a day without flow, inside the longest batch still to be pumped."""
    horizon = plan.case.horizon
    ahead = [(max(batch.start, at), batch.end) for batch in plan.schedule if batch.end > at]
    begin, finish = max(ahead, key=lambda span: span[1] - span[0], default=(at, horizon))
    start = math.ceil(begin + (finish - begin) / 8)
    return PumpStop(start, min(start + 12, horizon)) if start < horizon else PumpStop(at, horizon)


def smaller_batches(plan: Plan, at: float) -> BatchLimits:
    """The largest batch not yet started becomes too large."""
    case, batches = plan.case, plan.batches
    waiting = batches[batches["start"] > at].sort_values("volume")
    product = case.product_names[0] if waiting.empty else waiting["product"].iloc[-1]
    least, most = case.batch_limits(product, case.batch_slots)
    volume = most if waiting.empty else waiting["volume"].iloc[-1]
    return BatchLimits(product, max_batch=max(_rounded(least + 0.4 * (volume - least)), least))


def other_sequence(plan: Plan, at: float) -> ImposedSequence:
    """The planned products up to the first slot where another one could go, and then that one."""
    case, pairs = plan.case, plan.case.contact_costs
    started = sum(batch.start <= at for batch in plan.schedule)
    ahead = plan.schedule[started - 1].product if started else case.linefill["product"].iloc[-1]
    planned = [batch.product for batch in plan.schedule[started:]]
    for k, product in enumerate([*planned, None][: case.batch_slots - started]):
        for other in case.product_names:
            if other != product and ([ahead, *planned][k], other) in pairs:
                return ImposedSequence((*planned[:k], other))
    return ImposedSequence(tuple(planned[:1]) or case.product_names[:1])


def slower_pump(plan: Plan, at: float) -> RateChange:
    """Every product flows at four fifths of the slowest rate, from now on."""
    return RateChange(_rounded(0.8 * plan.case.products["pump_rate"].min()), at)


PRESETS: dict[str, Callable[[Plan, float], Disruption]] = {
    "Demand change": demand_surge,
    "Capacity change": smaller_tank,
    "Pump stop": pump_stop,
    "Batch limits": smaller_batches,
    "Imposed sequence": other_sequence,
    "Rate change": slower_pump,
}


def _days_left(plan: Plan, at: float) -> list[int]:
    ends = plan.case.end_hours
    return ends.index[ends > at].tolist() or [len(ends)]


def _rounded(number: float) -> float:
    """To two significant digits."""
    return float(f"{number:.2g}")
