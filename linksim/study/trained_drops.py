"""The drops that this process has handed out for learning, so that a test on them can be told."""

from linksim.scenario.own_channels import origin
from linksim.scenario.schema import Settings

NOTE = (
    "protocol.agent is tested on drops that an Environment or a data set handed out for learning. "
    "If it learned from them, its results are optimistic; test on another seed, or on other files."
)
_KEPT_SEEDS = 10_000
# Both always start from drop 0, so a count says which.
_handed_out: dict[object, int] = {}


def _origin(settings: Settings) -> object:
    """Files give the same channels under any seed."""
    files = settings.channel.files
    return (
        files if origin(settings) == "channel.files" and files.users != "random" else settings.seed
    )


def hand_out(settings: Settings, drops: int) -> None:
    key = _origin(settings)
    _handed_out[key] = max(_handed_out.pop(key, 0), drops)
    if len(_handed_out) > _KEPT_SEEDS:
        del _handed_out[next(iter(_handed_out))]


def tests_on_them(settings: Settings, drops: range) -> bool:
    asks = settings.protocol.agent and settings.irs.elements
    return bool(asks and drops.start < _handed_out.get(_origin(settings), 0))
