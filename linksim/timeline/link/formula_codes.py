"""Codes whose fate a formula gives. One uniform draw, its luck, decides all a codeword's tries."""

from functools import cached_property

import numpy as np
from attrs import Factory, define

from linksim.arrays import Array
from linksim.fec.mcs import MCS_OF_RATE
from linksim.phy import code_model
from linksim.phy.decoding import failure_probability, information
from linksim.timeline.air.segments import Segments
from linksim.timeline.link.adaptation import McsChoice, RateChoice
from linksim.timeline.link.codeword import Code, Codeword, Fate


@define
class _Information:
    luck: float
    nats: float = 0.0
    variance: float = 0.0


class IdealCode(Code):
    """Gaussian codebooks, at the SINR less `link.gap`."""

    @cached_property
    def _gap(self) -> float:
        return float(10 ** (self._settings.link.gap / 10))

    def rate_choice(self) -> RateChoice:
        return RateChoice(self._settings.link)

    def begin_slot(self, on_air: dict[int, Codeword], symbols: int) -> None:
        self._on_air = on_air
        for codeword in on_air.values():
            codeword.gathered = codeword.gathered or _Information(self._rng.random())

    def hear(self, segments: Segments) -> None:
        if self._on_air:
            heard = information(segments.sinr / self._gap, segments.symbols * self._uses)
            nats, variances = heard[0].tolist(), heard[1].tolist()
            for user, codeword in self._on_air.items():
                codeword.gathered.nats += nats[user]
                codeword.gathered.variance += variances[user]

    def decode(self, user: int) -> Fate:
        bits, gathered = self._on_air[user].bits, self._on_air[user].gathered
        risk = failure_probability(bits, gathered.nats, gathered.variance)
        return Fate(gathered.luck >= risk, risk)


@define
class _Levels:
    """The SINRs of all its tries, each with its number of uses."""

    luck: float
    sinrs: list[Array] = Factory(list)
    uses: list[Array] = Factory(list)


class ModelledCode(Code):
    """NR's LDPC code, by phy.code_model."""

    def rate_choice(self) -> RateChoice:
        return McsChoice(self._settings)

    def begin_slot(self, on_air: dict[int, Codeword], symbols: int) -> None:
        self._on_air = on_air
        for codeword in on_air.values():
            codeword.gathered = codeword.gathered or _Levels(self._rng.random())

    def hear(self, segments: Segments) -> None:
        if self._on_air:
            _, subbands, users = segments.sinr.shape
            sinrs = segments.sinr.reshape(-1, users).T
            uses = np.full(sinrs.shape[1], segments.symbols * self._uses / subbands)
            for user, codeword in self._on_air.items():
                codeword.gathered.sinrs.append(sinrs[user])
                codeword.gathered.uses.append(uses)

    def decode(self, user: int) -> Fate:
        codeword, gathered = self._on_air[user], self._on_air[user].gathered
        if not gathered.sinrs:
            return Fate(False, 1.0)
        entry = code_model.entry_of(
            MCS_OF_RATE[codeword.rate], int(codeword.bits), codeword.attempt
        )
        risk = code_model.risk(np.concatenate(gathered.sinrs), np.concatenate(gathered.uses), entry)
        return Fate(gathered.luck >= risk, risk)
