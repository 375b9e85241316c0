"""Scenarios and measures that several tests share."""

import sys
from pathlib import Path

import numpy as np

import linksim
from linksim.scenario.derived import measured_delays
from linksim.scenario.protocols import BUILT_IN
from linksim.scenario.rules.rulebook import scenario_notes
from linksim.trace.check import check_log
from linksim.trace.reader import Log

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "linksim"]

# The built-in protocols that need no agent.
UNAIDED = [name for name in BUILT_IN if name != "agent"]
QUICK = {"beamforming.method": "com", "irs.elements": 4, "users.count": 2, "drops": 4}
# Chance alone passes this many standard errors about once in 16,000 comparisons.
SIGMAS = 4


def small_system(gain=1):
    """The single-user system of the paper's figures 2 to 4."""
    return {
        "bs.antennas": 4,
        "irs.elements": 10,
        "users.count": 1,
        "channel.bs_irs.rank": "one",
        "channel.direct.correlation": 0,
        "beamforming.method": "align",
        **{f"channel.{link}.gain": gain for link in ("direct", "bs_irs", "irs_user")},
    }


def run(values, **options):
    return linksim.run(linksim.Scenario(values), **{"workers": 1, **options})


def audited(values, out="run"):
    """A run whose every block has passed the audit."""
    result = run(values | {"log.detail_blocks": 10**6}, out=out)
    assert check_log(Log(out))["detailed_blocks"] == result.drops * result.scenario["blocks"]
    return result


def means(values):
    return {name: metric.mean for name, metric in run(values).metrics.items()}


def events(values, *names, out="run"):
    """A run's logged events with these names."""
    run(values, out=out)
    return [event for event in linksim.read_log(out) if event["event"] in names]


def assert_mean(samples, expected, allowance=0.0):
    """The samples' mean is `expected`, to within its own standard errors."""
    samples = np.asarray(samples)
    error = samples.std(ddof=1) / len(samples) ** 0.5
    assert abs(samples.mean() - expected) <= SIGMAS * error + allowance, (samples.mean(), error)


def gaussian(rng, *shape):
    return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / 2**0.5


def random_channels(seed, users=3, antennas=4, elements=6):
    rng = np.random.default_rng(seed)
    return gaussian(rng, users, antennas), 0.4 * gaussian(rng, users, antennas, elements)


def sinrs(channels, precoder, noise):
    powers = np.abs(channels.conj() @ precoder) ** 2
    others = [np.delete(row, user).sum() for user, row in enumerate(powers)]
    return powers.diagonal() / (np.array(others) + noise)


def options(values):
    return [word for name, value in values.items() for word in ("--set", f"{name}={value}")]


def folder_bytes(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


LINKS = ("direct", "bs_irs", "irs_user")
WAVELENGTH = 0.1
# Free space with no fading, one antenna and one user, who is served through the surface alone.
PLATE = {
    "channel.carrier": 299_792_458 / WAVELENGTH,
    **{f"channel.{link}.model": "free-space" for link in LINKS},
    "channel.direct.blocked": True,
    "channel.bs_irs.rank": "one",
    "channel.irs_user.rician_factor": 1e12,
    "bs.antennas": 1,
    "bs.position": [-30, 40, 12],
    "irs.position": [0, 0, 12],
    "irs.facing": [0, 1, 0],
    "irs.element": "aperture",
    "users.positions": [[12, 9, 4]],
    "training.estimator": "perfect",
    "beamforming.method": "align",
    "frame.coherence_time": "1 ms",
    "drops": 1,
}


def channels(values, drop=0, at=0):
    simulation = linksim.Simulation(linksim.Scenario(values), drop)
    simulation.run(until=at)
    return simulation.medium.channels


def snr(values):
    return 2 ** means(values)["min_rate"] - 1


def notes(values):
    return " ".join(scenario_notes(linksim.Scenario(values)))


def read_delays(path, **keys):
    values = {f"backhaul.delays_{name}": value for name, value in keys.items()}
    return measured_delays(linksim.Scenario({"backhaul.delays": path, **values}).backhaul)
