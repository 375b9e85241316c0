"""`metrics.own`: the user's function, which is shown the truth as each block ends."""

from collections.abc import Mapping

from attrs import frozen

from linksim.arrays import Array
from linksim.errors import ProtocolMistake, shown
from linksim.scenario.own_code.plugins import Plugin
from linksim.timeline.air.medium import Medium
from linksim.timeline.bs.record_checks import record_name, record_value
from linksim.timeline.frame import Block
from linksim.timeline.records.ledger import Ledger


@frozen(eq=False)
class EndedBlock:
    """The true state at a block's end, as the function in `metrics.own` gets it.

    User k receives stream j with the gain channels[k]ᴴ·precoder[:, j].

    index: the block's number in its drop.
    rates: (K,), the users' net rates (effective spectral efficiency) over the block, in bit/s/Hz.
    data_share: the fraction of the block that carried data.
    channels: (K, M), the effective channels, under the `reflection`, (G,), that the RIS applies.
    precoder: (M, K), the last one in use, in √W. It is zero if the block had none.
    noise: the noise power at each user, in watts. With an active RIS or several cells it is (K,),
        and includes the amplifiers' noise and the inter-cell interference.
    cell: the number of the block's cell.

    On a wide band, `channels`, `precoder` and such a `noise` have a first axis F.
    """

    index: int
    rates: Array
    data_share: float
    channels: Array
    reflection: Array
    precoder: Array
    noise: Array | float
    cell: int


@frozen
class OwnMetrics:
    """With `rows`, the simulator holds the conjugates of the user's channels and precoder."""

    function: Plugin
    medium: Medium
    ledger: Ledger
    noise: float
    rows: bool
    cell: int

    def measure(self, block: Block) -> None:
        answer = self.function.call(self._truth(block))
        if not isinstance(answer, Mapping):
            raise self.function.fault(
                f'returned {shown(answer)}; return a dict such as {{"outage": 0.25}}, or {{}}'
            )
        for name, value in answer.items():
            try:
                if name in self.ledger.record.records:
                    raise ProtocolMistake("the protocol records that name too; choose another")
                self.ledger.add_to_record(record_name(str(name)), record_value(value))
            except ProtocolMistake as mistake:
                raise self.function.fault(f"returned {shown(name)}: {mistake}") from None

    def _truth(self, block: Block) -> EndedBlock:
        record, reflection = self.ledger.record, self.medium.reflection.copy()
        channels = self.medium.effective_channels()
        precoder = self.medium.precoder
        precoder = 0 * channels.mT if precoder is None else precoder.copy()
        if self.rows:
            channels, precoder = channels.conj(), precoder.conj()
        share = record.data_ns / (block.end - block.start)
        return EndedBlock(
            block.index,
            record.rates.copy(),
            share,
            channels.copy(),
            reflection,
            precoder,
            self.medium.noise_at_users(self.noise),
            self.cell,
        )
