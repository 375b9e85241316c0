"""A local search over discrete phases, judged by the optimal precoder's SINR."""

from linksim.arrays import Array
from linksim.beamforming.precoder import Balancer
from linksim.beamforming.problem import Problem
from linksim.phy.surface import Hardware

_MAX_PASSES = 20
_ACCURACY = 1e-4
_MIN_GAIN = 1e-7


def search(problem: Problem, angles: Array, hardware: Hardware) -> Array:
    """Move one phase at a time to a nearby level, until no such move helps."""
    angles = angles.copy()
    moves = {1: (1,), 2: (1, -1, 2)}.get(hardware.phase_bits, (1, -1))
    balancer = Balancer(len(problem.direct))
    reflection = hardware.response(angles)
    channels = problem.channels(reflection)
    best = balancer.balance(channels, _ACCURACY)
    for _ in range(_MAX_PASSES):
        before = best
        targets = [angles + move * hardware.step for move in moves]
        options = [(target, hardware.response(target)) for target in targets]
        for element in range(len(angles)):
            column = problem.cascaded[:, :, element]
            for target, response in options:
                trial = channels + column * (response[element] - reflection[element])
                value = balancer.balance(trial, _ACCURACY)
                if value > best + _MIN_GAIN:
                    best, channels = value, trial
                    angles[element], reflection[element] = target[element], response[element]
        if best == before:
            break
    return angles
