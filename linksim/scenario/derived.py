"""What follows from a scenario's keys: sizes, times on the clock, and defaults that depend."""

import contextlib
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from attrs import frozen

from linksim.arrays import Array
from linksim.errors import InputError
from linksim.fec.mcs import whole_uses
from linksim.files.delays.measured import MeasuredDelays, read_delays
from linksim.files.delays.reading import Asked
from linksim.phy.path_loss import LIGHT_SPEED
from linksim.phy.surface import Hardware
from linksim.phy.training import Share, Training
from linksim.phy.wideband.band import Band
from linksim.scenario import keys
from linksim.scenario.own_channels import file_defaults
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.places import LINKS, surface_positions
from linksim.scenario.policies import ALL, FAIR
from linksim.scenario.schema import Backhaul, Energy, Settings
from linksim.scenario.surfaces import surface_of
from linksim.surfaces.base import Surface
from linksim.surfaces.passive import Passive

_DELAY_SAMPLES = 256
MAX_AO_USERS = 32
SITE_FOLLOWERS = (
    *(f"channel.{link}.offset_db" for link in LINKS),
    "channel.bs_irs.rank",
    "channel.doppler",
    "training.knows_sight_phase",
)


def nanoseconds(seconds: float) -> int:
    return round(seconds * 1e9)


def cells(settings: Settings) -> int:
    return 1 + len(settings.cells.offsets or ())


def pilot_sets(settings: Settings) -> int:
    """How many cells' pilots are kept apart, as `pattern_sets` are their patterns."""
    return cells(settings) if settings.cells.pilots == "orthogonal" else 1


def pattern_sets(settings: Settings) -> int:
    return cells(settings) if settings.cells.patterns == "orthogonal" else 1


def pilot_symbols(settings: Settings) -> int:
    """In a sub-phase."""
    return settings.training.pilot_symbols * pilot_sets(settings)


def trained_phases(settings: Settings) -> int:
    """Of all the cells whose patterns are kept apart."""
    return phases(settings) * pattern_sets(settings)


def surfaces(settings: Settings) -> int:
    return len(surface_positions(settings.irs))


def elements(settings: Settings) -> int:
    """Of all surfaces together, as are `groups`."""
    return surfaces(settings) * settings.irs.elements


def groups(settings: Settings) -> int:
    """G, the entries of a reflection."""
    return surface_of(settings.irs).size


def phases(settings: Settings) -> int:
    """The elements, or groups of them, that training must tell apart."""
    return surface_of(settings.irs).phases


def surface_groups(settings: Settings) -> list[slice]:
    """Each surface's part of a reflection."""
    each = groups(settings) // surfaces(settings)
    return [slice(index * each, (index + 1) * each) for index in range(surfaces(settings))]


def weights(settings: Settings) -> Array | None:
    """Those of weighted_rate, where it is measured."""
    if settings.users.weights:
        return np.array(settings.users.weights)
    return np.ones(settings.users.count) if settings.beamforming.objective == "sum-rate" else None


def is_scheduled(settings: Settings) -> bool:
    return settings.scheduling.policy != ALL


def has_slots(settings: Settings) -> bool:
    return settings.link.adaptation != "ideal" or is_scheduled(settings)


def streams(settings: Settings) -> int:
    """The most users that are served at once."""
    most = settings.scheduling.streams or settings.bs.antennas
    return min(most, settings.users.count) if is_scheduled(settings) else settings.users.count


def counts_energy(settings: Settings) -> bool:
    return settings.energy != Energy()


def may_record(settings: Settings) -> bool:
    """Whether the user's code may add metrics, whose names are known only once it has run."""
    return bool(settings.metrics.own) or not isinstance(settings.protocol.name, str)


def training(settings: Settings, surface: Surface | None = None, cell: int = 0) -> Training:
    """The patterns that the training keys describe. Perfect CSI has none."""
    given = settings.training
    subphases = 0 if given.estimator == "perfect" else given.subphases
    sets = pattern_sets(settings)
    return _trainings(surface or surface_of(settings.irs), given.pattern, subphases, sets)[
        cell % sets
    ]


@lru_cache(maxsize=2)
def _trainings(surface: Surface, pattern: str, subphases: int, sets: int) -> list[Training]:
    return [surface.training(pattern, subphases, Share(own, sets)) for own in range(sets)]


def has_plain_dft(settings: Settings) -> bool:
    """Whether the surface applies DFT patterns as they are."""
    irs = settings.irs
    ideal = Passive(irs.elements, surfaces(settings), Hardware(), group_size=irs.group_size)
    return settings.training.pattern == "dft" and surface_of(irs) == ideal


