"""Precoding through an active surface, which adds noise and can take only so much power."""

import math
from typing import NamedTuple

import numpy as np

from linksim.arrays import Array, squared
from linksim.beamforming.precoder import optimal_precoder, sinr_of
from linksim.beamforming.problem import Options, Served

# The search stops once keeping to both budgets costs less than this share of the power.
_WASTE = 0.005
_MAX_STEPS, _LONGEST_STEP = 12, 4.0


class Limits(NamedTuple):
    """At unit power and noise. `noise`, (K,), is each user's with that of the amplifiers.

    Surface p stays within its budget while tr(Wᴴ·loads[p]·W) is at most 1.
    """

    noise: Array
    loads: Array

    def among(self, users: Array | slice) -> "Limits":
        return Limits(self.noise[users], self.loads)

    def loaded_by(self, precoder: Array) -> Array:
        return np.asarray((precoder.conj() * (self.loads @ precoder)).real.sum((1, 2)))


def serve(
    reflection: Array, channels: Array, limits: Limits, options: Options
) -> tuple[Served, Array | None]:
    """The precoder within all budgets, and any `shaping` T: it is optimal for the channels Tᴴh.

    Only the optimal precoder steers away from the surface. The others are turned down.
    """
    heard, shaping = channels / np.sqrt(limits.noise)[:, None], None
    precoder = options.precoder(heard) if options.precoder else _optimal(heard, options)
    if (loads := limits.loaded_by(precoder)).max() > 1 + 1e-9:
        if options.precoder is None:
            precoder, shaping = _shaped(heard, limits.loads[loads > 1].mean(0), options)
        excess = max(squared(precoder).sum(), limits.loaded_by(precoder).max())
        precoder = precoder / math.sqrt(excess)
    return Served(reflection, channels, precoder, sinr_of(heard.conj() @ precoder)), shaping


def _optimal(channels: Array, options: Options) -> Array:
    return optimal_precoder(channels, options.weights, None, options.shares)[0]


def _shaped(channels: Array, load: Array, options: Options) -> tuple[Array, Array]:
    """By duality the two budgets act as one, (1 − ρ)·power + ρ·load ≤ 1, at the right ρ.

    Secant steps on the log-odds of ρ look for where the power and the load are equal.
    """
    values, vectors = np.linalg.eigh(load)
    rotated, values = channels @ vectors.conj(), np.maximum(values, 0)
    odds, slope, before = 0.0, 1.0, None
    for _ in range(_MAX_STEPS):
        scales = ((1 + math.exp(odds) * values) / (1 + math.exp(odds))) ** -0.5
        precoder = scales[:, None] * _optimal(rotated * scales, options)
        rows = squared(precoder).sum(1)
        power, loaded = float(rows.sum()), float(rows @ values) + 1e-300
        if max(power, loaded) < 1 + _WASTE:
            break
        gap = math.log(loaded / power)
        if before:
            slope = max((before[1] - gap) / (odds - before[0]), 0.01)
        before = odds, gap
        odds += min(max(gap / slope, -_LONGEST_STEP), _LONGEST_STEP)
    return vectors @ precoder, vectors * scales
