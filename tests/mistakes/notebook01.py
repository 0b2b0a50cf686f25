MISTAKES = {
    "1.1": [(52, "must still settle"), (42, "whole pipe"), (54, "pump rests"), (70, "too late")],
    "1.2": [
        ([("gasoline", 0, 20), ("diesel", 30, 50)], "costs 3,380"),
        ([("diesel", 0, 20)], "may not follow diesel"),
        (2480, "list of (product, start, end)"),
    ],
    "1.3": [([("diesel", 0, 40), ("gasoline", 40, 70), ("diesel", 70, 110)], "backorder 44,800")],
}
