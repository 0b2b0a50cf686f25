import json
from pathlib import Path

import pipelinelab as lab

EXPECTED = json.loads((Path(__file__).parent / "expected.json").read_text())


def disruptions_of(entry):
    return [
        getattr(lab, d["kind"])(**{key: value for key, value in d.items() if key != "kind"})
        for d in entry["disruptions"]
    ]


def week_plan():
    """An optimal plan for `week`, without a solver."""
    return lab.replay(lab.load_case("week"), EXPECTED["reschedules"][0]["plan"])
