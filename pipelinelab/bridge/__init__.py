"""Where the MILP meets the replay, which know nothing of each other: plans as values, and tolerances."""
