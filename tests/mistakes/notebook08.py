import pipelinelab as lab

MISTAKES = {
    "8.1": [
        ({0.1: 0.3, 0.3: 0.43}, "add the variances"),
        ({0.1: 0.05, 0.3: 0.15}, "At 30% noise it is more likely"),
        ({0.1: 5, 0.3: 29}, "not in percent"),
    ],
    "8.2": [(12 / 18, "It is more than 66.7%"), (84 / 90, "It is less than 93.3%")],
    "8.3": [
        (lab.DemandChange("jet", day=6, volume=3000), "a gap of 0.7%"),
        (lab.DemandChange("jet", day=1, volume=3000), "it is past at hour 30"),
    ],
}
