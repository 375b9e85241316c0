"""Every scenario key: its kind, its default and what it means."""

import math
from collections.abc import Collection
from pathlib import Path
from typing import Any

from attrs import Factory, evolve, field, frozen

from linksim import units
from linksim.beamforming.methods import METHODS
from linksim.beamforming.precoder import PRECODERS
from linksim.beamforming.problem import OBJECTIVES
from linksim.files.states import States
from linksim.phy.estimator_table import ESTIMATORS
from linksim.phy.modulation import MODULATIONS
from linksim.phy.path_loss import MODELS
from linksim.phy.wideband.band import MAX_SUBBANDS
from linksim.phy.wideband.profiles import PROFILES
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.policies import ALL, POLICIES
from linksim.scenario.protocols import BUILT_IN, name_or_class
from linksim.scenario.values import kinds
from linksim.scenario.values.kinds import Choice, Coefficient, Count, Kind, Point, Points, Quantity
from linksim.scenario.values.options import Options
from linksim.scenario.values.states import states as table_of_states

_DELAY = Quantity(units.TIME, 0, 1e4)
_DURATION = Quantity(units.TIME, 1e-9, 1e4)
_SPELL = Quantity(units.TIME, 1e-6, 1e6)
_POWER = Quantity(units.POWER, 1e-24, 1e6)
_DRAWN = Quantity(units.POWER, 0, 1e9)
_SPACING = Quantity(units.NUMBER, 1e-3, 1e3)
_LEVEL = Quantity(units.LEVEL, -300, 300)
_EXPONENT = Quantity(units.NUMBER, 0, 8)
_RATIO = Quantity(units.RATIO, 0, 1e12)
_SHARE = Quantity(units.SHARE, 0, 1)


def key(kind: Kind, typed: object, doc: str, example: object = None) -> Any:
    """`typed` is the default as a user would write it. Keys that start unset show `example`."""
    default = None if typed is None else kind(typed)
    metadata = {"kind": kind, "typed": typed, "doc": doc, "example": example}
    return field(default=default, metadata=metadata)


def choice(names: Collection[str], default: str, functions: bool = False) -> Any:
    """A key that names an entry of a table, which its description lists."""
    return key(Choice(tuple(names), functions), default, _listed(names))


def _listed(names: Collection[str]) -> str:
    *others, last = (f'"{name}"' for name in names)
    return " or ".join(filter(None, [", ".join(others), last]))


def _model() -> Any:
    return choice(MODELS, "power-law")


def _loss_db(default: float) -> Any:
    return key(_LEVEL, default, "Path loss at 1 m, in dB")


def _exponent(default: float) -> Any:
    return key(_EXPONENT, default, "Path-loss exponent")


def _offset_db(default: float) -> Any:
    return key(
        _LEVEL, default, 'Further gain, in dB; 0 unless set, under any model but "power-law"'
    )


def _gain() -> Any:
    return key(_RATIO, None, "A fixed power gain in place of path loss", 0.25)


def _rician_factor() -> Any:
    return key(_RATIO, 0, "Line-of-sight power over scattered power; 0 is Rayleigh")


def _delay_spread() -> Any:
    return key(_DELAY, 0, "The rms delay of the scattered part, with frame.subbands")


def _profile() -> Any:
    return choice(PROFILES, "tdl-a")


@frozen
class Frame:
    coherence_time: float = key(_DURATION, "50 ms", "Length of a coherence block")
    symbol_time: float = key(_DURATION, "50 us", "Length of a pilot or data symbol")
    bandwidth: float | None = key(
        Quantity(units.FREQUENCY, 1e-4, 1e12),
        None,
        "Of the data; unless set, 1/symbol_time",
        "10 MHz",
    )
    subbands: int | None = key(
        Count(1, MAX_SUBBANDS), None, "F, equal pieces of the bandwidth; unless set, it is flat", 16
    )


@frozen(cache_hash=True)
class BaseStation:
    antennas: int = key(Count(1, 1024), 8, "M, on a linear array")
    position: Point = key(kinds.point, [0, 0], "Of the centre, in metres: [x, y] or [x, y, height]")
    facing: Point | None = key(
        kinds.direction, None, "The array's normal; unless set, it lies along x", [0, 1, 0]
    )
    spacing: float = key(_SPACING, 0.5, "Between antennas, in wavelengths")
    power: float = key(_POWER, "5 W", "Transmit power budget")
    processing_time: float = key(_DELAY, 0, "Time to estimate the channels")
    iteration_time: float = key(_DELAY, 0, "Time for each iteration of the optimiser")