def swept_beams(settings: Settings) -> int:
    """Each costs a sub-phase. With no surface, one is left for the direct link."""
    if settings.protocol.name != "beam-sweep":
        return 0
    return settings.protocol.beams if settings.irs.elements else 1


def uses_per_symbol(settings: Settings) -> float:
    frame = settings.frame
    return frame.bandwidth * nanoseconds(frame.symbol_time) / 1e9 if frame.bandwidth else 1.0


def slot_uses(settings: Settings) -> int:
    """In the longest slot."""
    symbols = min(settings.link.slot_symbols, Timing.of(settings).symbols)
    return whole_uses(symbols * uses_per_symbol(settings))


def bandwidth(settings: Settings) -> float:
    return settings.frame.bandwidth or 1e9 / nanoseconds(settings.frame.symbol_time)


def subbands(settings: Settings) -> int:
    return settings.frame.subbands or 1


def band_shape(settings: Settings) -> tuple[int, ...]:
    """The axis that arrays gain on a wide band, or none."""
    return (settings.frame.subbands,) if settings.frame.subbands else ()


def band(settings: Settings) -> Band:
    return Band(subbands(settings), bandwidth(settings))


def pilot_energy(settings: Settings) -> float:
    """Of one user in one sub-phase, in joules."""
    pilot_ns = pilot_symbols(settings) * nanoseconds(settings.frame.symbol_time)
    return settings.users.pilot_power * pilot_ns / 1e9


def observation_noise(settings: Settings) -> float:
    """The variance of the noise on each entry that the BS's correlator gives.

    Each subband has its share of the pilot's energy.
    """
    return settings.training.noise / pilot_energy(settings) * subbands(settings)


def phase_message_bits(settings: Settings) -> int:
    surface = surface_of(settings.irs)
    own = any(
        isinstance(key, Plugin) for key in (settings.beamforming.method, settings.protocol.name)
    )
    return settings.backhaul.header_bits + (surface.most_bits if own else surface.usual_bits)


def index_bits(settings: Settings, codebook_size: int) -> int:
    return settings.backhaul.header_bits + (codebook_size - 1).bit_length()


def message_bits(settings: Settings) -> int:
    """Of the message that the default timeout allows for."""
    if settings.protocol.name == "beam-sweep":
        return index_bits(settings, settings.protocol.beams)
    return phase_message_bits(settings)


def measured_delays(link: Backhaul) -> MeasuredDelays | None:
    if not isinstance(link.delays, Path):
        return None
    asked = Asked(link.delays_column, link.delays_counts, link.delays_unit)
    return read_delays(link.delays, asked, link.delays_scale)


def _transmit_time(settings: Settings) -> float:
    rate = settings.backhaul.rate
    return message_bits(settings) / rate if rate else 0.0


@frozen
class Timing:
    """A scenario's times in the clock's whole nanoseconds. Perfect CSI has no sub-phases."""

    block: int
    symbol: int
    guard: int
    subphase: int
    subphases: int
    switch: int
    processing: int
    iteration: int
    transmit: int
    latency: int
    ack_latency: int
    timeout: int

    @classmethod
    def of(cls, settings: Settings) -> "Timing":
        training, backhaul = settings.training, settings.backhaul
        symbol, guard = nanoseconds(settings.frame.symbol_time), nanoseconds(training.guard)
        return cls(
            block=nanoseconds(settings.frame.coherence_time),
            symbol=symbol,
            guard=guard,
            subphase=guard + pilot_symbols(settings) * symbol,
            subphases=0 if training.estimator == "perfect" else training.subphases,
            switch=nanoseconds(settings.irs.switch_time),
            processing=nanoseconds(settings.bs.processing_time),
            iteration=nanoseconds(settings.bs.iteration_time),
            transmit=nanoseconds(_transmit_time(settings)),
            latency=nanoseconds(backhaul.latency),
            ack_latency=nanoseconds(backhaul.ack_latency),
            timeout=nanoseconds(backhaul.timeout),
        )

    @property
    def training(self) -> int:
        return self.subphases * self.subphase

    @property
    def symbols(self) -> int:
        """Whole symbols in a block."""
        return self.block // self.symbol


