"""Rules for the band: when it is too wide to be flat, and the arrays that subbands multiply."""

from collections.abc import Iterator

import numpy as np

from linksim.phy.estimator_table import kind_of
from linksim.phy.path_loss import LIGHT_SPEED
from linksim.phy.tracker import TRACKED_BLOCKS
from linksim.phy.wideband.band import scattering
from linksim.phy.wideband.tracker import MAX_DIRECTIONS
from linksim.scenario import derived, places
from linksim.scenario.derived import Timing
from linksim.scenario.own_channels import SOURCE_POOL, is_modelled, origin
from linksim.scenario.rules.sizes import MAX_ENTRIES
from linksim.scenario.schema import BsIrsLink, DirectLink, IrsUserLink, Settings
from linksim.units import duration_text

# Past this many cycles of a delay across a band, it is clearly not flat.
_FLAT_CYCLES = 0.3
_SPOTS_ALONG = 8, 8, 1


def mistakes(settings: Settings) -> Iterator[str]:
    if settings.frame.subbands is None:
        return
    if settings.frame.bandwidth is None:
        yield (
            f"frame.subbands = {settings.frame.subbands} has no bandwidth to divide; set "
            'frame.bandwidth, such as "10 MHz"'
        )
    if settings.beamforming.robust:
        yield "beamforming.robust designs for one flat band; leave out it or frame.subbands"
    for name, (entries, _) in arrays(settings).items():
        if entries > MAX_ENTRIES:
            yield f"{name} is {entries:,}, past the limit of {MAX_ENTRIES:,}; lower one"
            return


def arrays(settings: Settings) -> dict[str, tuple[int, int]]:
    """Each large array's entries on a wide band, and how many such are alive at once."""
    if not (subbands := settings.frame.subbands):
        return {}
    users, antennas = settings.users.count, settings.bs.antennas
    elements, size, training = (
        derived.elements(settings),
        settings.irs.group_size,
        settings.training,
    )
    rows, both = subbands * users * antennas, antennas + elements
    subphases = derived.swept_beams(settings) or Timing.of(settings).subphases
    found = {
        "users.count × bs.antennas × groups": (rows * max(elements, derived.groups(settings)), 10),
        "users.count × bs.antennas²": (rows * antennas, 6),
        "users.count² or × irs.elements": (subbands * users * max(users, elements), 12),
        "users.count × bs.antennas × training.subphases": (rows * subphases, 8),
        "training.pilot_symbols × bs.antennas": (subbands * training.pilot_symbols * antennas, 5),
    }
    if settings.channel.doppler:
        each = subbands * users * both * training.pilot_symbols
        found["users × (antennas + elements) × pilot symbols, with Doppler,"] = each, 1
    if settings.channel.source and training.estimator != "perfect":
        each = SOURCE_POOL * subbands * (users * both + antennas * elements)
        found["the drops that give channel.source's statistics"] = each, 3
    tracks = settings.protocol.name == "tracking"
    estimates = kind_of(training.estimator).uses_prior and not derived.swept_beams(settings)
    if estimates and not tracks:
        found["users.count × bs.antennas × irs.elements × irs.group_size"] = (
            rows * elements * size,
            4,
        )
    if estimates and not tracks and training.estimator == "joint":
        found["users.count × (antennas + elements)², for 'joint',"] = subbands * users * both**2, 4
    found = {f"frame.subbands × {name}": array for name, array in found.items()}
    return found | _by_modes(settings, estimates and not tracks) | _of_tracking(settings)


def _by_modes(settings: Settings, estimates: bool) -> dict[str, tuple[int, int]]:
    """A link's modes are as many as the independent values that it has across the band."""
    users, antennas, channel = settings.users.count, settings.bs.antennas, settings.channel
    elements, size = derived.elements(settings), settings.irs.group_size
    direct, reflected = (_modes(settings, link) for link in (channel.direct, channel.irs_user))
    unknowns, found = antennas * direct + elements * reflected, dict[str, tuple[int, int]]()
    if channel.doppler:
        found["64 × users.count × (antennas + elements) × modes"] = 64 * users * unknowns, 5
    if estimates and settings.training.estimator == "joint":
        found["users.count × ((antennas + elements) × modes)²"] = users * unknowns**2, 2
    elif estimates:
        found["users.count × (bs.antennas × modes)²"] = users * (antennas * direct) ** 2, 3
        widest = max(size * reflected, antennas * direct * (not derived.has_plain_dft(settings)))
        found["users.count × irs.elements × modes²"] = users * elements * reflected * widest, 5
    return {f"over frame.subbands, {name}": array for name, array in found.items()}