@frozen(cache_hash=True)
class Irs:
    elements: int = key(Count(0, 65536), 16, "N, of each surface; 0 means no IRS")
    kind: str = choice(("passive", "active", "star", "beyond-diagonal"), "passive")
    rows: int = key(Count(1, 65536), 1, "More than one row makes a planar surface")
    position: Point = key(kinds.point, [0, 100], "Of the centre, in metres")
    positions: Points | None = key(
        kinds.points, None, "Several surfaces, in place of position", [[0, 100], [30, 90]]
    )
    facing: Point | Points | None = key(
        kinds.directions,
        None,
        "The normal, or one for each surface; unless set, along y",
        [0, -1, 0],
    )
    element: str = choice(("isotropic", "aperture"), "isotropic")
    spacing: float = key(_SPACING, 0.5, "Between elements, in wavelengths")
    switch_time: float = key(_DELAY, 0, "From an order until the surface has taken it up")
    phase_bits: int = key(Count(0, 16), 0, "Bits for each phase; 0 means continuous")
    group_size: int = key(Count(1, 65536), 1, "Neighbouring elements that share a phase")
    min_amplitude: float = key(_SHARE, 1, "Below 1, an element's amplitude depends on its phase")
    states: States | None = key(
        table_of_states,
        None,
        "All that an element can take: amplitudes and phases, or a CSV file of them",
        [[1, 0], [0.7, "170 deg"]],
    )
    loss: float = key(Quantity(units.LEVEL, 0, 100), "0 dB", "Of every element")
    phase_noise: float = key(
        Quantity(units.ANGLE, 0, math.pi), "0 deg", "Standard deviation of each switch's error"
    )
    stuck_share: float = key(_SHARE, 0, "Of the elements, which keep one random phase")
    amplifier_power: float | None = key(
        _POWER, None, 'The most that each surface sends out; "active" needs it', "10 mW"
    )
    amplifier_noise: float = key(
        Quantity(units.POWER, 0, 1e6), "-100 dBm", 'At the input of each element, under "active"'
    )
    max_gain: float = key(
        Quantity(units.RATIO, 1e-6, 1e30), "20 dB", 'Of an element, in power, under "active"'
    )
    coupled: bool = key(kinds.flag, True, 'Under "star", the two phases are 90° apart')
    connected: int | None = key(
        Count(1, 65536), None, 'Elements in a network, under "beyond-diagonal"; unless set, all', 4
    )


@frozen(cache_hash=True)
class Users:
    count: int = key(Count(1, 256), 4, "K")
    region: Points = key(
        kinds.region,
        [[-30, 30], [70, 130]],
        "The x and y ranges that users are drawn from; z too, if given",
    )
    height: float | None = key(
        kinds.COORDINATE, None, "Of users drawn from the region; unless set, 0", 1.5
    )
    positions: Points | None = key(
        kinds.points, None, "Fixed places in place of the region; sets the count", [[50, 10]]
    )
    speed: float | None = key(
        Quantity(units.SPEED, 0, 1e4), None, "Along straight lines; sets channel.doppler", "3 km/h"
    )
    heading: float | None = key(
        kinds.heading, None, "From the x axis toward y; unless set, drawn for each user", "90 deg"
    )
    weights: tuple[float, ...] | None = key(
        kinds.weights, None, 'One for each user, under "sum-rate"; unless set, all 1', [1, 1, 1, 1]
    )
    behind: tuple[bool, ...] | None = key(
        kinds.flags,
        None,
        'Under "star", who is on the far side; unless set, positions tell',
        [False, False, True, True],
    )
    pilot_power: float = key(_POWER, "1 W", "Each user's transmit power in training")
    noise: float = key(evolve(_POWER, is_noise=True), "-80 dBm", "Noise power at each user")


@frozen
class DirectLink:
    model: str = _model()
    loss_db: float = _loss_db(28)
    exponent: float = _exponent(3.67)
    offset_db: float = _offset_db(-15)
    gain: float | None = _gain()
    correlation: float | str = key(
        Coefficient("local-scattering"), 0.9, 'Between neighbouring antennas, or "local-scattering"'
    )
    angular_spread: float = key(
        Quantity(units.ANGLE, 0, 0.8), "10 deg", "Standard deviation of local scattering"
    )
    rician_factor: float = _rician_factor()
    delay_spread: float = _delay_spread()
    profile: str = _profile()
    blocked: bool = key(kinds.flag, False, "No direct link at all")
    clear_time: float | None = key(_SPELL, None, "Mean time between blockages", "2 s")
    blocked_time: float | None = key(_SPELL, None, "Mean length of a blockage", "300 ms")
    blockage_loss: float = key(Quantity(units.LEVEL, 0, 300), "20 dB", "What a blockage takes")


