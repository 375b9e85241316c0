"""Notes on finished work: where a number may mislead, and why."""

from collections.abc import Iterator, Sequence

from linksim.measures.metrics import METRICS, PACKET_LEVEL, recorded
from linksim.scenario import derived, keys
from linksim.scenario.own_code.plugins import Plugin, name_of
from linksim.scenario.rules.protocol import IDLE_OPTIONS
from linksim.scenario.scenario import tuning_of
from linksim.scenario.schema import Settings
from linksim.study.analysis.fairness import is_starved, outdated_tuning
from linksim.study.analysis.link_notes import link_notes
from linksim.study.analysis.statistics import Tally
from linksim.study.running.engine import Job
from linksim.study.storing.fingerprint import mentions
from linksim.study.tuning.no_surface import UNPAID

_SUSPECT_RATE = 25
_FEW_ERROR_DROPS = 10
_SILENT = "Some blocks carried no data, so their rate is 0: "
# One for each of measures.symptoms.
SYMPTOM_NOTES = {
    "unserved": "A user had no channel, or an estimate of zero, so its SINR was 0.",
    "no_path": "In some blocks a user had no path at all, so its rate and min_rate were 0. "
    "A BS with estimated CSI cannot tell, and spends power on that user.",
    "no_rate": "In some blocks a user's rate was 0, because the precoder gave it no power.",
    "alternating": "Users are served in different blocks. min_rate takes each block's worst user, "
    "so those blocks count as 0; min_throughput is what the worst user gets over a drop.",
    "fallbacks": "The structured solver did not always converge, and cvxpy took over; "
    "see fallbacks.",
    "unheard": "Some blocks spent pilot overhead on patterns that the protocol never listened to. "
    "Return None from patterns in such blocks.",
    "patterns_adapt": "The protocol's patterns or codebook changed with the received pilots, or "
    "at random. The RIS applied those that a fresh instance gave beforehand. Seed any random "
    "patterns, and send adaptive phase shifts with bs.push.",
    "leaked": "The protocol changed a global or its class, or drew from np.random. If it reads "
    "that back, state leaks between drops and the numbers are wrong. Keep state on self, draw from "
    "bs.rng, and collect values with bs.record.",
    "far_from_mmse": "The training patterns are not orthogonal. 'mmse' then is not the MMSE "
    "estimate and can be far worse, which biases a comparison of patterns; set "
    "training.estimator = 'joint'.",
    "pilots_cut": (
        "In some blocks the pilots would have overdriven the active RIS, so it cut its gain. The "
        "BS does not know, and its estimate is biased; lower irs.max_gain."
    ),
    "data_cut": (
        "In some blocks the BS's signal would have overdriven the active RIS, so it cut its gain. "
        "The log has each cut as medium.gain_cut."
    ),
    "bs_irs_changes": "Your BS-to-RIS link changes from block to block, and the BS knows only that "
    "of a drop's first block. Whatever relies on it suffers, such as 'mmse' and 'joint'; try 'ls'.",
    "wild_actions": "The agent gave numbers beyond −1 to 1. Phase shifts are in units of π and "
    "wrap around, so divide radians by π.",
    "overloaded": "In some drops a queue was overloaded: more arrived than its slots could carry. "
    "Such a queue never settles, so without a deadline its delay grows with blocks.",
    "packets_missed": "Some packets were missed, so packet_delay is a lower bound: each counts as "
    "its deadline, or with none as if it were sent again at once. packet_delay_p99 counts their "
    "delay as infinite, and is missing where it falls among them.",
    "unacknowledged": _SILENT + "the RIS had its phase shifts in time, but the acknowledgement "
    "left no symbol to send in. See backhaul.ack_latency and data.policy.",
    "silent_training": _SILENT + "training took most of them.",
    "silent_computing": _SILENT + "the BS was computing for most of them.",
    "silent_backhaul": _SILENT + "the BS waited for the RIS control link until their end. "
    "See data.policy.",
    "silent_switching": _SILENT + "the BS waited for the RIS to switch. See irs.switch_time.",
    "silent_idle": _SILENT + "the protocol did not call bs.transmit in time. Each block needs its "
    "own call.",
}


def notes_of(jobs: Sequence[Job]) -> list[str]:
    notes = (note for job in jobs for note in (*job.notes, *_measured_notes(job)))
    if any(isinstance(job.scenario.protocol.name, Plugin) for job in jobs):
        notes = (note for note in notes if note != IDLE_OPTIONS)
    return list(dict.fromkeys([*notes, *_baseline_notes(jobs), *_kind_notes(jobs)]))


