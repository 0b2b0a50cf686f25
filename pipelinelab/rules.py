"""The optional rules. Each is one class: its columns, its part in the replay and its part in the MILP.

The two parts share no logic, so that each checks the other. docs/developing.md walks through adding a rule.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd


class Rule:
    """What a rule may have. It is in force in a case where a column among its `switches` is above 0."""

    name: str
    columns: dict[str, tuple[str, str]]  # of the products table: a unit in inputs/units.py, and a meaning
    switches: tuple[str, ...]
    term: str | None = None  # the name of what it adds to the cost
    rewards_delay = True  # unless it is known that holding back a sale or a release never helps to meet it
    tolerances: dict[str, float] = {}  # by how much `faults` lets each of its constraints be missed

    def charges(self, case: Any, stock: pd.DataFrame) -> pd.Series:
        """For the replay, if it has a `term`: what each row of `plan.stock` costs."""
        raise NotImplementedError

    def faults(self, case: Any, stock: pd.DataFrame, schedule: Any) -> Iterable[str]:
        """For the replay: a sentence for each way in which the rule is broken."""
        return ()

    def constrain(self, m: Any, pyo: Any) -> Iterable[tuple[float, Any]]:
        """For the MILP: add constraints, and give each price with its quantity, which is never negative."""
        raise NotImplementedError


class StockTargets(Rule):
    """Pay for each m³ by which the released stock, less what is owed, is below a target."""

    name, term = "targets", "shortfall"
    columns = {
        "safety_stock": ("VOLUME", "The least released stock wanted after each day's sales"),
        "safety_cost": ("DAILY_PRICE", "Paid on what is missing from the safety stock"),
        "closing_stock": ("VOLUME", "Wanted after the last day; a lack costs backorder_cost"),
    }
    switches = ("safety_stock", "closing_stock")
    rewards_delay = False

    def charges(self, case: Any, stock: pd.DataFrame) -> pd.Series:
        def lack(target: str) -> pd.Series:
            wanted = stock["product"].map(case.column(target))
            short = wanted - stock["released"] + stock["backorder"]
            return short.where((wanted > 0) & (short > 1e-7), 0.0)

        daily = lack("safety_stock") * stock["product"].map(case.column("safety_cost"))
        closing = lack("closing_stock") * stock["product"].map(case.column("backorder_cost"))
        return daily + closing.where(stock["day"] == stock["day"].max(), 0.0)

    def constrain(self, m: Any, pyo: Any) -> Iterator[tuple[float, Any]]:
        """below_target ≥ target − surplus[p,t]."""
        m.below_target = pyo.VarList(within=pyo.NonNegativeReals)
        m.lack_is_counted = pyo.ConstraintList()
        kinds = [("safety_stock", "safety_cost", m.DAYS), ("closing_stock", "backorder_cost", [len(m.DAYS)])]
        for target, price, days in kinds:
            wanted, prices = m.case.column(target), m.case.column(price)
            for p, t in ((p, t) for p in m.PRODUCTS for t in days if wanted[p] > 0):
                lack = m.below_target.add()
                m.lack_is_counted.add(lack >= wanted[p] - m.surplus[p, t])
                yield prices[p], lack


RULES: list[Rule] = [StockTargets()]


def rules_of(case: Any) -> list[Rule]:
    """The optional rules that are in force."""
    table = case.products
    return [rule for rule in RULES if any(name in table and table[name].any() for name in rule.switches)]
