"""The tally's bound, against proven optima and against schedules that no solver made."""

import math
import os

import pytest
from random_cases import (
    on_a_knife_edge,
    random_case,
    random_disruptions,
    shaved,
    some_legal_plans,
    with_targets,
    with_wide_prices,
)

import pipelinelab as lab
from pipelinelab.solvers.runner import Runner
from pipelinelab.speed.arrays import pack
from pipelinelab.speed.bounding import Tally
from pipelinelab.speed.task import Incumbent, Task

SEEDS = range(int(os.environ.get("PIPELINELAB_FIRST", 0)), int(os.environ.get("PIPELINELAB_SEEDS", 12)))
pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pipelinelab.CaseWarning")]


def tallied(task):
    """The bound as it comes, before any check against a plan. The tally must have a solution."""
    with Runner("highs", None, progress=False) as runner:
        best = Incumbent(task, runner)
        Tally(best, pack(task), math.inf).run(math.inf)
    assert best.tallied > -math.inf
    return best.tallied


def varied_case(seed):
    """Plain, with targets, with wide prices or handed over, in turn and together."""
    case = random_case(seed, days=4, slots=4)
    case = with_targets(case, seed) if seed % 5 < 2 else case
    case = with_wide_prices(case, seed) if seed % 7 == 6 else case
    if seed % 4 == 3 and (plans := some_legal_plans(case, 20, seed)):
        case = lab.handover(max(plans, key=lambda plan: len(plan.schedule) % 3), 1).case
    return case


@pytest.mark.parametrize("seed", SEEDS)
def test_the_tally_is_below_the_optimum_of_a_case_and_of_a_revision(seed):
    case = varied_case(seed)
    try:
        best = lab.solve(case)
    except lab.InfeasibleError:
        pytest.skip("The handover leaves a tank no room.")
    assert best.gap < 2e-3 and tallied(Task(case)) <= shaved(best, seed, 10).cost

    plan = best if seed % 2 else next(iter(some_legal_plans(case, 12, seed)), best)
    at, disruptions = random_disruptions(case, seed)
    try:
        new = lab.reschedule(plan, disruptions, at, lab.ChangeBudget(edits=3) if seed % 6 == 0 else None)
    except lab.InfeasibleError:
        return
    assert tallied(Task(new.case, lab.do_nothing(plan, disruptions, at))) <= new.cost


@pytest.mark.parametrize("seed", SEEDS[:8])
def test_the_tally_allows_for_the_tolerances(seed):
    case, batches = on_a_knife_edge(seed)
    assert tallied(Task(case)) <= shaved(lab.replay(case, batches), seed, 30).cost
