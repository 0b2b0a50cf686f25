"""What is legal in a case, but surely not meant."""

from __future__ import annotations

from typing import Any

from .report import Cell, Report


def advise(tables: dict[str, list[dict[str, Any]]], report: Report) -> None:
    """Add doubts about the rows of five tables that hold no error."""
    products = {row["product"]: row for row in tables["products"]}
    pairs = [(row["from"], row["to"]) for row in tables["interfaces"]]
    last = tables["linefill"][-1]["product"]

    reached: set[str] = set()
    while more := {b for a, b in pairs if a == last or a in reached} - reached:
        reached |= more
    for name, product in products.items():
        in_pipe = sum(lot["volume"] for lot in tables["linefill"] if lot["product"] == name)
        supply = in_pipe + product["initial_stock"] if in_pipe else 0
        if name not in reached and sum(day[name] for day in tables["demand"]) > supply:
            cause = f"{name!r} has demand, but no sequence leads to it from {last!r}, the linefill's last lot"
            report.doubt(Cell(None, "interfaces"), cause, f"Add a row with {name!r} in the column 'to'")

    # The longest that the pump can run with one more batch, for each product that this batch may carry.
    slots, horizon = tables["settings"][0]["value"], tables["demand"][-1]["end_hour"]
    hours, longest = {last: 0.0}, 0.0
    for _ in range(slots):
        ahead, hours = hours, {}
        for a, b in pairs:
            if a in ahead:
                hours[b] = max(
                    hours.get(b, 0.0), ahead[a] + products[b]["max_batch"] / products[b]["pump_rate"]
                )
        longest = max([longest, *hours.values()])
        if not hours or longest >= horizon - 1e-6:  # more slots would not help, or are not needed
            return
    cause = f"{slots} slots are too few to fill the horizon: at most {longest:.4g} of its {horizon:g} hours"
    report.doubt(
        Cell(None, "settings", "batch_slots"), f"{cause} can be pumped", "Raise batch_slots or max_batch"
    )
