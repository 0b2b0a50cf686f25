"""Let nbval pass on notebooks that a learner has run and saved, with their live charts and widgets."""

from typing import Any

LIVE = ("application/vnd.jupyter.widget-view+json", "application/vnd.vega.v5+json")


def steady(outputs: list[Any]) -> list[Any]:
    """A cell's outputs without their live parts, the styles that serve those, or spent progress lines."""
    for output in outputs:
        for kind in LIVE:
            output.get("data", {}).pop(kind, None)
            output.get("metadata", {}).pop(kind, None)
        if output.get("data", {}).get("text/html", "").startswith('<style class="pipelinelab-'):
            del output["data"]["text/html"]
    return [output for output in outputs if output.get("data") != {}]


def pytest_collection_modifyitems(items: list[Any]) -> None:
    for item in items:
        if cell := getattr(item, "cell", None):
            cell.outputs = steady(cell.outputs)
