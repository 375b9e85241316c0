"""A local search over discrete phases, judged by the optimal precoder's SINR."""

import math
from functools import partial

import numpy as np

from linksim.arrays import Array
from linksim.beamforming.precoder import Balancer
from linksim.beamforming.problem import Problem
from linksim.phy.surface import Hardware

_MAX_PASSES = 20
_ACCURACY = 1e-4
_MIN_GAIN = 1e-7


def _log_snr(channel: Array) -> float:
    """One user needs no balancing, and large single-user surfaces are common."""
    power = np.vdot(channel, channel).real
    return math.log(power) if power else -math.inf


def search(problem: Problem, angles: Array, hardware: Hardware) -> Array:
    """Move one phase at a time to a nearby level, until no such move helps."""
    angles = angles.copy()
    moves = {1: (1,), 2: (1, -1, 2)}.get(hardware.phase_bits, (1, -1))
    users = len(problem.direct)
    log_sinr = _log_snr if users == 1 else partial(Balancer(users).balance, tolerance=_ACCURACY)
    reflection = hardware.response(angles)
    channels = problem.combined(reflection)
    best = log_sinr(channels)
    for _ in range(_MAX_PASSES):
        before = best
        targets = [angles + move * hardware.step for move in moves]
        options = [(target, hardware.response(target)) for target in targets]
        for element in range(len(angles)):
            column = problem.cascaded[:, :, element]
            for target, response in options:
                trial = channels + column * (response[element] - reflection[element])
                value = log_sinr(trial)
                if value > best + _MIN_GAIN:
                    best, channels = value, trial
                    angles[element], reflection[element] = target[element], response[element]
        if best == before:
            break
    return angles
