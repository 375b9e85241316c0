"""Precoding through an active surface, which adds noise and can take only so much power."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from linksim.arrays import Array, squared
from linksim.beamforming.precoder import optimal_precoder, sinr_of
from linksim.beamforming.problem import Options, Served
from linksim.phy.subbands import band_mean, each_subband

# The search stops once keeping to both budgets costs less than this share of the power.
_WASTE = 0.005
_MAX_STEPS, _LONGEST_STEP = 12, 4.0


class Limits(NamedTuple):
    """At unit power and noise. `noise`, (K,), is each user's with that of the amplifiers.

    Surface p stays within its budget while the band's mean of tr(Wᴴ·loads[p]·W) is at most 1.
    """

    noise: Array
    loads: Array

    def among(self, users: Array | slice) -> "Limits":
        return Limits(self.noise[..., users], self.loads)


def serve(
    reflection: Array, channels: Array, limits: Limits, options: Options
) -> tuple[Served, Array | None]:
    """The precoder within all budgets, and any `shaping` T: it is optimal for the channels Tᴴh.

    Only the optimal precoder steers away from the surface. The others are turned down.
    """
    heard, shaping = channels / np.sqrt(limits.noise)[..., None], None
    precoder = options.precoder(heard) if options.precoder else _optimal(heard, options)
    loaded = _loaded(limits.loads, precoder)
    if (mean := band_mean(loaded, 1)).max() > 1 + 1e-9:
        # Each subband is allowed the share of a surface's budget that it has asked for.
        loads = limits.loads * ((mean + 1e-300) / (loaded + 1e-300))[..., None, None]
        if options.precoder is None:
            over = loads.compress(mean > 1, -3).mean(-3)
            precoder, shaping = each_subband(partial(_shaped, options=options), heard, over)
        excess = np.maximum(squared(precoder).sum((-2, -1)), _loaded(loads, precoder).max(-1))
        precoder = precoder / np.sqrt(excess)[..., None, None]
    return Served(reflection, channels, precoder, sinr_of(heard.conj() @ precoder)), shaping


def _loaded(loads: Array, precoder: Array) -> Array:
    """(P,): the share of each surface's budget."""
    each = precoder[..., None, :, :]
    return np.asarray((each.conj() * (loads @ each)).real.sum((-2, -1)))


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
