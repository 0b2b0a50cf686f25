"""The six things that can happen to a plan. They are checked against a case when they are applied to it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class DemandChange:
    """The demand for `product` on `day` becomes `volume` m³."""

    product: str
    day: int
    volume: float


@dataclass(frozen=True)
class CapacityChange:
    """The tank of `product` holds `capacity` m³ from `from_day` to `to_day` (None: the last), inclusive."""

    product: str
    capacity: float
    from_day: int
    to_day: int | None = None


@dataclass(frozen=True)
class PumpStop:
    """Nothing flows from hour `start` to hour `end`. A batch that spans the stop pauses and goes on."""

    start: float
    end: float


@dataclass(frozen=True)
class BatchLimits:
    """New size limits, in m³, for the batches of `product` that have not started."""

    product: str
    min_batch: float | None = None
    max_batch: float | None = None


@dataclass(frozen=True)
class ImposedSequence:
    """The next batches that have not started carry `products`, in this order."""

    products: Sequence[str]


@dataclass(frozen=True)
class RateChange:
    """From `from_hour` on, `product` (None: every product) is pumped at `rate` m³/h."""

    rate: float
    from_hour: float
    product: str | None = None


Disruption = DemandChange | CapacityChange | PumpStop | BatchLimits | ImposedSequence | RateChange


@dataclass(frozen=True)
class Event:
    """The disruptions recognised at hour `at`, when `started` batches of the plan in force had begun."""

    at: float
    disruptions: tuple[Disruption, ...]
    started: int
