"""A tighter form of the teaching model: the same optimum, a higher LP bound and fewer binaries."""

from __future__ import annotations

import math
from collections import defaultdict
from itertools import product

import numpy as np
import pyomo.environ as pyo
from pyomo.environ import ConcreteModel as Model

from ..case import TIME_TOLERANCE
from ..model.values import forgive, volume_blur, write_plan


def tighten(m: Model, release_rule: str = "corrected") -> None:
    """Strengthen a model from `build_model` or `build_em` in place.

    It assumes that no constraint was added and none on batches is lifted. `surplus` loses its meaning.
    """
    revising = hasattr(m, "kept")
    if revising:
        write_plan(m, m.kept)
        _fix_past(m)
    if release_rule == "corrected":
        _drop_release_times(m)
    m.cuts, m.volume_cuts = pyo.ConstraintList(), pyo.ConstraintList()
    carries = _fix_unreachable(m)
    _order_binaries(m)
    _split_by_product(m, carries)
    _round_lot_sizes(m, carries)
    for plan in m.graced_plans if revising else ():
        if plan is not m.kept:
            write_plan(m, plan)
        for i, p, k in m.emptied_of:
            m.emptied_of[i, p, k].value = m.emptied[i, k].value * m.y[i, p].value
        for i, p, t in product(m.SLOTS, m.PRODUCTS, m.DAYS):
            m.for_sale[i, p, t].value = min(m.for_sale[i, p, t].value, max(_need(m, p, t), 0))
        forgive(m, m.volume_cuts, volume_blur(m))


def restrict(m: Model, rows: np.ndarray) -> None:
    """Allow only these sequences of products, before `tighten`. The LP can then blend only them."""
    names, first = m.case.product_names, m.case.linefill["product"].iloc[-1]
    m.chosen = pyo.Var(range(len(rows)), bounds=(0, 1))
    users = defaultdict(list)
    for n, row in enumerate(rows):
        sequence = [first, *(names[p] for p in row if p >= 0)]
        for i in range(1, len(sequence)):
            users[i, sequence[i - 1], sequence[i]].append(m.chosen[n])
    m.one_sequence = pyo.Constraint(expr=sum(m.chosen.values()) == 1)
    m.sequence_contacts = pyo.Constraint(list(users), rule=lambda m, *key: m.follows[key] == sum(users[key]))
    for key in m.follows:
        if key not in users:
            m.follows[key].fix(0)


def _need(m: Model, p: str, t: int) -> float:
    return m.demand_so_far[p, t] - m.initial_stock[p]


def _fix_past(m: Model) -> None:
    """Fix the binaries that the past has decided. The variables hold the old plan."""
    for i, p in product(m.I2, m.PRODUCTS):
        m.y[i, p].fix()
    for i, k in product(m.LOTS, m.STEPS):
        if m.step_end[k] < m.tau - TIME_TOLERANCE:
            m.emptied[i, k].fix()
        for past, binary in ((m.I2, m.started), (m.I1, m.finished)):
            if i in past:
                binary[i, k].fix()
            elif i in m.SLOTS and m.step_end[k] <= m.tau:
                binary[i, k].fix(0)


def _drop_release_times(m: Model) -> None:
    """RT decides nothing, and r follows from `emptied`: it need not be binary, or even be there."""
    for family in (m.release_after_settling, m.release_order, m.release_from_day_start, m.release_by_day_end):
        family.deactivate()
    m.RT.fix(0)
    m.r.domain = pyo.UnitInterval
    if len(set(m.settling_hours.values())) == 1:
        for family in (m.one_release_day, m.settled_before_release, m.never_before_lot_ahead):
            family.deactivate()
        m.r.fix(0)
        for i, t in m.released:
            k = m.deadline_step[m.PRODUCTS.first(), t]
            m.released[i, t].expr = m.emptied[i, k] if k > 0 else 0
            if i in m.SLOTS:
                m.for_sale_once_released[i, t].deactivate()  # _round_lot_sizes says more


