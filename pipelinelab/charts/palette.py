"""The colours. Gasoline, diesel and jet keep theirs in every case; other products take the rest."""

from __future__ import annotations

from itertools import cycle

import altair as alt

from ..case import Case

# Okabe and Ito's colour-blind-safe set, then Paul Tol's muted one. Red is kept for trouble.
PRODUCT_COLOURS = (
    *("#e69f00", "#0072b2", "#009e73", "#cc79a7", "#56b4e9", "#f0e442"),
    *("#332288", "#999933", "#882255", "#44aa99", "#ddcc77", "#aa4499"),
)
INK, GREY, TROUBLE = "#222222", "#8a8a8a", "#b2182b"


def colours(case: Case) -> alt.Scale:
    """The products' colours, for a chart of your own: `alt.Color("product", scale=colours(case))`."""
    return alt.Scale(domain=list(case.product_names), range=list(_by_product(case).values()))


def label_colours(case: Case) -> dict[str, str]:
    """For each product, whichever of white and ink reads better on its colour."""

    def brightness(colour: str) -> float:
        red, green, blue = bytes.fromhex(colour[1:])
        return 0.299 * red + 0.587 * green + 0.114 * blue

    return {name: INK if brightness(colour) > 135 else "white" for name, colour in _by_product(case).items()}


def _by_product(case: Case) -> dict[str, str]:
    familiar = dict(zip(("gasoline", "diesel", "jet"), PRODUCT_COLOURS, strict=False))
    taken = {familiar.get(name) for name in case.product_names}
    spare = cycle(colour for colour in PRODUCT_COLOURS if colour not in taken)
    return {name: familiar.get(name) or next(spare) for name in case.product_names}
