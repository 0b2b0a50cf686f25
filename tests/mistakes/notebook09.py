from itertools import product

import pyomo.environ as pyo


def textbook(price, forbid):
    def add(m):
        m.mine = pyo.ConstraintList()
        for i, a, b in product(m.SLOTS, m.PRODUCTS, m.PRODUCTS):
            both = m.y[i - 1, a] + m.y[i, b] - 1
            if (a, b) in m.CONTACTS and price:
                m.mine.add(m.follows[i, a, b] >= both)
            elif (a, b) not in m.CONTACTS and forbid:
                m.mine.add(both <= 0)

    return add


def cut(row):
    """`row` takes the jet that is owed on day 7, and the number of jet batches."""
    return lambda m: m.add_component(
        "mine", pyo.Constraint(expr=row(m.owed["jet", 7], sum(m.y[i, "jet"] for i in m.SLOTS)))
    )


MISTAKES = {
    "9.1": [
        ({"textbook": 0, "flow": 2800}, "In the textbook form"),
        ({"textbook": 600, "flow": 1900}, "each of the three parts"),
    ],
    "9.2": [
        (textbook(price=True, forbid=False), "Your model allows [jet 0–10]"),
        (textbook(price=False, forbid=True), "Your model charges"),
        (textbook(price=True, forbid=True), "its LP bound is 21,339"),
    ],
    "9.3": [
        (cut(lambda owed, batches: batches >= 2), "Your model forbids"),
        (cut(lambda owed, batches: owed >= 6000 * (2 - batches)), "Your model charges"),
        (cut(lambda owed, batches: owed >= 9000 * (1 - batches)), "only 26,605"),
    ],
    "9.4": [(251069, "There are more"), (10**14, "There are fewer")],
}
