"""Choosing a user's rate from the SINR that the BS expects."""

import math
from bisect import bisect_right
from functools import lru_cache

import numpy as np

from linksim.arrays import Array
from linksim.fec.mcs import MCS, MCS_OF_RATE, NR_RATES, Mcs, whole_uses
from linksim.phy import code_model
from linksim.scenario import derived
from linksim.scenario.schema import Link, Settings

_WIDEST_MARGIN_DB = 60.0


class RateChoice:
    """One user's. It hears only what the BS expects, and the feedback that has arrived."""

    def __init__(self, link: Link) -> None:
        self._link, self.margin_db = link, link.margin
        listed = link.rates if isinstance(link.rates, tuple) else ()
        self._table = NR_RATES if link.rates == "nr" else listed
        self._learns = link.adaptation == "outer-loop"

    def rate(self, expected_sinrs: list[float], uses: float) -> float:
        """In bit/s/Hz, for an SINR in each subband; 0 sends no codeword."""
        link = self._link
        if link.adaptation == "fixed":
            return link.rate or MCS[link.mcs or 0].rate
        return self._adapted(expected_sinrs, uses)

    def bits(self, rate: float, uses: float) -> float:
        """What a codeword carries; 0 sends none."""
        return rate * uses

    def logged(self, rate: float) -> dict[str, int]:
        return {}

    def _adapted(self, expected_sinrs: list[float], uses: float) -> float:
        table, kept = self._table, 10 ** (-(self.margin_db + self._link.gap) / 10)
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


class McsChoice(RateChoice):
    """The highest MCS whose modelled BLER meets the target, of those that fit in the slot."""

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings.link)
        self._table = tuple(mcs.rate for mcs in _candidates(derived.slot_uses(settings))[0])

    def bits(self, rate: float, uses: float) -> float:
        fits = rate and MCS_OF_RATE[rate].fits(whole_uses(uses))
        return MCS_OF_RATE[rate].transport(whole_uses(uses)).payload if fits else 0

    def logged(self, rate: float) -> dict[str, int]:
        return {"mcs": MCS_OF_RATE[rate].number}

    def _adapted(self, expected_sinrs: list[float], uses: float) -> float:
        candidates, entries = _candidates(whole_uses(uses))
        sinrs = np.array(expected_sinrs) * 10 ** (-self.margin_db / 10)
        each = np.full(len(sinrs), uses / len(sinrs))
        found = code_model.highest_within(self._link.target_bler, sinrs, each, entries)
        return candidates[found].rate if found >= 0 else self._table[0] * self._learns


@lru_cache(maxsize=64)
def _candidates(uses: int) -> tuple[list[Mcs], Array]:
    fitting = [mcs for mcs in MCS if mcs.fits(uses)]
    entries = [code_model.entry_of(mcs, mcs.transport(uses).payload, 0) for mcs in fitting]
    return fitting, np.array(entries).reshape(-1, 3)
