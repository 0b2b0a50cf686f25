"""Recognise our units under their many spellings. Other units are refused, never converted."""

from __future__ import annotations

import re
import unicodedata
from functools import lru_cache
from typing import NamedTuple

from .names import key_of


class Unit(NamedTuple):
    label: str
    spellings: tuple[str, ...]  # as `_plain` writes them, with ¤ for any currency

    def accepts(self, text: str) -> bool:
        return "".join("¤" if _is_money(c) else c for c in _plain(text)) in ("", "-", *self.spellings)


NONE = Unit("no unit", ("#", "name", "no", "number", "count", "batches", "slots"))
DAY = Unit("days", ("d", "date", *NONE.spellings))
FLAG = Unit("yes or no", ("yes/no", "y/n", "1/0", "true/false"))
VOLUME = Unit("m³", ("m3",))
DAILY_VOLUME = Unit("m³", ("m3", "m3/d"))
HOURS = Unit("hours", ("h",))
RATE = Unit("m³ per hour", ("m3/h", "m3h"))
PRICE = Unit("money per m³", ("¤", "¤/m3", "/m3"))
DAILY_PRICE = Unit("money per m³ and day", (*PRICE.spellings, "¤/m3/d", "¤/m3d", "/m3/d", "/m3d", "¤/d/m3"))
HOURLY_PRICE = Unit("money per hour", ("¤", "¤/h", "/h"))
OURS = (NONE, DAILY_VOLUME, HOURS, RATE, DAILY_PRICE, HOURLY_PRICE)

FOREIGN = re.compile(
    r"\b(k?bbls?|barrels?|gal(lon)?s?|lit(re|er)s?|tonnes?|tons?|thousands?|millions?)\b|بشکه|لیتر", re.I
)

_WORDS = {
    r"cubic ?met(re|er)s?|cu\.? ?m|cbm|m ?\^? ?3|м3|متر ?مکعب": "m3",
    r"hours?|hrs?|ч|ساعت": "h",
    r"days?|روز": "d",
    r"per|بر|در": "/",
    r"in|and|optional|required": "",
    r"us\$|usd|cad|aud|nzd|dollars?|دلار": "$",
    r"eur|euros?": "€",
    r"gbp|pounds?": "£",
    r"jpy|cny": "¥",
    r"inr": "₹",
    r"irr|rials?|ریال": "﷼",
    r"money|currency|cost|chf|sek|nok|dkk|kr|pln|czk|try|rub|brl|r\$|mxn|zar|aed|sar|tomans?|تومان": "¤",
}


def _is_money(character: str) -> bool:
    return unicodedata.category(character) == "Sc"


@lru_cache(maxsize=1024)
def _plain(text: str) -> str:
    """One spelling for each unit: "EUR per cubic metre" is "€/m3"."""
    text = key_of(text).replace("_", " ")
    for words, symbol in _WORDS.items():
        text = re.sub(rf"(?<!\w)(?:{words})(?!\w)", symbol, text)
    return re.sub(r"[\s()\[\]·*.]", "", text)


def currencies(text: str) -> set[str]:
    """The particular currencies that a unit names."""
    return {character for character in _plain(text) if _is_money(character)} - {"¤"}
