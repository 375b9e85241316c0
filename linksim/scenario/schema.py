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


def choice(names: Collection[str], default: str, doc: str, functions: bool = False) -> Any:
    """A key that names an entry of a table. Its description is `doc`, and then the entries."""
    return key(Choice(tuple(names), functions), default, f"{doc}: {_listed(names)}")


def _listed(names: Collection[str]) -> str:
    *others, last = (f'"{name}"' for name in names)
    return " or ".join(filter(None, [", ".join(others), last]))


def _model() -> Any:
    return choice(MODELS, "power-law", "Path-loss model")


def _loss_db(default: float) -> Any:
    return key(_LEVEL, default, "Path loss at 1 m, in dB")


def _exponent(default: float) -> Any:
    return key(_EXPONENT, default, "Path-loss exponent")


def _offset_db(default: float) -> Any:
    return key(
        _LEVEL, default, 'Further gain, in dB; under any model but "power-law", 0 unless set'
    )


def _gain() -> Any:
    return key(_RATIO, None, "A fixed power gain in place of path loss", 0.25)


def _rician_factor() -> Any:
    return key(
        _RATIO, 0, "Rician K-factor: line-of-sight (LoS) over scattered power; 0 is Rayleigh"
    )


def _delay_spread() -> Any:
    return key(_DELAY, 0, "RMS delay spread of the scattered part, with frame.subbands")


def _profile() -> Any:
    return choice(PROFILES, "tdl-a", "Power delay profile")


@frozen
class Frame:
    coherence_time: float = key(
        _DURATION,
        "50 ms",
        "Duration of a coherence block, in which TDD pilots and data share the time",
    )
    symbol_time: float = key(
        _DURATION, "50 us", "Duration of a pilot or data symbol, such as an OFDM symbol"
    )
    bandwidth: float | None = key(
        Quantity(units.FREQUENCY, 1e-4, 1e12),
        None,
        "Bandwidth of the data; unless set, 1/symbol_time",
        "10 MHz",
    )
    subbands: int | None = key(
        Count(1, MAX_SUBBANDS),
        None,
        "F, equal subbands of a wideband (OFDM) channel; unless set, fading is frequency-flat",
        16,
    )


@frozen(cache_hash=True)
class BaseStation:
    antennas: int = key(Count(1, 1024), 8, "M, the BS's antennas, in a uniform linear array (ULA)")
    position: Point = key(
        kinds.point, [0, 0], "The array's centre, in metres: [x, y] or [x, y, height]"
    )
    facing: Point | None = key(
        kinds.direction,
        None,
        "The array's normal (broadside); unless set, the array lies along x",
        [0, 1, 0],
    )
    spacing: float = key(_SPACING, 0.5, "Antenna spacing, in wavelengths")
    power: float = key(_POWER, "5 W", "Transmit power budget")
    processing_time: float = key(_DELAY, 0, "Time to estimate the channels")
    iteration_time: float = key(_DELAY, 0, "Time for each iteration of the optimiser")