@frozen
class BsIrsLink:
    model: str = _model()
    loss_db: float = _loss_db(26)
    exponent: float = _exponent(2.2)
    offset_db: float = _offset_db(2)
    gain: float | None = _gain()
    rank: str = key(Choice(("high", "one")), "high", 'Of the line of sight: "high" or "one"')
    rician_factor: float | None = key(
        _RATIO, None, "Line-of-sight power over scattered power; unless set, no scattering", 10
    )
    delay_spread: float = _delay_spread()
    profile: str = _profile()


@frozen
class IrsUserLink:
    model: str = _model()
    loss_db: float = _loss_db(28)
    exponent: float = _exponent(3.67)
    offset_db: float = _offset_db(0)
    gain: float | None = _gain()
    correlation: float | str = key(
        Coefficient("sinc"), 0, 'Between neighbouring elements, or "sinc"'
    )
    rician_factor: float = _rician_factor()
    delay_spread: float = _delay_spread()
    profile: str = _profile()


@frozen
class ChannelFile:
    path: Path | None = key(
        kinds.path, None, "A MATLAB, HDF5, NumPy or PyTorch file", "channels.mat"
    )
    axes: str | None = key(
        kinds.axes,
        None,
        "Its axes in order, from M, N, K, T, B and F; C is real and imaginary, _ any other",
        "MKT",
    )
    index: tuple[int, ...] | None = key(kinds.indices, None, "The place along each _, from 0", [3])
    variable: str | tuple[str, ...] | None = key(
        kinds.variables,
        None,
        'Which array, such as "H", "ch.Hd" or "H{3}"; or a list to stack',
        "H",
    )
    conjugate: bool = key(kinds.flag, False, "Take the complex conjugate")
    scale: float | tuple[float, ...] | None = key(
        kinds.gains, None, "A power gain: one, or one for each user", "-60 dB"
    )


@frozen
class ChannelFiles:
    statistics: str = key(
        Choice(("file", "model")),
        "file",
        'Where the BS gets statistics: the "file", or the scenario\'s own "model"',
    )
    convention: str = choice(("column", "hermitian-row", "row"), "column")
    users: str = key(
        Choice(("first", "random")),
        "first",
        'Which, where the files hold more: "first" or "random"',
    )
    direct: ChannelFile = Factory(ChannelFile)
    bs_irs: ChannelFile = Factory(ChannelFile)
    irs_user: ChannelFile = Factory(ChannelFile)
    cascaded: ChannelFile = Factory(ChannelFile)


@frozen(cache_hash=True)
class Channel:
    carrier: float | None = key(
        Quantity(units.FREQUENCY, 1e6, 1e13),
        None,
        "The frequency, which gives the wavelength",
        "3.5 GHz",
    )
    wavefront: str = choice(("plane", "spherical"), "plane")
    doppler: float = key(
        Quantity(units.FREQUENCY, 0, 1e6), 0, "Largest Doppler shift; 0 draws each block anew"
    )
    source: Plugin | None = key(
        kinds.function, None, "In Python, your function that gives each drop's three links"
    )
    direct: DirectLink = Factory(DirectLink)
    bs_irs: BsIrsLink = Factory(BsIrsLink)
    irs_user: IrsUserLink = Factory(IrsUserLink)
    files: ChannelFiles = Factory(ChannelFiles)


@frozen
class Training:
    pattern: str = choice(("dft", "on-off"), "dft")
    estimator: str | Plugin = choice(ESTIMATORS, "mmse", functions=True)
    noise: float = key(Quantity(units.ENERGY, 0, 1e6), "1e-18 J", "Noise energy at the BS")
    guard: float = key(_DELAY, 0, "Silence at the start of each sub-phase")
    subphases: int = key(
        Count(1, 65537), None, 'S; unless set, one more than the groups, or 2 under "tracking"', 17
    )
    pilot_symbols: int = key(Count(1, 16384), None, "In each sub-phase; unless set, K", 4)
    knows_sight_phase: bool = key(
        kinds.flag,
        True,
        "The BS knows each line of sight's phase; false unless set, with users.speed",
    )
    knows_sight_direction: bool = key(
        kinds.flag, True, "The BS knows where each line of sight comes from; else only its power"
    )