def site_defaults(values: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults that a physical site puts in place of the paper's."""
    defaults: dict[str, Any] = {
        f"channel.{link}.offset_db": 0.0
        for link in LINKS
        if values.get(f"channel.{link}.model", "power-law") != "power-law"
    }
    if values.get("channel.wavefront") == "spherical":
        defaults["channel.bs_irs.rank"] = "one"
    if (speed := values.get("users.speed")) is not None:
        defaults["training.knows_sight_phase"] = False
        defaults["channel.doppler"] = speed * (values.get("channel.carrier") or 0) / LIGHT_SPEED
    return defaults


def method_defaults(values: Mapping[str, Any]) -> dict[str, Any]:
    """The paper's objective and optimiser give way to keys that need others."""
    policy = values.get("scheduling.policy", ALL)
    if policy == FAIR:
        return {"beamforming.objective": "sum-rate", "beamforming.method": "gradient"}
    if values.get("irs.kind", "passive") != "passive" or values.get("frame.subbands"):
        return {"beamforming.method": "gradient"}
    summed = values.get("beamforming.objective") == "sum-rate"
    if policy != ALL and (summed or values.get("users.count", 0) > MAX_AO_USERS):
        return {"beamforming.method": "gradient"}
    return {}


def complete(given: Mapping[str, Any]) -> dict[str, Any]:
    """`given`, and a value for each key whose default depends on other keys."""
    # A Doppler of 0 is none of its own, so it leaves the users' speed to set one.
    own = {name: value for name, value in given.items() if value or name != "channel.doppler"}
    values = site_defaults(given) | own
    if positions := given.get("users.positions"):
        _impose(values, "users.count", len(positions), "users.positions")
    for name, size in file_defaults(keys.build(Settings, values), values).items():
        if name not in values:
            values[name] = _checked_size(name, size)
    if values.get("protocol.agent"):
        values.setdefault("protocol.name", "agent")
    values = method_defaults(values) | values
    settings = keys.build(Settings, values)
    values.setdefault("training.pilot_symbols", settings.users.count)
    if settings.irs.elements == 0 or "training.subphases" not in values:
        few = settings.protocol.name == "tracking"
        apart = trained_phases(settings)
        values["training.subphases"] = (min(apart, 1) if few else apart) + 1
    if "backhaul.timeout" not in values:
        timeout = 1.1 * expected_round_trip(settings) + settings.frame.symbol_time
        values["backhaul.timeout"] = nanoseconds(timeout) / 1e9
    return values


def without_derived(resolved: Mapping[str, Any]) -> dict[str, Any]:
    """The reverse of `complete`, so that keys go on following the others when those change."""
    values = {name: value for name, value in resolved.items() if value is not None}
    for name, default in (dict.fromkeys(SITE_FOLLOWERS) | site_defaults(values)).items():
        if values.get(name) == (keys.KEYS[name].default if default is None else default):
            del values[name]
    for name in ("beamforming.method", "beamforming.objective"):
        if values.get(name) == keys.KEYS[name].default and name not in method_defaults(values):
            del values[name]
    for name in ("backhaul.timeout", "training.subphases", "training.pilot_symbols", "users.count"):
        rest = {other: value for other, value in values.items() if other != name}
        with contextlib.suppress(InputError):  # Files may hold more users than can be served.
            if complete(rest).get(name, keys.KEYS[name].default) == values.get(name):
                values = rest
    return values


def _checked_size(name: str, size: int) -> object:
    try:
        return keys.read_value(name, size)
    except InputError as error:
        raise InputError(f"channel.files gives {error}, and the first ones are taken") from None


def _impose(values: dict[str, Any], name: str, size: int, source: str) -> None:
    if values.setdefault(name, size) != size:
        raise InputError(
            f"{name} = {values[name]} disagrees with the {size} of {source}; "
            f"set {name} = {size}, or leave it out"
        )
    keys.read_value(name, size)


def expected_round_trip(settings: Settings) -> float:
    """From the start of a message to its acknowledgement, in seconds."""
    backhaul = settings.backhaul
    extra = backhaul.jitter
    with contextlib.suppress(InputError):  # The checks report it, with any other mistakes.
        extra = measured.mean if (measured := measured_delays(backhaul)) else extra
    if isinstance(backhaul.delays, Plugin):
        rng, bits = np.random.default_rng(0), message_bits(settings)
        extra = float(np.mean([backhaul.delays.delay(rng, bits) for _ in range(_DELAY_SAMPLES)]))
    one_way = _transmit_time(settings) + backhaul.latency + extra
    return one_way + settings.irs.switch_time + backhaul.ack_latency


def kernel_groups(settings: Settings) -> list[str]:
    """Those of kernels.entries that a drop will need."""
    method, sum_rate = settings.beamforming.method, settings.beamforming.objective == "sum-rate"
    link = settings.link
    code = link.adaptation != "ideal" and link.code
    needs = {
        "common": True,
        "ascent": method == "gradient" or sum_rate,
        "choice": sum_rate and is_scheduled(settings),
        "levels": settings.irs.phase_bits or settings.irs.states,
        "relaxation": method == "ao",
        "ldpc": code == "ldpc",
        "code-model": code == "ldpc-model" or (code == "ldpc" and link.adaptation != "fixed"),
    }
    return [group for group, needed in needs.items() if needed]
