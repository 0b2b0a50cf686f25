import pandas as pd

import pipelinelab as lab

WEEK = lab.load_case("week")
START = [("diesel", 20.75, 35.75), ("gasoline", 35.75, 48.25), ("diesel", 48.25, 63.25)]
PLAN = lab.replay(WEEK, START)
REST = lab.handover(PLAN, 2)
NEXT = WEEK.demand.loc[[3, 4, 5, 6, 7, 1, 2]].set_axis(pd.RangeIndex(1, 8, name="day"))
ROBUST = [
    ("diesel", 14.225, 29.225),
    ("gasoline", 29.225, 46.225),
    ("diesel", 46.225, 61.225),
    ("jet", 61.225, 71),
    ("diesel", 71, 111),
]

MISTAKES = {
    "11.1": [
        (lambda past: past.tail(28).to_numpy().reshape(4, 7).mean(axis=0), "off by 220 litres"),
        (lambda past: past.mean(), "seven numbers"),
        (lambda past: [float("nan")] * 7, "finite"),
    ],
    "11.2": [
        (REST, "its .case"),
        (REST.case.replace(demand=NEXT), "5 slots"),
        (REST.case.replace(demand=WEEK.demand, batch_slots=6), "days 3 to 7"),
        (WEEK.replace(demand=NEXT), "as day 2 leaves it"),
    ],
    "11.3": [
        ([*START, ("jet", 63.25, 71), ("diesel", 71, 111), ("gasoline", 138, 168)], "With 10% more demand"),
        (ROBUST, "The target is 39,700"),
    ],
}