@frozen
class Protocol:
    name: str | Plugin = key(
        name_or_class, "paper", f"{_listed(BUILT_IN)}; in Python, also a class"
    )
    period: int = key(Count(1, 100_000), 5, 'Blocks between full trainings, under "two-timescale"')
    beams: int = key(Count(1, 4096), 16, 'The codebook\'s size, under "beam-sweep"')
    assumed_doppler: float | None = key(
        Quantity(units.FREQUENCY, 1e-9, 1e6),
        None,
        'What "tracking" takes channel.doppler to be; unless set, the true value',
        "25 Hz",
    )
    agent: Plugin | None = key(
        kinds.function, None, "In Python, a function from an observation to an action"
    )
    options: Options = Factory(Options)


@frozen
class Beamforming:
    method: str | Plugin = choice(METHODS, "ao", functions=True)
    objective: str = choice(OBJECTIVES, "max-min")
    precoder: str | Plugin = choice(PRECODERS, "optimal", functions=True)
    robust: bool = key(kinds.flag, False, "Design for the estimate's own error covariance")
    solver: str = key(
        Choice(("structured", "cvxpy")), "structured", 'Under "ao": "structured" or "cvxpy"'
    )
    tolerance: float = key(
        Quantity(units.NUMBER, 0, 1), 1e-4, "Stop when the objective gains less than this share"
    )
    max_iterations: int = key(Count(1, 100_000), 100, "Stop after this many iterations")
    discrete_search: bool = key(kinds.flag, True, "Search the discrete phases after rounding")


@frozen
class Backhaul:
    latency: float = key(_DELAY, 0, "Fixed delay of each message")
    jitter: float = key(_DELAY, 0, "Mean of a further, exponential delay")
    delays: Path | Plugin | None = key(
        kinds.path_or_function,
        None,
        "A file of measured delays, in place of jitter",
        "measured.csv",
    )
    delays_column: str | int | None = key(
        kinds.Column(1), None, "Its column: a header, or a number from 1", 2
    )
    delays_counts: str | int | None = key(
        kinds.Column(0), None, "The column that counts each delay, in a histogram; 0 is none", 3
    )
    delays_unit: str | None = key(
        kinds.time_unit, None, 'Where the file does not say: "s", "ms", "us" or "ns"', "ms"
    )
    delays_scale: float = key(
        Quantity(units.NUMBER, 1e-9, 1e9),
        1,
        "A factor on its delays; 0.5 makes round trips one way",
    )
    delays_order: str = choice(("random", "recorded"), "random")
    rate: float | None = key(
        Quantity(units.BIT_RATE, 1, 1e15), None, "Bit rate; unless set, unlimited", "115.2 kbit/s"
    )
    shared: bool = key(kinds.flag, False, "Several surfaces take turns on one link")
    header_bits: int = key(Count(0, 10**6), 32, "Bits in a message besides the phases")
    loss: float = key(_SHARE, 0, "Probability that a message is lost")
    retries: int = key(Count(0, 1000), 3, "Further tries when no acknowledgement comes")
    ack_latency: float = key(_DELAY, 0, "Delay of the acknowledgement")
    timeout: float = key(
        Quantity(units.TIME, 1e-9, 1e9),
        None,
        "Wait before a retry; unless set, 1.1 expected round trips and a symbol",
        "5 ms",
    )


@frozen
class Data:
    policy: str = choice(("wait", "bridge", "eager"), "wait")
    modulation: str = choice(MODULATIONS, "bpsk")
    receiver: str = key(
        Choice(("nominal", "genie")),
        "nominal",
        '"nominal" assumes the gain that the BS expects; "genie" knows the true one',
    )


