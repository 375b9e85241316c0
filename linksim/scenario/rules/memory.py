"""The memory that a drop needs, estimated before anything is allocated.

The factors count the copies that are alive at once. benchmarks/size_search.py holds them against
measured peaks.
"""

import math

from linksim.memory import require_room
from linksim.phy.estimator_table import kind_of
from linksim.phy.tracker import TRACKED_BLOCKS
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.protocols import needs_of
from linksim.scenario.rules import band, cells, code
from linksim.scenario.rules.link import MAX_PACKETS, packets, slots
from linksim.scenario.schema import Settings

_COMPLEX = 16
_WORKING_BYTES = 90 << 20


def drop_bytes(settings: Settings, logged: bool = False) -> float:
    return sum(_parts(settings, logged).values()) + _WORKING_BYTES


def require_memory(settings: Settings, logged: bool = False, machine_only: bool = False) -> None:
    parts = _parts(settings, logged)
    mend = f"most of it grows with {max(parts, key=parts.__getitem__)}, so lower one of those"
    require_room(sum(parts.values()) + _WORKING_BYTES, "a drop", mend, machine_only)


def _parts(settings: Settings, logged: bool) -> dict[str, float]:
    """Bytes, by the product of sizes that they grow with."""
    users, antennas, elements = (
        settings.users.count,
        settings.bs.antennas,
        derived.elements(settings),
    )
    training, channel, groups = settings.training, settings.channel, derived.groups(settings)
    group_size, pilots = settings.irs.group_size, derived.pilot_symbols(settings)
    beams, timing = derived.swept_beams(settings), Timing.of(settings)
    tracks = settings.protocol.name == "tracking"
    estimator = "" if beams or tracks else training.estimator
    subphases = beams or timing.subphases
    if not needs_of(settings.protocol.name).standard_training:
        subphases = min(subphases, timing.block // timing.subphase)
    joint, own = estimator == "joint", not isinstance(estimator, str)
    uses_prior = bool(estimator) and kind_of(estimator).uses_prior
    files = (
        bool(channel.files.irs_user.path or channel.files.cascaded.path or channel.source)
        and uses_prior
    )
    blurred = uses_prior and not (training.knows_sight_phase and training.knows_sight_direction)
    uneven = blurred and bool(channel.irs_user.rician_factor)
    uneven = uneven or (uses_prior and derived.surfaces(settings) > 1)
    unaimed = not training.knows_sight_direction and bool(channel.irs_user.correlation)
    own_matrices = files or (uneven and (unaimed or estimator != "mmse"))
    stack = users if own_matrices else 1
    correlated = own_matrices or bool(channel.irs_user.correlation)
    wide = joint and 2 * subphases * antennas >= elements
    scattered = files or blurred or isinstance(channel.direct.correlation, str)
    factorised = (
        bool(estimator) and kind_of(estimator).per_element and not derived.has_plain_dft(settings)
    )
    grouped = groups / max(elements, 1)
    copies = 3 + 4 * grouped + (estimator == "mmse") * (4 + 4 * grouped) + 2 * joint
    copies += settings.blocks > 1
    relaxed = settings.beamforming.method == "ao" and groups and not beams
    entries = {
        "users.count × bs.antennas × irs.elements": copies * users * antennas * elements,
        "users.count × bs.antennas²": (1 + 4 * scattered + 4 * joint) * users * antennas**2,
        "irs.elements², for their correlation or for 'joint'": elements**2
        * stack * (3 * correlated + 4 * wide + 3 * (joint and own_matrices)),
        "irs.elements × irs.group_size": 4 * elements * group_size
        * (users if uneven else correlated * stack),
        "training.subphases × bs.antennas × irs.elements": (joint and not wide)
        * 6 * stack * subphases * antennas * elements,
        "training.subphases × irs.elements": subphases * groups
        * (1 + 2.5 * factorised + 2 * joint + 6 * bool(beams) + own),
        "users.count × bs.antennas × training.subphases": 6 * users * antennas * subphases,
        "training.pilot_symbols × users or antennas": 5 * pilots * (users + antennas),
        "users.count × irs.elements, with Doppler": bool(channel.doppler)
        * 5 * 64 * users * (antennas + elements),
        "users.count⁴, under 'ao'": bool(relaxed) * (8 * (groups + users**2) ** 2 + 1e7),
        "users.count × (bs.antennas + irs.elements)², for 'tracking'": tracks
        * 6 * users * (TRACKED_BLOCKS * (antennas + elements)) ** 2,
        "users.count × bs.antennas², for beamforming.robust": settings.beamforming.robust
        * users * antennas * (6 * antennas + 4 * elements),
        "users.count × blockages": 30 * users * settings.blocks * settings.frame.coherence_time
        / ((channel.direct.clear_time or math.inf) + (channel.direct.blocked_time or 0)),
        "users.count × blocks": 12 * (users + 3) * settings.blocks,
    }  # fmt: skip
    entries |= {name: count * alive for name, (count, alive) in band.arrays(settings).items()}
    parts = {name: float(_COMPLEX * count) for name, count in entries.items()}
    detailed = min(settings.log.detail_blocks, settings.blocks) * logged
    segments = min(timing.symbols, 20_000) if channel.doppler else 1
    events = subphases * (users + 1 + 2 * derived.surfaces(settings)) + segments * (2 + users / 4)
    in_a_slot = 4 * users + 2 + users * derived.is_scheduled(settings)
    events += in_a_slot * slots(settings) + 3 * packets(settings)
    events += (segments + slots(settings)) * users * (settings.frame.subbands or 0) / 8
    waiting = min(settings.blocks * packets(settings), MAX_PACKETS)
    parts["users.count × frame.bandwidth × link.feedback_time"] = users * code.held_bytes(settings)
    parts["users.count × packets"] = 200.0 * (packets(settings) + waiting)
    parts["log.detail_blocks × users.count × sub-phases, segments, slots or packets"] = (
        450.0 * detailed * events
    )
    parts["users.count × blocks"] += 100.0 * (users + 15) * settings.blocks * logged
    between = cells.arrays(settings).items()
    return {name: size * derived.cells(settings) for name, size in parts.items()} | {
        name: float(_COMPLEX * count * alive) for name, (count, alive) in between
    }
