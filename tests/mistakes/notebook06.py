import pyomo.environ as pyo

START = [("diesel", 20.75, 35.75), ("gasoline", 35.75, 48.25), ("diesel", 48.25, 63.25)]
JET, LAST = ("jet", 63.25, 71), ("gasoline", 138, 168)


def each_slot(row):
    return lambda m: m.add_component("mine", pyo.Constraint(m.SLOTS, rule=row))


MISTAKES = {
    "6.1": [
        ({"ends": 3, "lengths": 1, "products": 2}, "dropped batch"),
        ({"ends": 4, "lengths": 4, "products": 3}, "lengths is below 4"),
    ],
    "6.2": [
        (each_slot(lambda m, i: m.C[i] - m.L[i] <= m.C0[i] - m.L0[i] + 12), "forbids"),
        (each_slot(lambda m, i: m.C[i] <= m.C0[i] + 12 + 168 * (1 - m.used[i])), "13 hours late"),
    ],
    "6.3": [
        ([*START, JET, ("diesel", 71, 111), LAST], "costs 44,590"),
        ([*START, ("jet", 64, 71.75), ("diesel", 93.75, 133.75), LAST], "rewrites the past"),
        ([*START, ("jet", 63.25, 72), ("diesel", 93.75, 133.75), LAST], "3 changes"),
    ],
    "6.5": [(each_slot(lambda m, i: m.C[i] >= m.tau), "Take τ = 47. Your model forbids")],
}
