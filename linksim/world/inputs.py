"""What a scenario reads from files."""

from attrs import frozen

from linksim.files.channels.links import ChannelSet
from linksim.files.delays.measured import MeasuredDelays
from linksim.scenario.derived import measured_delays
from linksim.scenario.own_channels import channel_files
from linksim.scenario.schema import Settings


@frozen
class Inputs:
    """One reading of the files, so that what is fingerprinted is what is used.

    Batches with the same `run` may share what they have worked out from channel.source.
    """

    delays: MeasuredDelays | None
    channels: ChannelSet | None
    run: object

    @classmethod
    def read(cls, settings: Settings, run: object = None) -> "Inputs":
        return cls(measured_delays(settings.backhaul), channel_files(settings), run)

    def contents(self) -> dict[str, str]:
        """A fingerprint for each key that names files."""
        read = {"backhaul.delays": self.delays, "channel.files": self.channels}
        return {key: content.fingerprint for key, content in read.items() if content}