def _modes(settings: Settings, link: DirectLink | BsIrsLink | IrsUserLink) -> int:
    if not is_modelled(settings):
        return derived.subbands(settings)
    spectrum = scattering(derived.band(settings), link.profile, link.delay_spread).spectrum
    return int(spectrum.shape[1] + bool(link.rician_factor))


def _of_tracking(settings: Settings) -> dict[str, tuple[int, int]]:
    if settings.protocol.name != "tracking":
        return {}
    followed = settings.users.count * min(derived.subbands(settings), MAX_DIRECTIONS)
    state = TRACKED_BLOCKS * (settings.bs.antennas + derived.elements(settings))
    name = f"users × directions over frame.subbands × ({TRACKED_BLOCKS} × (antennas + elements))²"
    return {f"{name}, for 'tracking',": (followed * state**2, 6)}


def unused_keys(settings: Settings) -> Iterator[tuple[str, tuple[str, ...]]]:
    def of(*links: str) -> tuple[str, ...]:
        return tuple(
            f"channel.{name}.{key}" for name in links for key in ("delay_spread", "profile")
        )

    if settings.frame.subbands is None:
        yield "frame.subbands is not set", of(*places.LINKS)
    elif is_modelled(settings):
        if settings.channel.bs_irs.rician_factor is None:
            yield "channel.bs_irs has no scattering without its rician_factor", of("bs_irs")
        for name in places.LINKS:
            if not getattr(settings.channel, name).delay_spread:
                yield f"channel.{name}.delay_spread is 0", (f"channel.{name}.profile",)


def notes(settings: Settings) -> Iterator[str]:
    if settings.frame.bandwidth is None or origin(settings):
        return
    subbands, (delay, cause) = settings.frame.subbands, max(_delays(settings))
    width, spreads = settings.frame.bandwidth / (subbands or 1), max(_spreads(settings))[0]
    if width * delay > _FLAT_CYCLES:
        what, fix = ("A subband", "raise") if subbands else ("frame.bandwidth", "set")
        yield (
            f"{what} is too wide to be flat, since {cause}. A RIS applies the same phase shifts "
            f"at all frequencies, so a flat band overstates its gain; {fix} frame.subbands."
        )
    if (subbands or 1) > 1 and not spreads:
        yield (
            "No link has a delay_spread, so each is flat by itself and only their delays differ. "
            "Scattering on a real site spreads each over tens to hundreds of nanoseconds."
        )


def _spreads(settings: Settings) -> Iterator[tuple[float, str]]:
    channel, reflects = settings.channel, settings.irs.elements > 0
    scattered = {
        "direct": not channel.direct.blocked,
        "bs_irs": reflects and channel.bs_irs.rician_factor is not None,
        "irs_user": reflects,
    }
    for name, counts in scattered.items():
        spread = getattr(channel, name).delay_spread * counts
        yield spread, f"channel.{name}.delay_spread is {_rounded(spread)}"


def _delays(settings: Settings) -> Iterator[tuple[float, str]]:
    """What makes the channel vary over the band, in seconds and in words."""
    yield from _spreads(settings)
    if not settings.irs.elements:
        return
    bs, surfaces = places.antennas(settings.bs), places.surfaces(settings.irs, settings.bs)
    spots = places.user_spots(settings.users, _SPOTS_ALONG)
    ways = surfaces.directions(spots)[0] + surfaces.directions(bs.centres[0])[0]
    if not settings.channel.direct.blocked:
        ways = np.hstack([ways, bs.directions(spots)[0]])
    apart = float(np.ptp(ways, axis=1).mean()) / LIGHT_SPEED
    yield apart, f"a user's paths arrive {_rounded(apart)} apart"
    across = 2 * surfaces.radius / settings.channel.carrier if settings.channel.carrier else 0.0
    yield across, f"a wave takes {_rounded(across)} across the surface"


def _rounded(seconds: float) -> str:
    return duration_text(float(f"{seconds:.2g}"))
