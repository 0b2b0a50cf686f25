"""Schedule a multiproduct pipeline, and repair the schedule after a disruption."""

from importlib import import_module
from typing import Any

from .case import Case
from .changes import ChangeBudget
from .disruptions import BatchLimits, CapacityChange, DemandChange, ImposedSequence, PumpStop, RateChange
from .errors import CaseError, CaseWarning, InfeasibleError, SolverError, TimeLimitError
from .files import export_lp, export_plan, load_case, load_plan, save_case, save_plan
from .model import build_model
from .model.em import build_em
from .plan import Plan, classify
from .planning import solve, solve_model
from .rescheduling import fewest_changes, frontier, reschedule
from .simulation import do_nothing, replay
from .solvers import run_solver

__all__ = [
    "BatchLimits",
    "CapacityChange",
    "Case",
    "CaseError",
    "CaseWarning",
    "ChangeBudget",
    "DemandChange",
    "ImposedSequence",
    "InfeasibleError",
    "Plan",
    "PumpStop",
    "RateChange",
    "SolverError",
    "TimeLimitError",
    "build_em",
    "build_model",
    "classify",
    "do_nothing",
    "export_lp",
    "export_plan",
    "fewest_changes",
    "frontier",
    "load_case",
    "load_plan",
    "replay",
    "reschedule",
    "run_solver",
    "save_case",
    "save_plan",
    "solve",
    "solve_model",
]


def __getattr__(name: str) -> Any:
    """Import these on first use, since Altair and ipywidgets are slow to load."""
    if name in ("charts", "widgets", "study"):
        return import_module(f".{name}", __name__)
    if name == "control_room":
        return import_module(".widgets", __name__).control_room
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
