"""What is valid in a scenario, but may not be what its author meant."""

from collections.abc import Iterator

from linksim.beamforming.methods import METHODS
from linksim.phy.estimator_table import kind_of
from linksim.scenario import derived
from linksim.scenario.derived import Timing, measured_delays
from linksim.scenario.own_channels import is_modelled, origin, own_channel_notes
from linksim.scenario.rules.idle_keys import idle_key_notes
from linksim.scenario.rules.link import link_notes
from linksim.scenario.rules.site_validity import site_notes
from linksim.scenario.schema import Settings
from linksim.units import duration_text

IDLE_OPTIONS = "protocol.options is for a protocol of your own, so it has no effect here."
_SETTLED_BLOCKS = 20


def scenario_notes(settings: Settings) -> Iterator[str]:
    yield from _timing_notes(settings)
    yield from _channel_notes(settings)
    yield from _protocol_notes(settings)
    yield from link_notes(settings)
    if settings.users.weights and settings.beamforming.objective == "max-min":
        yield "Under 'max-min', users.weights steer no design; they only weigh weighted_rate."
    summed = settings.beamforming.objective == "sum-rate" and settings.users.count > 1
    if summed and settings.irs.elements and settings.beamforming.precoder != "optimal":
        yield (
            "The phases are those of the optimal precoder, which under 'sum-rate' may neglect "
            "users whom beamforming.precoder still serves. 'max-min' may give it a higher sum."
        )
    yield from idle_key_notes(settings)


def _protocol_notes(settings: Settings) -> Iterator[str]:
    protocol = settings.protocol
    if protocol.options and isinstance(protocol.name, str):
        yield IDLE_OPTIONS
    if protocol.name == "tracking":
        yield from _tracking_notes(settings)
    if protocol.name != "two-timescale" or protocol.period == 1:
        return
    if (settings.blocks - settings.warmup_blocks) % protocol.period:
        yield (
            "Under 'two-timescale', the counted blocks are no multiple of protocol.period, so full "
            "trainings and fresh phases do not weigh as they would in a long run."
        )
    redrawn = not settings.channel.doppler and settings.users.speed is None
    if redrawn and not origin(settings):
        yield (
            "With no channel.doppler each block draws new fading, so phases held from an earlier "
            "block fit only a line of sight."
        )
    if settings.training.estimator == "perfect":
        yield "Perfect CSI stands in for full trainings only; the pilots between them are real."


def _tracking_notes(settings: Settings) -> Iterator[str]:
    if settings.blocks < _SETTLED_BLOCKS and not settings.warmup_blocks:
        yield (
            "The tracker knows little in a drop's first blocks, and they count; raise blocks, or "
            "set warmup_blocks."
        )
    if settings.channel.doppler * settings.frame.coherence_time > 0.38:
        yield "The channel decorrelates within a block, so tracking has little to go on."


def _timing_notes(settings: Settings) -> Iterator[str]:
    timing, beamforming = Timing.of(settings), settings.beamforming
    trains = timing.subphases or settings.protocol.name in ("beam-sweep", "tracking")
    if settings.irs.elements and trains and timing.switch > timing.guard:
        yield (
            "irs.switch_time exceeds training.guard, so pilots see the previous pattern "
            "and the BS does not know."
        )
    if measured := measured_delays(settings.backhaul):
        yield from (note + "." for note in measured.notes)
    if settings.channel.doppler * settings.frame.symbol_time > 0.05:
        symbol = duration_text(settings.frame.symbol_time)
        yield f"The channel changes within a symbol of {symbol}, which the model leaves out."
    searched = isinstance(beamforming.method, str) and METHODS[beamforming.method].searched
    searched = searched and not derived.swept_beams(settings)
    if searched and beamforming.discrete_search and settings.irs.phase_bits and timing.iteration:
        yield (
            "bs.iteration_time does not charge for the search over discrete phases; add its time "
            "to bs.processing_time, or set beamforming.discrete_search = false."
        )


def _channel_notes(settings: Settings) -> Iterator[str]:
    channel, modelled = settings.channel, is_modelled(settings)
    sighted = channel.direct.rician_factor or channel.irs_user.rician_factor
    uses_statistics = kind_of(settings.training.estimator).uses_prior
    uses_statistics = uses_statistics and not derived.swept_beams(settings)
    uses_statistics = uses_statistics or settings.protocol.name == "tracking"
    trusting = sighted and modelled and uses_statistics and settings.training.knows_sight_phase
    if trusting and settings.users.speed:
        yield (
            "The BS takes each line of sight to keep its first phase, while the users move; "
            "leave out training.knows_sight_phase."
        )
    elif trusting:
        yield (
            "The BS knows the phase of each line of sight without any pilot, which flatters the "
            "estimates; training.knows_sight_phase = false makes it find them out."
        )
    if modelled:
        yield from site_notes(settings)
    if not origin(settings):
        short = 0 < Timing.of(settings).subphases <= derived.groups(settings)
        rank_one = channel.bs_irs.rank == "one" and channel.bs_irs.rician_factor is None
        short = short and not channel.irs_user.rician_factor
        if short and not derived.swept_beams(settings) and rank_one:
            yield "Short training needs a high-rank BS-IRS link, and channel.bs_irs.rank is 'one'."
    else:
        yield from own_channel_notes(settings, uses_statistics)
