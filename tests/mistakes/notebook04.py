import pyomo.environ as pyo


def each_slot(row):
    return lambda m: m.add_component("mine", pyo.Constraint(m.SLOTS, rule=row))


MISTAKES = {
    "4.1": [(5, "still finds a schedule"), (7, "with 6 already"), (5.5, "whole number"), (500, "between")],
    "4.2": [
        (each_slot(lambda m, i: m.RT[i] >= m.RT[i - 1]), "forbids"),
        (
            each_slot(lambda m, i: m.RT[i] >= m.RT[i - 1] - m.horizon * (1 - m.used[i])),
            "The row that fails is mine[3]",
        ),
        (each_slot(lambda m, i: m.RT[i] >= m.RT[i - 1] - 1000), "earlier RT"),
    ],
    "4.3": [(70, "corrected 2,720"), (-1, "idle_cost")],
}
