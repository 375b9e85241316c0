"""Sizes past the limits."""

from collections.abc import Iterator

from linksim.phy.estimator_table import kind_of
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_channels import SOURCE_POOL
from linksim.scenario.protocols import needs_of
from linksim.scenario.schema import Settings

MAX_ENTRIES = 1 << 26
MAX_DENSE_ELEMENTS = 4096


def mistakes(settings: Settings) -> Iterator[str]:
    users, antennas, elements = (
        settings.users.count,
        settings.bs.antennas,
        derived.elements(settings),
    )
    training, channel = settings.training, settings.channel
    subphases = Timing.of(settings).subphases * needs_of(settings.protocol.name).standard_training
    beams = derived.swept_beams(settings)
    from_files = channel.files.irs_user.path or channel.files.cascaded.path or channel.source
    uses_prior = kind_of(training.estimator).uses_prior
    dense_prior = uses_prior and training.estimator != "mmse"
    full = dense_prior and not training.knows_sight_phase
    if not training.knows_sight_direction:
        full = uses_prior and bool(channel.irs_user.correlation)
    products = {
        "users.count × bs.antennas × irs.elements": users * antennas * elements,
        "users.count × bs.antennas × groups": users * antennas * derived.groups(settings),
        "users.count × bs.antennas²": users * antennas**2,
        "users.count × bs.antennas × training.subphases": users * antennas * subphases,
        "2 × training.subphases × groups": 2 * subphases * derived.groups(settings),
        "users.count × bs.antennas × protocol.beams": users * antennas * beams,
        "4 × protocol.beams × groups": 4 * beams * derived.groups(settings),
        "16 × users.count × blocks": 16 * users * settings.blocks,
    }
    if channel.doppler:
        products["64 × users.count × irs.elements, with Doppler,"] = 64 * users * elements
        per_symbol = users * (antennas + elements) * training.pilot_symbols
        products["users × (antennas + elements) × pilot symbols, with Doppler,"] = per_symbol
    if channel.irs_user.rician_factor and full:
        products["users.count × irs.elements², for a line of sight not fully known,"] = (
            users * elements**2
        )
    if derived.surfaces(settings) > 1 and training.estimator == "joint":
        products["users.count × elements², for 'joint' on several surfaces,"] = users * elements**2
    if channel.source and training.estimator != "perfect":
        products["the size of the drops that give channel.source's statistics"] = SOURCE_POOL * (
            users * (antennas + elements) + antennas * elements
        )
    if from_files and uses_prior:
        side = antennas**2 if channel.files.cascaded.path else elements
        products["the size of the covariances from channel.files"] = users * elements * side
    for name, product in products.items():
        if product > MAX_ENTRIES:
            yield f"{name} is {product:,}, past the limit of {MAX_ENTRIES:,}; lower one"
            return
    dense = channel.irs_user.correlation or training.estimator == "joint"
    if dense and elements > MAX_DENSE_ELEMENTS:
        yield (
            f"irs.elements gives {elements} in all, past the limit of {MAX_DENSE_ELEMENTS} for a "
            "correlated surface or the 'joint' estimator; give fewer"
        )
