"""Keys of a physical site that cannot go together."""

import math
from collections.abc import Iterator

import numpy as np

from linksim.scenario import derived, places
from linksim.scenario.schema import Settings

MAX_SURFACES, MAX_ELEMENTS = 16, 65536
MAX_BLOCKAGES = 100_000
_MAX_DOPPLER = 1e6


def mistakes(settings: Settings) -> Iterator[str]:
    yield from _check_places(settings)
    yield from _check_surfaces(settings)
    yield from _check_motion(settings)
    yield from _check_blockage(settings)


def _check_places(settings: Settings) -> Iterator[str]:
    channel, users = settings.channel, settings.users
    models = {link: getattr(channel, link).model for link in places.LINKS}
    needy = [f"channel.{link}.model = {m!r}" for link, m in models.items() if m != "power-law"]
    needy += ["channel.wavefront = 'spherical'"] * (channel.wavefront == "spherical")
    needy += ["users.speed"] * (users.speed is not None)
    if needy and not channel.carrier:
        yield (f'{needy[0]} needs the wavelength; set channel.carrier, such as "3.5 GHz"')
    if users.height is not None and len(users.region) == 3:
        yield "users.height and the third range of users.region both give heights; keep one"
    normals, surfaces = (
        len(places.facings(settings.irs)),
        len(places.surface_positions(settings.irs)),
    )
    if normals > 1 and normals != surfaces and settings.irs.elements:
        yield f"irs.facing has {normals} normals for {surfaces} surfaces; give one, or one each"


def _check_surfaces(settings: Settings) -> Iterator[str]:
    irs, count = settings.irs, derived.surfaces(settings)
    if count == 1:
        return
    if count > MAX_SURFACES or count * irs.elements > MAX_ELEMENTS:
        yield (
            f"irs.positions gives {count} surfaces of {irs.elements:,} elements; the limits are "
            f"{MAX_SURFACES} surfaces, and {MAX_ELEMENTS:,} elements in all"
        )
    if (
        len(np.unique(places.in_space(places.surface_positions(irs)), axis=0)) < count
        and len(places.facings(irs)) < 2
    ):
        yield "irs.positions names one place twice; separate them, or give each its irs.facing"
    if irs.elements % irs.group_size:
        yield (
            f"irs.group_size = {irs.group_size} would join elements of two surfaces; give a "
            f"divisor of irs.elements = {irs.elements}"
        )
    if settings.protocol.name == "beam-sweep":
        yield (
            "protocol.name = 'beam-sweep' picks one beam, and each of irs.positions would need its "
            "own; give one surface, or choose another protocol"
        )


def _check_motion(settings: Settings) -> Iterator[str]:
    speed, doppler = settings.users.speed, settings.channel.doppler
    if speed is None or not settings.channel.carrier:
        return
    own = speed / (places.wavelength(settings.channel) or math.nan)
    if not math.isclose(doppler, own):
        yield (
            f"users.speed and channel.doppler both set the Doppler, to {own:.6g} Hz and "
            f"{doppler:g} Hz; leave one out, or set channel.doppler = 0"
        )
    if own > _MAX_DOPPLER:
        yield f"users.speed gives a Doppler of {own:.3g} Hz, past the limit of 1 MHz"


def _check_blockage(settings: Settings) -> Iterator[str]:
    clear, blocked = settings.channel.direct.clear_time, settings.channel.direct.blocked_time
    if bool(clear) != bool(blocked):
        missing = "blocked_time" if clear else "clear_time"
        yield f"blockage needs both of its mean times; set channel.direct.{missing} too"
    length = settings.blocks * settings.frame.coherence_time
    if (
        clear
        and blocked
        and (count := settings.users.count * length / (clear + blocked)) > MAX_BLOCKAGES
    ):
        yield (
            f"channel.direct.clear_time and blocked_time give {count:,.0f} blockages in a drop, "
            f"past the limit of {MAX_BLOCKAGES:,}; lengthen them, or give fewer blocks"
        )