def _measured_notes(job: Job) -> Iterator[str]:
    tally = job.tally
    yield from filter(None, [outdated_tuning(job.scenario)])
    if (tally.metric("min_rate").mean or 0) > _SUSPECT_RATE:
        yield "A rate this high needs an SINR above 75 dB; check the scale of gains and noise."
    if 0 < tally.bit_errors.effective_drops < min(_FEW_ERROR_DROPS, tally.drops / 4):
        yield (
            "Where a few drops hold most bit errors, the BER (ber) can be further off than its "
            "interval says. That is so here; add drops, not bits."
        )
    if doubtful := doubtful_intervals(job.scenario, tally):
        yield (
            f"A rare drop can decide {' and '.join(doubtful)}, and the interval cannot allow for "
            "one that was not seen. The true value may lie beyond it; add drops."
        )
    blocks = tally.drops * (job.scenario.blocks - job.scenario.warmup_blocks)
    if tally.counts["conjugated"] > blocks * derived.cells(job.scenario) / 2:  # Chance gives fewer.
        yield (
            "In most blocks, the conjugate of your precoder would do far better. A user receives "
            "channels.conj() @ precoder, so zero forcing is pinv(channels.conj())."
        )
    # A scheduler leaves out a user whose queue is empty on purpose.
    idling = derived.is_scheduled(job.scenario) and job.scenario.traffic.model != "full-buffer"
    meant = ("no_rate", "alternating") if idling else ()
    yield from (
        note for name, note in SYMPTOM_NOTES.items() if tally.counts[name] and name not in meant
    )
    yield from _delay_notes(job)
    yield from link_notes(job.scenario, tally)
    protocol = job.scenario.protocol
    if isinstance(protocol.name, Plugin):
        own = protocol.name.function
        for name in (name for name in protocol.options if not mentions(own, name)):
            yield f"protocol.options.{name} appears nowhere in the code of {name_of(own)}."


def doubtful_intervals(settings: Settings, tally: Tally) -> list[str]:
    """The metrics with no bound to allow for an unseen drop, where one could matter."""
    metrics, names = tally.metrics(), []
    if settings.traffic.model != "full-buffer" and tally.drops > 1:
        names += ["packet_delay"] * (settings.traffic.deadline is None)
        names += ["packet_delay_p99"] * (PACKET_LEVEL**tally.drops > 0.025)
    may_retry = settings.backhaul.loss or metrics["retransmissions"].mean
    if may_retry and tally.is_rare("retransmissions"):
        names += ["retransmissions", "control_delay", "backhaul_share", "data_share"]
    return [*names, *filter(tally.is_rare, recorded(metrics))]


def _delay_notes(job: Job) -> Iterator[str]:
    late = job.tally.metric("late_share").mean
    if late is None and job.scenario.irs.elements and job.tally.drops:
        yield (
            "The RIS was never configured: the protocol pushed no phase shifts for any of its "
            "blocks."
        )
    elif late == 1:
        yield "Where late_share is 1, the phase shifts never reached the RIS in time."
    elif late:
        yield (
            "The mean control_delay leaves out phase shifts that never took effect; see late_share."
        )
        for name, meaning in METRICS.items():
            if meaning.quantile and job.tally.metric(name).mean is None:
                yield f"Where {name} is missing, it falls among the late blocks: no upper bound."


def _baseline_notes(jobs: Sequence[Job]) -> Iterator[str]:
    """A baseline that was tuned, or whose pilot length was set apart, has been looked after."""
    bare = [job for job in jobs if not job.scenario.irs.elements and not tuning_of(job.scenario)]
    helped = [job.scenario for job in jobs if job.scenario.irs.elements]
    paid = [name for name in UNPAID if any(keys.value_of(job.scenario, name) for job in bare)]
    if helped and paid:
        yield (
            f"The baseline with no RIS spends time on {' and '.join(paid)}, which only a RIS "
            "needs. This overstates the RIS gain; linksim.compare and linksim.without_irs leave "
            "that out."
        )
    lengths = {job.scenario.training.pilot_symbols for job in bare}
    if len(lengths) != 1 or not lengths & {point.training.pilot_symbols for point in helped}:
        return
    most = max(derived.swept_beams(point) or point.training.subphases for point in helped)
    if most > 1 and any(is_starved(job.tally.metric, job.scenario.users.count) for job in bare):
        yield (
            "The baseline with no RIS has too little pilot energy: it trains in one sub-phase, "
            f"and the RIS in up to {most:,}, with that much more pilot energy. This overstates "
            "the RIS gain; linksim.without_irs(scenario) gives the baseline its best "
            "training.pilot_symbols."
        )


def _kind_notes(jobs: Sequence[Job]) -> Iterator[str]:
    surfaces = [job.scenario for job in jobs if job.scenario.irs.elements]
    by_ao = any(point.beamforming.method == "ao" for point in surfaces)
    if by_ao and any(point.irs.kind != "passive" for point in surfaces):
        yield (
            "The passive RIS is designed by 'ao', which 'gradient' mostly outperforms. This "
            "favours the other kinds; set beamforming.method = 'gradient' for all."
        )
