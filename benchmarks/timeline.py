"""What the events and the log cost, beside a plain NumPy loop that does the same arithmetic."""

import tempfile
from functools import partial

import numpy as np
from common import show, timed
from threadpoolctl import threadpool_limits

import linksim
from linksim.arrays import complex_normal, squared
from linksim.beamforming.precoder import optimal_precoder, sinr_of
from linksim.phy.estimators import PerElementMmse, normalised_errors
from linksim.phy.modulation import MODULATIONS, DataSource, count_bit_errors
from linksim.protocols.from_scenario import setup_of
from linksim.scenario import derived
from linksim.world.build import build_world
from linksim.world.streams import Purpose, Streams

REPEATS = 7


def plain_loop(scenario):
    """The mean net minimum rate, with all sub-phases in one product and no events."""
    setup, training = setup_of(scenario), derived.training(scenario)
    timing, patterns, pilots = setup.timing, training.patterns, setup.pilots
    symbols = timing.symbols - timing.training // timing.symbol
    scale = (scenario.bs.power / scenario.users.noise) ** 0.5
    rates, errors = [], []
    for drop in range(scenario.drops):
        streams = Streams(scenario.seed, drop)
        world = build_world(scenario, None, streams)
        noise, data = streams.open(Purpose.TRAINING_NOISE), DataSource(streams.open(Purpose.DATA))
        estimator = PerElementMmse(world.prior(), training, derived.observation_noise(scenario))
        reflection = np.exp(1j * world.start_angles)
        for _ in range(scenario.blocks):
            world.fading.next_block()
            truth = world.fading.at(0)
            seen = (truth.direct[:, :, None] + truth.cascaded @ patterns.T).transpose(2, 0, 1)
            heard = pilots.conj().T @ seen
            heard += scenario.training.noise**0.5 * complex_normal(noise, *heard.shape)
            estimate = estimator.estimate((setup.correlator @ heard).swapaxes(0, 1))
            believed = scale * estimate.combined(reflection)
            precoder = optimal_precoder(believed)[0]
            gains = scale * truth.combined(reflection).conj() @ precoder
            expected = (believed.conj() @ precoder).diagonal()
            direct = squared(estimate.direct - truth.direct).sum(1)
            cascaded = squared(estimate.cascaded - truth.cascaded).sum(1)
            errors += [
                count_bit_errors(MODULATIONS["bpsk"], gains[None], expected[None], symbols, data),
                normalised_errors(direct, world.powers(0)[0]),
                normalised_errors(cascaded, world.powers(0)[1]),
            ]
            rates.append(symbols / timing.symbols * np.log2(1 + sinr_of(gains).min()))
    return np.mean(rates)


def timeline(scenario):
    return linksim.run(scenario, workers=1).metrics["min_rate"].mean


def logged(scenario):
    with tempfile.TemporaryDirectory() as folder:
        return linksim.run(scenario, workers=1, out=folder).metrics["min_rate"].mean


def compare(drops, blocks):
    sizes = {"drops": drops, "blocks": blocks, "log.detail_blocks": drops * blocks}
    scenario = linksim.Scenario({"beamforming.method": "com", **sizes})
    works = [partial(work, scenario) for work in (plain_loop, timeline, logged)]
    rounds = np.array([[timed(work) for work in works] for _ in range(REPEATS)])
    rates, seconds = np.median(rounds, axis=0).T
    np.testing.assert_allclose(rates, rates[0], rtol=1e-9)
    each = [f"{1e3 * time / drops / blocks:.2f}" for time in seconds]
    ratios = [f"{ratio:.2f}x" for ratio in seconds[1:] / seconds[:-1]]
    return [f"{drops} x {blocks}", *each, *ratios]


if __name__ == "__main__":
    with threadpool_limits(1):
        show(
            ["drops x blocks", "loop, ms", "timeline, ms", "full log, ms", "timeline / loop",
             "log / timeline"],
            [compare(1000, 1), compare(50, 20)],
        )  # fmt: skip
