"""What the control room's controls say, and the Python code that says the same."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ..changes import ChangeBudget
from ..disruptions import Disruption
from ..plan import Plan


@dataclass(frozen=True)
class Scenario:
    """One question: `disruptions` are recognised at hour `at`. What should become of `plan`?"""

    plan: Plan
    disruptions: tuple[Disruption, ...]
    at: float
    budget: ChangeBudget


def python_code(scenario: Scenario, accepted: Sequence[Plan], options: dict[str, Any]) -> str:
    """Code that leads from the plan the room was given, through those accepted since, to the three views."""
    lines = ["import pipelinelab as lab", "", "current = plan  # the plan given to the control room", ""]
    for plan in accepted:
        event = plan.case.history[-1]
        lines += [
            "# An accepted plan, written out because a solver may return another of equal cost",
            *_listing("disruptions", event.disruptions),
            *_listing("batches", [tuple(batch) for batch in plan.schedule]),
            f"disrupted = lab.do_nothing(current, disruptions, at={literal(event.at)}).case",
            "current = lab.replay(disrupted, batches)",
            "",
        ]
    extra = "".join(f", {name}={literal(value)}" for name, value in options.items())
    lines += [
        f"at = {literal(scenario.at)}",
        *_listing("disruptions", scenario.disruptions),
        f"budget = {literal(scenario.budget)}",
        "",
        "nothing = lab.do_nothing(current, disruptions, at)",
        f"em = lab.reschedule(current, disruptions, at, budget{extra})",
        f"replan = lab.reschedule(current, disruptions, at{extra})",
        "",
        "for answer in (nothing, em, replan):",
        "    display(lab.charts.before_after(answer), lab.charts.tanks(answer))",
    ]
    return "\n".join(lines)


def _listing(name: str, items: Sequence[Any]) -> list[str]:
    return [f"{name} = [", *(f"    {literal(item)}," for item in items), "]"] if items else [f"{name} = []"]


def literal(value: Any) -> str:
    """A value as Python source. Text goes through repr, so a product's name never becomes code."""
    if isinstance(value, Disruption | ChangeBudget):
        given = {field.name: getattr(value, field.name) for field in fields(value)}
        arguments = ", ".join(f"{name}={literal(v)}" for name, v in given.items() if v is not None)
        return f"lab.{type(value).__name__}({arguments})"
    if isinstance(value, tuple | list):
        return f"[{', '.join(map(literal, value))}]"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return repr(value)
