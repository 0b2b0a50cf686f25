import pandas as pd
import pytest
from known import EXPECTED, week_plan

import pipelinelab as lab

WEEK = lab.load_case("week")
pytestmark = pytest.mark.filterwarnings("ignore::pipelinelab.CaseWarning")


@pytest.mark.parametrize("solver", ["glpk", "highs"])
@pytest.mark.parametrize("entry", EXPECTED["handovers"], ids=lambda entry: entry["day"])
def test_the_known_savings(entry, solver):
    rest = lab.handover(lab.replay(lab.load_case(entry["case"]), entry["plan"]), entry["day"])
    best = lab.solve(rest.case, solver)
    assert (best.status, rest.cost - best.cost) == ("optimal", pytest.approx(entry["saving"]))


@pytest.mark.parametrize("name", ["depot", "depot.xlsx"])
def test_it_is_an_ordinary_case(name, tmp_path):
    rest = lab.handover(week_plan(), 4)
    assert rest.case.running and rest.case.linefill["arrived"].any()
    assert lab.load_case(lab.save_case(rest.case, tmp_path / name)) == rest.case
    demand = pd.concat([rest.case.demand, WEEK.demand.loc[:2]]).set_axis(pd.RangeIndex(1, 6, name="day"))
    longer = rest.case.replace(demand=demand, batch_slots=4)
    assert lab.replay(longer, rest.schedule).stock.query("day <= 3").equals(rest.stock)
    assert lab.solve(longer).schedule[0][:2] == ("diesel", 0)


def test_disruptions_to_come_go_with_it_and_into_its_plan_file(tmp_path):
    news = [lab.PumpStop(90, 130), lab.PumpRestart(100), lab.CapacityChange("jet", 8000, 3, 6)]
    rest = lab.handover(lab.reschedule(week_plan(), news, 60), 4)
    assert rest.case.stops == ((0, 4),) and rest.case.capacity["jet"].tolist()[:2] == [8000, 8000]
    again = lab.load_plan(lab.save_plan(rest, tmp_path / "plan.json"))
    assert (again.case, again.schedule, again.cost) == (rest.case, rest.schedule, rest.cost)


def test_the_running_batch_must_go_on():
    case = lab.handover(week_plan(), 1).case  # 1,300 m³ of diesel are pumped, and 6,000 is the least
    assert "is running as diesel" in lab.replay(case, []).violations[0]
    assert "is running as diesel" in lab.replay(case, [("diesel", 1, 13)]).violations[0]
    assert "holds 5,300 m³" in lab.replay(case, [("diesel", 0, 10)]).violations[0]
    assert lab.replay(case, [("diesel", 0, 11.75)]).costs["interface"] == 0


def test_with_no_slot_left_there_is_one_plan():
    rest = lab.handover(lab.replay(WEEK.replace(batch_slots=1), [("diesel", 0, 20)]), 2)
    for best in (lab.solve(rest.case), lab.reschedule(rest, [], 5)):
        assert (best.status, best.schedule, best.cost) == ("optimal", (), rest.cost)


def test_dates_go_on():
    demand = WEEK.tables()["demand"].assign(day=pd.date_range("2024-11-01", periods=7))
    plan = lab.replay(WEEK.replace(demand=demand.drop(columns="end_hour")), week_plan().schedule)
    rest = lab.handover(plan, "2024-11-03")
    assert str(rest.stock["date"][0].date()) == "2024-11-04"
    assert [str(day.date()) for day in rest.batches["date"]] == ["2024-11-04", "2024-11-06"]


@pytest.mark.parametrize("day", [0, 7, 2.5, "Monday", None, True])
def test_a_day_that_none_follows(day):
    with pytest.raises(lab.CaseError, match="Give a day from 1 to 6"):
        lab.handover(week_plan(), day)


def test_a_fault_before_the_cut_is_refused_and_one_after_it_is_handed_over():
    with pytest.raises(lab.CaseError, match="legal up to the cut"):
        lab.handover(lab.replay(WEEK, [("jet", 0, 10)]), 2)
    doomed = lab.do_nothing(week_plan(), [lab.CapacityChange("diesel", 15000, 7)], 0)
    assert "overflows on day 4" in lab.handover(doomed, 3).violations[0]
