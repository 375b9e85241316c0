"""Channels of the user's own, from files or from a function: their sizes, checks and notes."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from linksim.errors import InputError
from linksim.files.arrays.limits import MAX_ENTRIES
from linksim.files.channels.axes import LINK_AXES
from linksim.files.channels.links import ChannelSet, Source, load_channels, proposal, stored_sizes
from linksim.scenario.places import surface_positions
from linksim.scenario.schema import ChannelFile, Settings

# A source's statistics come from this many of its first drops.
SOURCE_POOL = 100
_SIZE_KEYS = {"M": "bs.antennas", "K": "users.count", "N": "irs.elements"}


def origin(settings: Settings) -> str | None:
    """The key that replaces the channel model, if one does."""
    if settings.channel.source:
        return "channel.source"
    files = settings.channel.files
    return "channel.files" if any(getattr(files, link).path for link in LINK_AXES) else None


def is_modelled(settings: Settings) -> bool:
    """Whether the BS's statistics and the users' places come from the channel model."""
    return not origin(settings) or settings.channel.files.statistics == "model"


def _sources(settings: Settings) -> tuple[Source, ...]:
    sources = []
    for link in LINK_AXES:
        file = getattr(settings.channel.files, link)
        if file.path:
            given = file.variable, file.conjugate, file.index, file.scale
            sources.append(Source(link, file.path, file.axes or "", *given))
        elif file != ChannelFile(conjugate=file.conjugate):
            raise InputError(
                f"channel.files.{link} has no path; write it like "
                f'{{ path = "H.mat", axes = "{LINK_AXES[link][::-1]}" }}'
            )
    links = [source.link for source in sources]
    reflected = [link for link in links if link != "direct"]
    if links and settings.channel.source:
        raise InputError("channel.source and channel.files both give the channels; keep one")
    if reflected not in ([], ["bs_irs", "irs_user"], ["cascaded"]):
        raise InputError(
            f"channel.files gives {' and '.join(reflected)}; "
            "give both bs_irs and irs_user, or cascaded alone"
        )
    if links and "direct" not in links and not settings.channel.direct.blocked:
        raise InputError(
            "channel.files has no direct link; add it, or set channel.direct.blocked = true"
        )
    return tuple(sources)


def file_defaults(settings: Settings, given: Mapping[str, Any]) -> dict[str, int]:
    """The sizes and the drops that files set, unless fewer are given."""
    if not (sources := _sources(settings)):
        return {}
    # Several surfaces share the files' elements, in their order.
    parts = {"N": len(settings.irs.positions or [None])}
    wanted = {a: given[name] * parts.get(a, 1) for a, name in _SIZE_KEYS.items() if given.get(name)}
    stored, defaults = stored_sizes(sources, wanted), {}
    for axis, name in _SIZE_KEYS.items():
        length = stored.get(axis, 0)
        defaults[name], left_over = divmod(length, parts.get(axis, 1))
        if wanted.get(axis, 0) > length:
            raise InputError(
                f"{name} = {given[name]} asks for more than the {length} of channel.files; "
                f"leave {name} out, or lower it{proposal(sources, wanted)}"
            )
        if left_over and name not in given:
            raise InputError(
                f"the surfaces of irs.positions cannot share the {length} elements of "
                "channel.files equally; set irs.elements"
            )
    defaults.update(_further_defaults(stored, given))
    drawn = settings.channel.files.users == "random" and wanted.get("K", math.inf) < stored["K"]
    return defaults | {
        "drops": Settings().drops if drawn else min(Settings().drops, stored.get("T", 1))
    }


def _further_defaults(
    stored: Mapping[str, int], given: Mapping[str, Any]
) -> Iterator[tuple[str, int]]:
    if "F" in stored:
        if (subbands := given.get("frame.subbands", stored["F"])) != stored["F"]:
            raise InputError(
                f"frame.subbands = {subbands}, but channel.files holds {stored['F']} along F; "
                "leave it out, or mark that axis _ and pick one frequency with `index`"
            )
        yield "frame.subbands", stored["F"]
    if "B" in stored:
        if given.get("blocks", 0) > stored["B"]:
            raise InputError(
                f"blocks = {given['blocks']} asks for more than the {stored['B']} that "
                "channel.files holds along B; leave it out, or lower it"
            )
        yield "blocks", stored["B"]


def channel_files(settings: Settings) -> ChannelSet | None:
    """As much of the files as the scenario uses."""
    if not (sources := _sources(settings)):
        return None
    wanted = {"M": settings.bs.antennas, "B": settings.blocks}
    if settings.channel.files.users == "first":
        wanted["K"] = settings.users.count
    if settings.irs.elements:
        wanted["N"] = settings.irs.elements * len(surface_positions(settings.irs))
    elif math.prod(stored_sizes(sources, {}).values()) > MAX_ENTRIES:
        wanted["N"] = 1  # With no IRS they only mark which files a store was made from.
    return load_channels(sources, wanted)


def check_own_channels(settings: Settings) -> Iterator[str]:
    key, channel, elements = origin(settings), settings.channel, settings.irs.elements
    if key is None:
        return
    files, modelled = channel_files(settings), is_modelled(settings)
    drawn = bool(files and files.sizes["K"] > settings.users.count)
    if files and not drawn and settings.drops > files.sizes["T"]:
        yield (
            f"drops = {settings.drops}, but channel.files holds {files.sizes['T']} realisations; "
            f"give at most {files.sizes['T']}"
        )
    if settings.users.speed is not None:
        yield f"users.speed cannot move the users of {key}; leave it out"
    elif channel.doppler:
        yield (
            f"channel.doppler = {channel.doppler:g} Hz cannot add time variation to {key}; set it "
            "to 0"
        )
    if modelled and (drawn or channel.files.convention != "column"):
        yield (
            "channel.files.statistics = 'model' is for channels that this scenario's model made, "
            "which are columns with their users in order; leave it out"
        )
    needs_bs_irs = settings.training.estimator == "joint" or modelled
    if needs_bs_irs and files and "cascaded" in files.links and elements:
        yield (
            "training.estimator = 'joint' and channel.files.statistics = 'model' need the BS-RIS "
            "channel H1, which channel.files.cascaded hides; give bs_irs and irs_user in its place"
        )
    centred = settings.beamforming.method == "com" and settings.protocol.name != "beam-sweep"
    if centred and not modelled and elements:
        yield (
            f"beamforming.method = 'com' needs the users' positions, which {key} does not "
            "give; choose another method"
        )


def own_channel_notes(settings: Settings, uses_statistics: bool) -> Iterator[str]:
    files = channel_files(settings)
    if is_modelled(settings):
        yield (
            "Channels come from files. The seed, positions and link keys set only what the BS "
            "expects of them and the NMSE's normalisation, so they must be those that made the "
            "files."
        )
    elif uses_statistics and files is None:
        yield (
            f"The estimator's statistics come from channel.source's first {SOURCE_POOL} drops, "
            "or as many as it gives, leaving out the one being estimated."
        )
    elif uses_statistics and files and files.sizes["T"] == 1:
        yield "The files hold one realisation, so the estimator's statistics are just its power."
    elif uses_statistics and files:
        yield (
            f"The estimator's statistics come from the files' {files.sizes['T']} realisations, "
            "leaving out the one being estimated."
        )
    if files:
        yield from _part_notes(settings, files)
        yield from _content_notes(settings, files)
    if settings.blocks > 1 and files and "B" not in files.sizes:
        yield (
            "Your channel stays the same through a drop, so earlier blocks' phase shifts never "
            "become outdated."
        )
    elif settings.blocks > 1 and not files:
        yield (
            "Unless channel.source gives one for each block, your channel stays the same through "
            "a drop, so earlier blocks' phase shifts never become outdated."
        )
    if files and (settings.frame.subbands or 1) > 1 and "F" not in files.sizes:
        yield "channel.files has no axis F, so every subband has the same channel."


def _content_notes(settings: Settings, files: ChannelSet) -> Iterator[str]:
    def listed(links: list[str]) -> str:
        unused = ["direct"] * settings.channel.direct.blocked
        used = (link for link in links if settings.irs.elements or link == "direct")
        return " and ".join(f"channel.files.{link}" for link in used if link not in unused)

    if real := listed(files.purely_real):
        yield (
            f"The channel of {real} is purely real. If its imaginary part is another array, give "
            'both, as in variable = ["re", "im"], and put C first in axes.'
        )
    # Between two fixed arrays, a constant link is usual.
    if constant := listed([link for link in files.constant if link != "bs_irs"]):
        yield (
            f"The channel of {constant} is the same in every realisation, so the drops are not "
            "independent and the intervals are too narrow. Check that T is the right axis."
        )
    if files.drifting:
        yield (
            "Each realisation of channel.files lies close to the one before it, so the drops are "
            "not independent and the intervals are too narrow. Time steps, such as a ray tracer's, "
            "are the axis B and not T."
        )


def _part_notes(settings: Settings, files: ChannelSet) -> Iterator[str]:
    stored = stored_sizes(_sources(settings), {})
    for axis, what in {"M": "antennas", "N": "elements", "K": "users"}.items():
        if files.sizes.get(axis, 0) < stored.get(axis, 0) and (
            axis != "N" or settings.irs.elements
        ):
            used = f"{files.sizes[axis]:,} of the files' {stored[axis]:,} {what}"
            yield f"Only the first {used} are used."
    if files.sizes["K"] > settings.users.count:
        yield (
            f"Each drop draws {settings.users.count} of the files' {stored['K']:,} users, so the "
            "intervals are those of these files, and not of the world that made them."
        )
