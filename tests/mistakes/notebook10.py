import pyomo.environ as pyo

import pipelinelab as lab

WEEK = lab.load_case("week")
START = [("diesel", 20.75, 35.75), ("gasoline", 35.75, 48.25), ("diesel", 48.25, 63.25)]


def with_oil_like_jet():
    products, interfaces = WEEK.products, WEEK.interfaces
    products.loc["Heating Oil"] = products.loc["jet"]
    interfaces.loc[4] = ["diesel", "Heating Oil", 20, 50]
    demand = WEEK.demand.assign(**{"Heating Oil": 500})
    return WEEK.replace(products=products, demand=demand, interfaces=interfaces, batch_slots=8)


def each_day(row):
    return lambda m: m.add_component("mine", pyo.Constraint(range(1, 7), rule=row))


MISTAKES = {
    "10.1": [
        (WEEK, "add heating oil"),
        (with_oil_like_jet(), "from heating oil to diesel is missing"),
        (with_oil_like_jet(), "tank_capacity of heating oil is 9,000, and should be 8,000"),
    ],
    "10.2": [
        (each_day(lambda m, t: m.level["jet", t] >= m.case.demand.loc[t + 1, "jet"]), "day 4 ends with 800"),
        (each_day(lambda m, t: m.surplus["jet", t] >= m.case.demand.loc[t, "jet"]), "forbids"),
    ],
    "10.3": [
        ([*START, ("jet", 63.25, 71), ("diesel", 71, 111), ("gasoline", 138, 168)], "costs 189,681"),
        ([*START, ("jet", 160, 170)], "not legal"),
    ],
}
