"""Altair charts of cases and plans. As a cell's last line each shows offline, and on GitHub."""

from .contents import pipe
from .depot import demand, tanks
from .money import costs, frontier
from .notebook import show
from .palette import colours
from .timeline import before_after, gantt

__all__ = ["before_after", "colours", "costs", "demand", "frontier", "gantt", "pipe", "show", "tanks"]
