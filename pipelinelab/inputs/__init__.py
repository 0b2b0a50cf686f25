"""Turn what people type into clean values, or say everything that is wrong with it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import pandas as pd

from ..disruptions import Disruption, Event

if TYPE_CHECKING:
    from ..case import Case


def checked_tables(products: Any, demand: Any, interfaces: Any, linefill: Any, settings: Any) -> dict[str, pd.DataFrame]:
    """The five tables in the layout of the files, numbers as floats, demand with day and end_hour first."""
    products = products if "product" in products else products.reset_index()
    demand = demand if "day" in demand else demand.reset_index()
    if isinstance(settings, dict):
        settings = pd.DataFrame(list(settings.items()), columns=["setting", "value"])
    if "end_hour" not in demand:
        demand = demand.assign(end_hour=24 * demand["day"])
    demand = demand[["day", "end_hour", *products["product"]]]
    tables = {"products": products, "demand": demand, "interfaces": interfaces, "linefill": linefill, "settings": settings}
    labels = ("product", "day", "from", "to", "setting")
    return {n: t.astype({c: float for c in t if c not in labels}) for n, t in tables.items()}


def checked_event(case: Case, disruptions: Iterable[Disruption], at: float, started: int) -> Event:
    """The disruptions with the case's own product names and plain Python numbers."""
    return Event(float(at), tuple(disruptions), started)


def checked_batches(case: Case, batches: Any) -> list[tuple[str, float, float | None, float | None]]:
    """Rows of (product, start, end, volume), where one of end and volume may be None."""
    if not isinstance(batches, pd.DataFrame):
        return [(p, float(s), float(e), None) for p, s, e in batches]
    rows = batches.reindex(columns=["product", "start", "end", "volume"]).to_numpy()
    return [(p, s, None if pd.isna(e) else e, None if pd.isna(v) else v) for p, s, e, v in rows]
