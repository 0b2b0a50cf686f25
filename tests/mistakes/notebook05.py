import pipelinelab as lab

MISTAKES = {
    "5.1": [
        ({"I1": [1, 2, 3], "I2": [1, 2, 3, 4, 5], "I3": [5]}, "Slot 4 is missing from I1"),
        ({"I1": [1, 2, 3, 4], "I2": [1, 2, 3, 4, 5], "I3": [4, 5]}, "Slot 4 does not belong in I3"),
        ({"I1": 4, "I2": 5, "I3": 1}, "list of slot numbers"),
    ],
    "5.2": [(43053, "tank is also lower"), (3850, "That is the rise"), (51053, "too high")],
    "5.3": [
        (lab.PumpStop(76, 88), "lasts 12 hours"),
        (lab.PumpStop(120, 121), "only 0"),
        (lab.PumpStop(50, 51), "below the minimum"),
    ],
    "5.4": [(lambda plan: plan.cost, "320 m³/h"), (39053, "the function itself")],
}
