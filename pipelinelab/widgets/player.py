"""The pipe in motion."""

from __future__ import annotations

import math
from typing import Any

import ipywidgets as ui

from ..charts import pipe
from ..display import figure
from ..plan import Plan
from .explorer import Explorer

FRAMES = 84  # at most, for the whole horizon


def pipe_player(plan: Plan) -> Explorer:
    """The pipe hour by hour, with a play button, and the lots that are settling at the depot."""
    lots, last = plan.lots, math.ceil(plan.case.horizon)

    def frame(hour: int) -> list[Any]:
        settling = lots[(lots["arrival"] <= hour) & (hour < lots["release"])]
        notes = [
            f"{volume:,.0f} m³ of {product} until hour {figure(release)}"
            for product, volume, release in settling[["product", "volume", "release"]].to_numpy()
        ]
        return [pipe(plan, hour), f"Settling at the depot: {'; '.join(notes) or 'nothing'}."]

    slider = ui.IntSlider(0, min=0, max=last, layout={"width": "600px"})
    play = ui.Play(0, min=0, max=last, step=math.ceil(last / FRAMES), interval=250)
    player = Explorer(frame, {"hour": slider})
    ui.jslink((play, "value"), (slider, "value"))
    player._bar.children = (play, slider)
    return player.add_class("player")