@frozen
class Link:
    adaptation: str = choice(("ideal", "fixed", "margin", "outer-loop"), "ideal")
    rate: float | None = key(kinds.SPECTRAL_RATE, None, 'In bit/s/Hz, under "fixed"', 1.0)
    code: str = choice(("ideal", "ldpc", "ldpc-model"), "ideal")
    mcs: int | None = key(Count(0, 28), None, 'Of NR\'s table, under "fixed" in place of rate', 9)
    margin: float = key(
        Quantity(units.LEVEL, -60, 60), "0 dB", 'Off the expected SINR; "outer-loop" starts from it'
    )
    target_bler: float = key(
        Quantity(units.SHARE, 1e-6, 0.9), 0.1, 'Under "outer-loop", and of a real code'
    )
    step: float = key(
        Quantity(units.LEVEL, 1e-4, 20), "0.5 dB", "What a failure adds to the outer loop's margin"
    )
    rates: str | tuple[float, ...] = key(kinds.rates, "any", '"any", "nr", or a list in bit/s/Hz')
    gap: float = key(Quantity(units.LEVEL, 0, 60), "0 dB", "How far the code falls short of ideal")
    slot_symbols: int = key(
        Count(1, 10**7), 14, "Symbols in a slot, which has one codeword for a user"
    )
    retries: int = key(Count(0, 100), 0, "Further tries of a codeword, combined with the earlier")
    feedback_time: float = key(_DELAY, 0, "From a slot's end until the BS knows how it went")


@frozen
class Scheduling:
    policy: str | Plugin = choice((ALL, *POLICIES), ALL, functions=True)
    streams: int | None = key(
        Count(1, 256), None, "The most users in a slot; unless set, the antennas", 4
    )
    window: float = key(_DURATION, "500 ms", "Of the users' mean throughput")


@frozen
class Traffic:
    model: str = choice(("full-buffer", "poisson", "periodic"), "full-buffer")
    packet_bits: int = key(Count(1, 10**9), 256, "Bits in a packet")
    interval: float | None = key(_DURATION, None, "Mean time between a user's packets", "1 ms")
    deadline: float | None = key(
        _DURATION, None, "From its arrival until a packet is late", "10 ms"
    )


@frozen
class Cells:
    offsets: Points | None = key(
        kinds.points, None, "Further cells, each a copy that is shifted by this", [[200, 0]]
    )
    pilots: str = choice(("shared", "orthogonal"), "shared")
    patterns: str = choice(("same", "orthogonal"), "same")
    isolation: float = key(
        Quantity(units.LEVEL, 0, 1000), "0 dB", "Further loss on each link between two cells"
    )


@frozen
class Energy:
    amplifier_efficiency: float | None = key(
        Quantity(units.SHARE, 1e-6, 1), None, "Radiated over drawn power; unless set, 1", 0.5
    )
    bs: float | None = key(_DRAWN, None, "What the BS draws all the time", "1 W")
    antenna: float | None = key(_DRAWN, None, "What each of its antennas draws", "1 W")
    user: float | None = key(_DRAWN, None, "What each user draws", "100 mW")
    controller: float | None = key(_DRAWN, None, "What each surface's controller draws", "4.8 W")
    element: float | None = key(_DRAWN, None, "What each element draws", "5 mW")
    processor: float | None = key(_DRAWN, None, "What the BS draws more while it computes", "10 W")
    message_bit: float | None = key(
        Quantity(units.ENERGY, 0, 1e3), None, "Of each bit on the backhaul, at each try", "1 nJ"
    )


@frozen
class Metrics:
    own: Plugin | None = key(
        kinds.function, None, "In Python, your function that measures the truth at each block's end"
    )


@frozen
class Log:
    detail_blocks: int = key(
        Count(0, 10**13), 20, "A run's first blocks log every event; later ones only block.end"
    )


@frozen
class Settings:
    seed: int = key(Count(0, 2**64 - 1), 1, "Keys every random stream")
    drops: int = key(Count(1, 10**8), 100, "Independent draws of positions and angles")
    blocks: int = key(Count(1, 100_000), 1, "Consecutive coherence blocks in each drop")
    warmup_blocks: int = key(Count(0, 99_999), 0, "A drop's first blocks, which no metric counts")
    frame: Frame = Factory(Frame)
    bs: BaseStation = Factory(BaseStation)
    irs: Irs = Factory(Irs)
    users: Users = Factory(Users)
    channel: Channel = Factory(Channel)
    protocol: Protocol = Factory(Protocol)
    training: Training = Factory(Training)
    beamforming: Beamforming = Factory(Beamforming)
    backhaul: Backhaul = Factory(Backhaul)
    data: Data = Factory(Data)
    link: Link = Factory(Link)
    scheduling: Scheduling = Factory(Scheduling)
    traffic: Traffic = Factory(Traffic)
    cells: Cells = Factory(Cells)
    energy: Energy = Factory(Energy)
    metrics: Metrics = Factory(Metrics)
    log: Log = Factory(Log)