@frozen(cache_hash=True)
class Irs:
    elements: int = key(Count(0, 65536), 16, "N, the elements of each RIS (IRS); 0 means no RIS")
    kind: str = choice(
        ("passive", "active", "star", "beyond-diagonal"),
        "passive",
        "Type of RIS, such as STAR-RIS or BD-RIS",
    )
    rows: int = key(
        Count(1, 65536),
        1,
        "Rows of elements: 1 makes a ULA, and more make a uniform planar array (UPA)",
    )
    position: Point = key(kinds.point, [0, 100], "The centre of the RIS, in metres")
    positions: Points | None = key(
        kinds.points,
        None,
        "The centres of several RISs, in place of position",
        [[0, 100], [30, 90]],
    )
    facing: Point | Points | None = key(
        kinds.directions,
        None,
        "The normal of the RIS, or one for each RIS; unless set, along y toward the BS",
        [0, -1, 0],
    )
    element: str = choice(("isotropic", "aperture"), "isotropic", "Radiation pattern of an element")
    spacing: float = key(_SPACING, 0.5, "Element spacing, in wavelengths")
    switch_time: float = key(
        _DELAY, 0, "Reconfiguration time, from a command until the new phase shifts apply"
    )
    phase_bits: int = key(
        Count(0, 16), 0, "Quantisation bits of each discrete phase shift; 0 means continuous"
    )
    group_size: int = key(
        Count(1, 65536), 1, "Element grouping: how many neighbouring elements share a phase shift"
    )
    min_amplitude: float = key(
        _SHARE, 1, "Least reflection amplitude; below 1, the amplitude depends on the phase shift"
    )
    states: States | None = key(
        table_of_states,
        None,
        "The reflection coefficients that an element can take: amplitudes and phases, or a CSV "
        "file of them",
        [[1, 0], [0.7, "170 deg"]],
    )
    loss: float = key(Quantity(units.LEVEL, 0, 100), "0 dB", "Reflection loss of every element")
    phase_noise: float = key(
        Quantity(units.ANGLE, 0, math.pi),
        "0 deg",
        "Standard deviation of the phase error at each reconfiguration",
    )
    stuck_share: float = key(
        _SHARE, 0, "Fraction of faulty elements, each stuck at one random phase"
    )
    amplifier_power: float | None = key(
        _POWER, None, 'Output power budget of each RIS; "active" needs it', "10 mW"
    )
    amplifier_noise: float = key(
        Quantity(units.POWER, 0, 1e6),
        "-100 dBm",
        'Noise power at the input of each element, under "active"',
    )
    max_gain: float = key(
        Quantity(units.RATIO, 1e-6, 1e30),
        "20 dB",
        'Largest power gain of an element, under "active"',
    )
    coupled: bool = key(
        kinds.flag, True, 'Under "star", the reflection and transmission phase shifts are 90° apart'
    )
    connected: int | None = key(
        Count(1, 65536),
        None,
        'Elements in each connected group, under "beyond-diagonal"; unless set, fully connected',
        4,
    )


@frozen(cache_hash=True)
class Users:
    count: int = key(Count(1, 256), 4, "K, the number of single-antenna users")
    region: Points = key(
        kinds.region,
        [[-30, 30], [70, 130]],
        "The x and y ranges that users are drawn from; z too, if given",
    )
    height: float | None = key(
        kinds.COORDINATE,
        None,
        "Height of the users that are drawn from the region; unless set, 0",
        1.5,
    )
    positions: Points | None = key(
        kinds.points,
        None,
        "Fixed user positions, in place of the region; sets the count",
        [[50, 10]],
    )
    speed: float | None = key(
        Quantity(units.SPEED, 0, 1e4),
        None,
        "Speed of the users, who move in straight lines; sets channel.doppler",
        "3 km/h",
    )
    heading: float | None = key(
        kinds.heading,
        None,
        "Direction of motion, from the x axis toward y; unless set, drawn for each user",
        "90 deg",
    )
    weights: tuple[float, ...] | None = key(
        kinds.weights,
        None,
        'Each user\'s weight in the weighted sum rate, under "sum-rate"; unless set, all 1',
        [1, 1, 1, 1],
    )
    behind: tuple[bool, ...] | None = key(
        kinds.flags,
        None,
        'Under "star", which users are on the transmission side; unless set, from positions',
        [False, False, True, True],
    )
    pilot_power: float = key(_POWER, "1 W", "Each user's transmit power for its uplink TDD pilots")
    noise: float = key(evolve(_POWER, is_noise=True), "-80 dBm", "Noise power at each user")


@frozen
class DirectLink:
    model: str = _model()
    loss_db: float = _loss_db(28)
    exponent: float = _exponent(3.67)
    offset_db: float = _offset_db(-15)
    gain: float | None = _gain()
    correlation: float | str = key(
        Coefficient("local-scattering"),
        0.9,
        'Spatial correlation between neighbouring antennas, or "local-scattering"',
    )
    angular_spread: float = key(
        Quantity(units.ANGLE, 0, 0.8),
        "10 deg",
        "Angular standard deviation of the local scattering model",
    )
    rician_factor: float = _rician_factor()
    delay_spread: float = _delay_spread()
    profile: str = _profile()
    blocked: bool = key(kinds.flag, False, "No direct link at all")
    clear_time: float | None = key(_SPELL, None, "Mean time between blockages", "2 s")
    blocked_time: float | None = key(_SPELL, None, "Mean length of a blockage", "300 ms")
    blockage_loss: float = key(
        Quantity(units.LEVEL, 0, 300), "20 dB", "Further loss during a blockage"
    )


