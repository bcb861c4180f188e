"""Values as whole levels, which the player uses both as heights and as colours."""

import math
from typing import Any

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from asyncde.report.figures import drawable, spans_decades

TOP, NO_VALUE = 500, -1  # The highest level; and that of what is infinite, NaN or yet to come.
_ABOVE_ZERO = 0.08  # On a logarithmic scale, the share of the height that sets an exact 0 apart.
_MOST_TICKS = 4


class Scale:
    """Logarithmic if the values span decades, as the figures' axes are."""

    def __init__(self, values: NDArray[np.float64]) -> None:
        values = values[np.isfinite(drawable(values))]
        self.is_empty, self.is_log = len(values) == 0, spans_decades(values)
        self.floor = _ABOVE_ZERO if self.is_log and values.min() <= 0 else 0.0
        places = np.log10(values[values > 0]) if self.is_log else values
        self.low: float = places.min() if len(places) else 0.0
        self.high: float = places.max() if len(places) else 0.0
        if self.high - self.low <= 1e-12 * abs(self.high):
            margin = abs(self.high) / 10 or 1.0
            self.low, self.high = self.low - margin, self.high + margin

    def levels(self, values: NDArray[np.float64]) -> NDArray[np.int64]:
        values = drawable(values)
        with np.errstate(all="ignore"):
            places = np.log10(values) if self.is_log else values
            shares = self.floor + (1 - self.floor) * (places - self.low) / (self.high - self.low)
        shares = np.where(self.is_log & (values <= 0), 0.0, np.clip(shares, 0, 1))
        return np.where(np.isnan(values), NO_VALUE, np.rint(TOP * shares)).astype(np.int64)

    def _ticks(self) -> list[float]:
        if self.is_empty:
            return []
        locator = MaxNLocator(_MOST_TICKS, steps=[1, 2, 5, 10], integer=self.is_log)
        places = [p for p in locator.tick_values(self.low, self.high) if self.low <= p <= self.high]
        if not self.is_log:
            return places
        if self.high - self.low < 3:  # There may be only one power of ten.
            powers = range(math.floor(self.low), math.ceil(self.high) + 1)
            places = [power + math.log10(factor) for power in powers for factor in (1, 3)]
        return [0.0] * bool(self.floor) + [10.0**p for p in places if self.low <= p <= self.high]

    def _names(self) -> list[str]:
        """The value at each level, with no more digits than a level tells."""
        shares = (np.arange(TOP + 1) / TOP - self.floor) / (1 - self.floor)
        places = self.low + shares * (self.high - self.low)
        if self.is_log:
            return [f"{float(f'{10.0**p:.2g}'):g}" if p > self.low - 1e-9 else "0" for p in places]
        decimals = -math.ceil(math.log10((self.high - self.low) / TOP))
        return [f"{round(float(place), decimals) + 0.0:.12g}" for place in places]

    def described(self) -> dict[str, Any]:
        ticks = self._ticks()
        levels = self.levels(np.array(ticks)).tolist()
        labels = [f"{tick:.6g}" if self.is_log else f"{tick:.12g}" for tick in ticks]
        return {"ticks": list(zip(levels, labels, strict=True)), "names": self._names()}