def _fix_unreachable(m: Model) -> dict[int, list[str]]:
    """The products that can be in each slot. Fix the rest, and the lots that cannot be emptied yet."""
    carries = {0: [p for p in m.PRODUCTS if m.y[0, p].value]}
    blur, imposed = volume_blur(m), m.case.imposed
    reach = np.cumsum([m.step_hours[k] * max(m.rate[p, k] for p in m.PRODUCTS) for k in m.STEPS])
    tail = m.case.pipe_volume
    for i in m.SLOTS:
        carries[i] = []
        for p in m.PRODUCTS:
            entered = any((a, p) in m.CONTACTS and not m.follows[i, a, p].fixed for a in carries[i - 1])
            if m.y[i, p].value if m.y[i, p].fixed else entered and imposed.get(i, p) == p:
                carries[i].append(p)
            else:
                _rule_out(m, i, p)
        tail += min((m.min_batch[i, p] for p in carries[i]), default=math.inf) - blur
        for k in m.STEPS:
            if tail > reach[k - 1] + blur:
                m.emptied[i, k].fix(0)
    return carries


def _rule_out(m: Model, i: int, p: str) -> None:
    m.y[i, p].fix(0)
    m.Q[i, p].fix(0)
    for k in m.STEPS:
        m.out[i, p, k].fix(0)
    for t in m.DAYS:
        m.for_sale[i, p, t].fix(0)


def _order_binaries(m: Model) -> None:
    """What has happened stays so, and happens in order. One branch then settles many binaries."""
    for i, k in product(m.LOTS, list(m.STEPS)[:-1]):
        m.cuts.add(m.emptied[i, k] <= m.emptied[i, k + 1])
        if i in m.SLOTS:
            m.cuts.add(m.finished[i, k] <= m.started[i, k])
        if i > 1:
            m.cuts.add(m.started[i, k] <= m.finished[i - 1, k])
    for i in m.SLOTS:  # nothing depends on these
        m.started[i, m.STEPS.last()].fix(1)
        m.finished[i, m.STEPS.last()].fix(1)


def _split_by_product(m: Model, carries: dict[int, list[str]]) -> None:
    """emptied_of[i,p,k] = emptied[i,k]·y[i,p], so that each big-M is one product's own max_batch."""
    m.emptied_of = pyo.Var([(i, p, k) for i in m.SLOTS for p in carries[i] for k in m.STEPS], bounds=(0, 1))
    for i, k in product(m.SLOTS, m.STEPS):
        m.emptied_means_all_out[i, k].deactivate()
        m.cuts.add(sum(m.emptied_of[i, p, k] for p in carries[i]) == m.emptied[i, k])
        for p in carries[i]:
            emptied = m.emptied_of[i, p, k]
            m.cuts.add(emptied <= (m.emptied_of[i, p, k + 1] if k < m.STEPS.last() else m.y[i, p]))
            m.volume_cuts.add(m.Q[i, p] - m.out[i, p, k] <= m.max_batch[i, p] * (m.y[i, p] - emptied))


def _round_lot_sizes(m: Model, carries: dict[int, list[str]]) -> None:
    """A lot covers no more than is needed, and a need of 1.2 largest lots takes two lots or a backorder."""
    for p, t in product(m.PRODUCTS, m.DAYS):
        k, need = m.deadline_step[p, t], _need(m, p, t)
        slots = [i for i in m.SLOTS if p in carries[i]]
        for i in slots:
            if need <= 0 or k == 0:
                m.for_sale[i, p, t].fix(0)
            else:
                most = min(need, m.max_batch[i, p])
                m.volume_cuts.add(m.for_sale[i, p, t] <= most * m.emptied_of[i, p, k])
        need -= sum(m.max_batch[i, p] for i in m.LOTS if i < 1)
        largest = max((m.max_batch[i, p] for i in slots), default=0)
        if need > largest > 0 and k > 0:
            lots = math.ceil(need / largest)
            missing = lots - sum(m.emptied_of[i, p, k] for i in slots)
            m.volume_cuts.add(m.owed[p, t] >= (need - (lots - 1) * largest) * missing)
