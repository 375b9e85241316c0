"""Choosing a user's rate from the SINR that the BS expects."""

import math
from bisect import bisect_right

from linksim.phy.decoding import NR_RATES
from linksim.scenario.schema import Link

_WIDEST_MARGIN_DB = 60.0


class RateChoice:
    """One user's. It hears only what the BS expects, and the feedback that has arrived."""

    def __init__(self, link: Link) -> None:
        self._link, self.margin_db = link, link.margin
        listed = link.rates if isinstance(link.rates, tuple) else ()
        self._table = NR_RATES if link.rates == "nr" else listed
        self._learns = link.adaptation == "outer-loop"

    def rate(self, expected_sinrs: list[float]) -> float:
        """In bit/s/Hz, for an SINR in each subband; 0 sends no codeword."""
        link, table = self._link, self._table
        if link.adaptation == "fixed":
            return link.rate or 0.0
        kept = 10 ** (-(self.margin_db + link.gap) / 10)
        nats = sum([math.log1p(sinr * kept) for sinr in expected_sinrs]) / len(expected_sinrs)
        rate = nats / math.log(2)
        if not table:
            return rate
        # The outer loop goes on at the lowest rate, or it would never hear feedback again.
        below = bisect_right(table, rate * (1 + 1e-12))
        return table[max(below - 1, 0)] if below or self._learns else 0.0

    def learn(self, rate: float, decoded: bool) -> None:
        """From a first try. Past the table's ends the margin would wind up for nothing."""
        if not self._learns or (self._table and rate == self._table[-1 if decoded else 0]):
            return
        target, step = self._link.target_bler, self._link.step
        moved = self.margin_db + (-step * target / (1 - target) if decoded else step)
        self.margin_db = min(max(moved, -_WIDEST_MARGIN_DB), _WIDEST_MARGIN_DB)
