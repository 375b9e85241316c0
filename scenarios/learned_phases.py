"""Can phases be learned from pilots, and do they pay once computing takes time?

Usage: python learned_phases.py [DROPS]
"""

import sys

import numpy as np

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 200
scenario = linksim.Scenario({"drops": drops, "beamforming.method": "gradient"})


def features(pilots):
    """How the sub-phases of (..., K, S, M) pilots correlate. A weak user counts for more."""
    products = pilots.conj() @ pilots.mT
    power = np.trace(products, axis1=-2, axis2=-1).real[..., None, None]
    weights = power**-1 / (power**-1).sum(-3, keepdims=True)
    summed = (weights * products / power).sum(-3)
    return summed.reshape(*summed.shape[:-2], -1)


# Least squares onto the optimiser's phases, on another seed than the one that is reported.
data = linksim.dataset(scenario.set({"seed": 2, "drops": 25 * drops}), progress=True)
inputs, wanted = features(data["observations"][:, 0]), data["reflection"][:, 0]
matrix = np.linalg.pinv(inputs, rcond=1e-6) @ wanted


def agent(observation):
    return np.angle(features(observation @ [1, 1j]) @ matrix) / np.pi


SCHEMES = {
    "learned": {"protocol.name": "agent", "protocol.agent": agent},
    "gradient": {"tune": {"beamforming.max_iterations": [1, 2, 4, 8, 16, 50]}},
    "random": {"beamforming.method": "random"},
    "no surface": {"irs.elements": 0},
}
TIMES = ["0 ms", "0.5 ms", "1 ms", "2 ms", "4 ms", "8 ms"] if drops > 4 else ["1 ms"]
vary, tune = {"bs.iteration_time": TIMES}, {"data.policy": ["wait", "bridge"]}
study = linksim.compare(scenario, SCHEMES, vary, tune, progress=True)
study.plot("min_rate", "learned_phases.png")
for time in TIMES:
    gains = {
        name: study.gain("min_rate", name, "no surface", {"bs.iteration_time": time}).mean
        for name in list(SCHEMES)[:-1]
    }
    print(f"At {time} an iteration: {', '.join(f'{n} {gain:+.0%}' for n, gain in gains.items())}.")
