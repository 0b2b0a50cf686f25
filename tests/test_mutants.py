"""Each check of a constraint must reject its own solution, once a slip has been made in it."""

import pytest
from test_exercises import EXERCISES, verdicts_of

pytestmark = pytest.mark.slow
SLOTS = "m.Constraint(m.SLOTS)"


def without_slot(i):
    return SLOTS, f"m.Constraint(m.SLOTS - {{{i}}})"


SLIPS = {  # (what the solution says, what the mutant says)
    "2.2": [("+ 2 *", "+ 2.25 *"), ("+ 2 *", "+ 1.75 *"), ("used[i]", "used[i - 1]"), without_slot(4)],
    "2.3": [("140", "139.75"), ("140", "140.25"), ('m.y[i, "gasoline"]', "m.used[i]"), without_slot(6)],
    "2.5": [
        ("min_batch[p] * m.y[i, p]", "min_batch[p] * m.used[i]"),
        ("min_batch[p] *", "min_batch.min() *"),
        ("max_batch[p] *", "max_batch[p] * 1.05 *"),
        ("m.C[i] - m.L[i] >=", "m.C[i] >="),
        ("i > 1", "i > 2"),
        ("i > 1", "1 < i < 6"),
    ],
    "3.2": [("i, 3]", "i, 2]"), ("== 0", "<= 0.25"), ("in m.SLOTS", "in range(1, 5)")],
    "3.3": [
        ("m.day_step[3]] for i in m.LOTS", "k] for i in m.LOTS for k in (1, 2, 3)"),
        ("day_step[3]", "day_step[4]"),
        ("3000", "2900"),
        ("3000", "3100"),
    ],
    "3.5": [
        ("t - 1", "t"),
        (" - m.owed[p, t - 1]", ""),
        ("m.initial_stock[p] + ", ""),
        ("m.capacity[p, t]", "m.capacity[p, t] - 100"),
    ],
    "3.6": [
        ("m.emptied[i - 1, k])", "m.emptied[i, k])"),
        ("(1 - m.emptied[i, k])", "1"),
        ("m.largest[i]", "min(m.largest[i], 12000)"),
        ("i > m.LOTS.first()", "i > 0"),
    ],
    "4.2": [("m.day_end[m.PERIODS.last()]", "80"), ("used[i]", "used[i - 1]"), without_slot(3)],
    "6.2": [("+ 12", "+ 12.25"), ("+ 12", "+ 11.75"), ("(m.horizon - latest)", "48"), without_slot(5)],
    "6.5": [
        (
            "m.past.add(m.C[i] - m.L[i] == m.C0[i] - m.L0[i])",
            "m.past.add(m.C[i] - m.L[i] >= m.C0[i] - m.L0[i])",
        ),
        ("m.past.add(m.y[i, m.product0[i]] == 1)", "pass"),
        ("m.C[i] >= m.tau", "m.C[i] >= m.C0[i]"),
        ("m.C[i] - m.L[i] >= m.tau", "m.C[i] >= m.tau"),
    ],
    "10.2": [("t + 1", "t"), ("surplus", "level")],
}


@pytest.mark.parametrize(("number", "right", "slip"), [(n, *slip) for n in SLIPS for slip in SLIPS[n]])
def test_a_mutated_solution_is_rejected_with_a_schedule(number, right, slip):
    solution = EXERCISES[number].solution
    assert right in solution
    (verdict,) = verdicts_of(number, solution.replace(right, slip))
    assert verdict.status == "wrong"
    assert "–" in verdict.message or "empty" in verdict.message
    assert ("forbids" in verdict.message) == ("The row that fails is" in verdict.message)