@frozen
class BsIrsLink:
    model: str = _model()
    loss_db: float = _loss_db(26)
    exponent: float = _exponent(2.2)
    offset_db: float = _offset_db(2)
    gain: float | None = _gain()
    rank: str = key(
        Choice(("high", "one")), "high", 'Rank of the LoS channel matrix: "high" or "one"'
    )
    rician_factor: float | None = key(
        _RATIO, None, "Rician K-factor: LoS power over scattered power; unless set, pure LoS", 10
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
        Coefficient("sinc"), 0, 'Spatial correlation between neighbouring elements, or "sinc"'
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
        "The array's axes in order, from M, N, K, T, B and F; C is real and imaginary, _ any other",
        "MKT",
    )
    index: tuple[int, ...] | None = key(
        kinds.indices, None, "The index to take along each axis marked _, from 0", [3]
    )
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
        'Where the BS gets channel statistics: the "file", or the scenario\'s own "model"',
    )
    convention: str = choice(
        ("column", "hermitian-row", "row"), "column", "How the files write a channel vector"
    )
    users: str = key(
        Choice(("first", "random")),
        "first",
        'Which users to take, where the files hold more: "first" or "random"',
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
        "Carrier frequency, which gives the wavelength",
        "3.5 GHz",
    )
    wavefront: str = choice(("plane", "spherical"), "plane", "Far-field or near-field LoS")
    doppler: float = key(
        Quantity(units.FREQUENCY, 0, 1e6),
        0,
        "Maximum Doppler shift of Jakes (Clarke) fading; 0 gives independent block fading",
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
    pattern: str = choice(("dft", "on-off"), "dft", "RIS training patterns")
    estimator: str | Plugin = choice(ESTIMATORS, "mmse", "Channel estimator", functions=True)
    noise: float = key(
        Quantity(units.ENERGY, 0, 1e6), "1e-18 J", "Noise energy at the BS, in the uplink pilots"
    )
    guard: float = key(_DELAY, 0, "Guard time at the start of each training sub-phase")
    subphases: int = key(
        Count(1, 65537),
        None,
        "S, training sub-phases, each with one RIS pattern; unless set, one more than the element "
        'groups, or 2 under "tracking"',
        17,
    )
    pilot_symbols: int = key(
        Count(1, 16384), None, "Length of the uplink TDD pilots in each sub-phase; unless set, K", 4
    )
    knows_sight_phase: bool = key(
        kinds.flag,
        True,
        "The BS knows the phase of each LoS path; with users.speed, false unless set",
    )
    knows_sight_direction: bool = key(
        kinds.flag, True, "The BS knows the direction of each LoS path; if false, only its power"
    )


@frozen
class Protocol:
    name: str | Plugin = key(
        name_or_class, "paper", f"The BS's protocol: {_listed(BUILT_IN)}; in Python, also a class"
    )
    period: int = key(Count(1, 100_000), 5, 'Blocks between full trainings, under "two-timescale"')
    beams: int = key(
        Count(1, 4096), 16, 'Beams in the codebook for beam training, under "beam-sweep"'
    )
    assumed_doppler: float | None = key(
        Quantity(units.FREQUENCY, 1e-9, 1e6),
        None,
        'The Doppler shift that the Kalman filter of "tracking" assumes; unless set, '
        "channel.doppler",
        "25 Hz",
    )
    agent: Plugin | None = key(
        kinds.function, None, "In Python, a function from an observation to an action"
    )
    options: Options = Factory(Options)


@frozen
class Beamforming:
    method: str | Plugin = choice(
        METHODS,
        "ao",
        "Passive beamforming, by alternating optimisation, gradient ascent or a simpler rule",
        functions=True,
    )
    objective: str = choice(
        OBJECTIVES, "max-min", "Maximise the minimum SINR or the weighted sum rate"
    )
    precoder: str | Plugin = choice(
        PRECODERS, "optimal", "The BS's linear precoder", functions=True
    )
    robust: bool = key(
        kinds.flag, False, "Robust design under imperfect CSI, from the estimate's error covariance"
    )
    solver: str = key(
        Choice(("structured", "cvxpy")),
        "structured",
        'Solver of the semidefinite relaxation (SDR), under "ao": "structured" or "cvxpy"',
    )
    tolerance: float = key(
        Quantity(units.NUMBER, 0, 1),
        1e-4,
        "Stop when the objective improves by less than this fraction",
    )
    max_iterations: int = key(Count(1, 100_000), 100, "Stop after this many iterations")
    discrete_search: bool = key(
        kinds.flag, True, "Search over the discrete phase shifts after quantising them"
    )


@frozen
class Backhaul:
    latency: float = key(_DELAY, 0, "Fixed delay of each message on the RIS control link")
    jitter: float = key(_DELAY, 0, "Mean of a further, exponential delay")
    delays: Path | Plugin | None = key(
        kinds.path_or_function,
        None,
        "A file of measured delays, in place of jitter",
        "measured.csv",
    )
    delays_column: str | int | None = key(
        kinds.Column(1), None, "That file's column of delays: a header, or a number from 1", 2
    )
    delays_counts: str | int | None = key(
        kinds.Column(0), None, "The column that counts each delay, in a histogram; 0 is none", 3
    )
    delays_unit: str | None = key(
        kinds.time_unit,
        None,
        'Unit of the delays, where the file does not say: "s", "ms", "us" or "ns"',
        "ms",
    )
    delays_scale: float = key(
        Quantity(units.NUMBER, 1e-9, 1e9),
        1,
        "A factor on the measured delays; 0.5 turns round trips into one-way delays",
    )
    delays_order: str = choice(
        ("random", "recorded"), "random", "Order in which the measured delays are used"
    )
    rate: float | None = key(
        Quantity(units.BIT_RATE, 1, 1e15),
        None,
        "Bit rate of the RIS control link; unless set, unlimited",
        "115.2 kbit/s",
    )
    shared: bool = key(
        kinds.flag, False, "Several RISs share one control link, one message at a time"
    )
    header_bits: int = key(
        Count(0, 10**6), 32, "Bits in a control message besides the phase shifts"
    )
    loss: float = key(_SHARE, 0, "Probability that a control message is lost")
    retries: int = key(
        Count(0, 1000), 3, "The most retransmissions (ARQ) when no acknowledgement comes"
    )
    ack_latency: float = key(_DELAY, 0, "Delay of the acknowledgement")
    timeout: float = key(
        Quantity(units.TIME, 1e-9, 1e9),
        None,
        "Retransmission timeout; unless set, 1.1 expected round trips plus a symbol",
        "5 ms",
    )


@frozen
class Data:
    policy: str = choice(
        ("wait", "bridge", "eager"), "wait", "When data starts, while new phase shifts are pending"
    )
    modulation: str = choice(MODULATIONS, "bpsk", "Modulation for the uncoded BER")
    receiver: str = key(
        Choice(("nominal", "genie")),
        "nominal",
        '"nominal" assumes the gain that the BS expects; "genie" knows the true one',
    )


@frozen
class Link:
    adaptation: str = choice(
        ("ideal", "fixed", "margin", "outer-loop"),
        "ideal",
        "Link adaptation, which chooses the rate or MCS",
    )
    rate: float | None = key(kinds.SPECTRAL_RATE, None, 'The rate in bit/s/Hz, under "fixed"', 1.0)
    code: str = choice(
        ("ideal", "ldpc", "ldpc-model"),
        "ideal",
        "Channel code, from finite-blocklength theory or 5G NR",
    )
    mcs: int | None = key(
        Count(0, 28),
        None,
        'Index in NR\'s table of modulation and coding schemes (MCS), under "fixed" in place of '
        "rate",
        9,
    )
    margin: float = key(
        Quantity(units.LEVEL, -60, 60),
        "0 dB",
        'Back-off from the expected SINR; "outer-loop" starts from it',
    )
    target_bler: float = key(
        Quantity(units.SHARE, 1e-6, 0.9),
        0.1,
        'Target block error rate (BLER) of "outer-loop", and of an LDPC code\'s choice of MCS',
    )
    step: float = key(
        Quantity(units.LEVEL, 1e-4, 20),
        "0.5 dB",
        "What a failed codeword adds to the margin, in outer-loop link adaptation (OLLA)",
    )
    rates: str | tuple[float, ...] = key(
        kinds.rates,
        "any",
        'The rates to choose from: "any", "nr" for NR\'s MCS table, or a list in bit/s/Hz',
    )
    gap: float = key(
        Quantity(units.LEVEL, 0, 60), "0 dB", "SNR gap between the code and an ideal one"
    )
    slot_symbols: int = key(
        Count(1, 10**7), 14, "Symbols in a slot, which carries one codeword for each user served"
    )
    retries: int = key(
        Count(0, 100),
        0,
        "The most HARQ retransmissions of a codeword, each combined with the earlier ones",
    )
    feedback_time: float = key(
        _DELAY, 0, "HARQ feedback delay, from a slot's end until the BS has the ACK or NACK"
    )


@frozen
class Scheduling:
    policy: str | Plugin = choice(
        (ALL, *POLICIES), ALL, "User scheduling in each slot", functions=True
    )
    streams: int | None = key(
        Count(1, 256), None, "The most users in a slot, where 1 is TDMA; unless set, bs.antennas", 4
    )
    window: float = key(_DURATION, "500 ms", "Averaging window of each user's throughput")


@frozen
class Traffic:
    model: str = choice(("full-buffer", "poisson", "periodic"), "full-buffer", "Packet arrivals")
    packet_bits: int = key(Count(1, 10**9), 256, "Bits in a packet")
    interval: float | None = key(_DURATION, None, "Mean time between a user's packets", "1 ms")
    deadline: float | None = key(
        _DURATION,
        None,
        "Latency budget, as in URLLC: from a packet's arrival until it is late",
        "10 ms",
    )


@frozen
class Cells:
    offsets: Points | None = key(
        kinds.points,
        None,
        "Further cells, each a copy of the first that is shifted by one of these",
        [[200, 0]],
    )
    pilots: str = choice(
        ("shared", "orthogonal"),
        "shared",
        "Pilots of different cells, where reuse causes pilot contamination",
    )
    patterns: str = choice(
        ("same", "orthogonal"), "same", "RIS training patterns of different cells"
    )
    isolation: float = key(
        Quantity(units.LEVEL, 0, 1000), "0 dB", "Further loss on each link between two cells"
    )


@frozen
class Energy:
    amplifier_efficiency: float | None = key(
        Quantity(units.SHARE, 1e-6, 1),
        None,
        "Power amplifier efficiency: radiated over consumed power; unless set, 1",
        0.5,
    )
    bs: float | None = key(_DRAWN, None, "Static power consumption of the BS", "1 W")
    antenna: float | None = key(
        _DRAWN, None, "Power consumption of each BS antenna (RF chain)", "1 W"
    )
    user: float | None = key(_DRAWN, None, "Power consumption of each user", "100 mW")
    controller: float | None = key(
        _DRAWN, None, "Power consumption of each RIS controller", "4.8 W"
    )
    element: float | None = key(_DRAWN, None, "Power consumption of each RIS element", "5 mW")
    processor: float | None = key(
        _DRAWN, None, "Further power consumption of the BS while it computes", "10 W"
    )
    message_bit: float | None = key(
        Quantity(units.ENERGY, 0, 1e3),
        None,
        "Energy for each bit on the RIS control link, at each transmission",
        "1 nJ",
    )


@frozen
class Metrics:
    own: Plugin | None = key(
        kinds.function,
        None,
        "In Python, your function that computes metrics, such as outage, from the true channels "
        "at each block's end",
    )


@frozen
class Log:
    detail_blocks: int = key(
        Count(0, 10**13), 20, "A run's first blocks log every event; later ones only block.end"
    )


@frozen
class Settings:
    seed: int = key(Count(0, 2**64 - 1), 1, "Seed of every random stream")
    drops: int = key(
        Count(1, 10**8), 100, "Monte Carlo drops: independent draws of positions and angles"
    )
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
