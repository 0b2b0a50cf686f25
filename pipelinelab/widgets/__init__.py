"""Interactive views. Each also carries a still picture, for readers whose notebook is not running."""

from .explorer import explore
from .player import pipe_player
from .room import control_room
from .upload import upload_case

__all__ = ["control_room", "explore", "pipe_player", "upload_case"]
