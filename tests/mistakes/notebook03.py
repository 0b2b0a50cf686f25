import pyomo.environ as pyo


def adding(row):
    return lambda m: m.add_component("mine", pyo.Constraint(expr=row(m)))


MISTAKES = {
    "3.1": [
        ({1: 3, 4: 5, 5: 8}, "Slot 4 is not ready"),
        ({1: 4, 4: 6, 5: 8}, "Slot 1 is released before"),
        ({1: 3, 4: 6, 5: 7}, "never leaves the pipe"),
        ([3, 6, 8], "Give a dict"),
    ],
    "3.2": [
        (adding(lambda m: m.hours[1, 3] == 0), "batch 4 is pumped on day 3"),
        (adding(lambda m: m.pumped[3] == 0), "forbids"),
    ],
    "3.3": [
        (adding(lambda m: sum(m.Q[i, "jet"] for i in m.LOTS) >= 3000), "only 2,800 m³"),
        (adding(lambda m: sum(m.for_sale[i, "jet", 3] for i in m.LOTS) >= 3000), "forbids"),
        (
            adding(lambda m: sum(m.out[i, "jet", k] for i in m.LOTS for k in (1, 2, 3)) >= 3000),
            "allows [diesel 0–15, jet 15–30, diesel 30–45, empty, empty, empty]",
        ),
    ],
    "3.5": [(adding(lambda m: m.level["jet", 7] <= 9000), "tank overflows on day")],
    "3.6": [(adding(lambda m: m.emptied[1, 1] <= m.emptied[0, 1]), "which costs 39,053")],
}
