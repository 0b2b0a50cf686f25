"""How cases and plans look as a cell's last line. The same object always gives the same HTML."""

from __future__ import annotations

import math
from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING

import pandas as pd

from .simulation import figure

if TYPE_CHECKING:
    from .case import Case
    from .plan import Plan


def case_html(case: Case) -> str:
    """The size of a case, its products, and the disruptions it has met. The other tables are folded."""
    facts = [
        count(len(case.product_names), "product"),
        count(len(case.end_hours), "day"),
        count(case.batch_slots, "batch slot"),
        f"a pipe of {figure(case.pipe_volume)} m³",
        f"idle cost {figure(case.idle_cost)} an hour",
    ]
    folded = {
        "Demand (m³ a day)": case.demand.reset_index(allow_duplicates=True),
        "Interfaces": case.interfaces,
        "Linefill (depot end first)": case.linefill,
    }
    parts = [f"<p><b>Case {escape(str(case.name))}</b>: {', '.join(facts)}</p>"]
    parts.append(table_html(case.products.reset_index(), decimals=4))
    parts += [_folded(title, table_html(table, decimals=4)) for title, table in folded.items()]
    for event in case.history:
        title = f"{count(len(event.disruptions), 'disruption')} recognised at hour {figure(event.at)}"
        parts.append(_folded(title, list_html(map(repr, event.disruptions))))
    return f"<div>{''.join(parts)}</div>"


def plan_html(plan: Plan) -> str:
    """A plan's status and cost, the rules it breaks, and its batches."""
    status: str = "not legal" if plan.violations else plan.status
    if plan.status == "feasible" and plan.gap is not None:
        status += f", within {plan.gap:.1%} of the optimum"
    terms = " + ".join(f"{term} {figure(cost)}" for term, cost in plan.costs.items())
    parts = [f"<p><b>Plan for {escape(str(plan.case.name))}</b> ({status})<br>"]
    parts.append(f"Cost <b>{figure(plan.cost)}</b> = {terms}")
    if plan.previous is not None and plan.at is not None:
        parts.append(f"<br>Revised at hour {figure(plan.at)}, with {changes_text(plan)}")
    parts.append("</p>")
    if plan.violations:
        broken = f"<b>It breaks {count(len(plan.violations), 'rule')}:</b>{list_html(plan.violations)}"
        parts.append(f'<div style="border-left: 4px solid #b2182b; padding-left: 8px">{broken}</div>')
    parts.append(table_html(plan.batches) if plan.schedule else "<p>Nothing is pumped.</p>")
    return f"<div>{''.join(parts)}</div>"


def changes_text(plan: Plan) -> str:
    """The changes of a revised plan in words: "3 changes (2 ends, 1 length)"."""
    counts = plan.change_counts
    kinds = [count(counts[f"{kind}s"], kind) for kind in ("end", "length", "product") if counts[f"{kind}s"]]
    return f"{count(counts['total'], 'change')} ({', '.join(kinds)})" if kinds else "no changes"


def count(number: int, noun: str) -> str:
    """A number and its noun: "1 day", "7 days"."""
    return f"{number} {noun}{'' if number == 1 else 's'}"


def list_html(lines: Iterable[object]) -> str:
    """A bulleted list of plain text."""
    return f"<ul>{''.join(f'<li>{escape(str(line))}</li>' for line in lines)}</ul>"


def table_html(table: pd.DataFrame, decimals: int = 2) -> str:
    """A table without its index. Unlike pandas' own HTML, it depends on no display option."""

    def cell(value: object) -> str:
        if isinstance(value, float):
            return "–" if math.isnan(value) else figure(value, decimals)
        return escape(str(value))

    head = "".join(f"<th>{escape(str(column))}</th>" for column in table.columns)
    rows = ("".join(f"<td>{cell(value)}</td>" for value in row) for row in table.itertuples(index=False))
    body = "".join(f"<tr>{row}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"


def _folded(title: str, content: str) -> str:
    return f"<details><summary>{title}</summary>{content}</details>"
