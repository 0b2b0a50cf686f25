"""The known answers of expected.json, which were proven with a separate MILP and a separate simulator."""

import pandas as pd
import pyomo.environ as pyo
import pytest
from known import EXPECTED, disruptions_of, week_plan

import pipelinelab as lab

SOLVERS = ["glpk", "highs"]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("entry", EXPECTED["optima"], ids=lambda entry: entry["case"])
def test_optimum(entry, solver):
    plan = lab.solve(lab.load_case(entry["case"]), solver=solver)
    assert (plan.status, plan.solver, plan.violations) == ("optimal", solver, [])
    assert plan.cost == pytest.approx(entry["cost"], abs=0.01)
    assert plan.cost * (1 - 1e-4) <= plan.bound <= plan.cost


@pytest.mark.parametrize("entry", EXPECTED["replays"])
def test_replay(entry):
    batches = pd.DataFrame(entry["batches"], columns=["product", "start", "end"])
    plan = lab.replay(lab.load_case(entry["case"]), batches)
    assert (plan.status, plan.bound) == ("replayed", None)
    assert (not plan.violations) == entry["legal"]
    if entry["legal"]:
        assert {**plan.costs, "total": plan.cost} == pytest.approx(entry["costs"], abs=0.01)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("entry", EXPECTED["reschedules"])
def test_reschedule(entry, solver):
    plan = lab.replay(lab.load_case(entry["case"]), entry["plan"])
    budget = entry["budget"] and lab.ChangeBudget(**entry["budget"])
    if entry["cost"] is None:
        with pytest.raises(lab.InfeasibleError, match="diesel tank overflows on day 2"):
            lab.reschedule(plan, disruptions_of(entry), entry["at"], budget, solver)
        return
    new = lab.reschedule(plan, disruptions_of(entry), entry["at"], budget, solver)
    assert (new.status, new.violations) == ("optimal", [])
    assert new.cost == pytest.approx(entry["cost"], abs=0.01)
    assert all(new.change_counts[kind] <= cap for kind, cap in (entry["budget"] or {}).items())


@pytest.mark.filterwarnings("ignore:.*too few to fill")
@pytest.mark.parametrize("solver", SOLVERS)
def test_the_original_release_rule_forces_every_slot(solver):
    tiny = lab.load_case("tiny")
    with pytest.raises(lab.InfeasibleError, match="force every slot"):
        lab.solve(tiny, solver, release_rule="original")
    for slots, original in ((3, 2740), (2, 2480)):
        case = tiny.replace(batch_slots=slots)
        assert lab.solve(case, solver, release_rule="original").cost == pytest.approx(original)
        assert lab.solve(case, solver).cost == pytest.approx(2480)


def test_the_release_rules_differ_in_one_constraint():
    def rows(rule):
        model = lab.build_model(lab.load_case("tiny"), rule)
        return {
            (row.parent_component().name, str(row.expr))
            for row in model.component_data_objects(pyo.Constraint)
        }

    assert {family for family, _ in rows("original") ^ rows("corrected")} == {"one_release_day"}


def test_em_as_printed_rewrites_the_past():
    printed = lab.reschedule(week_plan(), [lab.DemandChange("jet", 6, 3000)], at=30, as_printed=True)
    assert printed.cost == pytest.approx(39131)
    assert printed.status == "replayed"
    assert "Batch 1 began at hour 20.75" in printed.violations[0]


@pytest.mark.slow
def test_the_search_reaches_the_best_known_fortnight():
    plan = lab.solve(lab.load_case("fortnight"), time_limit=None)
    assert (plan.status, plan.violations) == ("optimal", [])
    assert plan.cost <= EXPECTED["best_known"][0]["cost"] + 0.01
