"""From channels to a design: the steps that every method shares."""

import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np
from attrs import evolve, field, frozen

from linksim.arrays import Array, Rng
from linksim.beamforming import discrete, robust
from linksim.beamforming.limits import Limits, serve
from linksim.beamforming.methods import Method
from linksim.beamforming.precoder import EQUAL, Precoder, among, optimal_precoder, sinr_of
from linksim.beamforming.problem import Options, Phases, Problem, Served, score_of
from linksim.phy.subbands import has_channel


@frozen(eq=False)
class Design:
    """The RIS phase shifts (passive beamforming) and the BS's precoder that goes with them.

    reflection: (G,) complex reflection coefficients; h_k = direct[k] + cascaded[k] @ reflection.
    precoder: (M, K), including the power allocation, so that its squared Frobenius norm is the
        power budget. With an active RIS it may be less.
    sinr: (K,), on the channels that the design was given.
    history: the objective after each iteration. A closed form counts as one iteration.
    score: the final objective: the minimum SINR, or the weighted rate in bit/s/Hz. Under
        max-min with unequal weights, it is the rate of the user with the largest weight.
    fallbacks: how often the structured SDP solver gave up and cvxpy took its place.
    channels: (K, M), the effective channels h_k that the precoder was designed for.

    User k's SINR is |h_kᴴw_k|² / (Σ_{i≠k} |h_kᴴw_i|² + noise), with w_i = precoder[:, i].

    On a wide band, `precoder`, `sinr` and `channels` have a first axis F. Each subband's precoder
    has the norm of the whole budget, and `score` is computed from each user's mean rate.

    >>> import linksim
    >>> d = linksim.design([[1.0]], [[[1j, -1]]], power=1, noise=1, method="align")
    >>> d.sinr.round(6)
    array([9.])
    """

    reflection: Array
    precoder: Array
    sinr: Array
    history: Array
    fallbacks: int = 0
    channels: Array | None = None
    score: float = math.nan
    # Under a scheduler: the precoder as the BS made it, and what it allowed for.
    _made: tuple[Array, Array | None, Limits | None] | None = field(
        default=None, repr=False, kw_only=True
    )

    @property
    def iterations(self) -> int:
        return len(self.history)


def solve(
    direct: Array,
    cascaded: Array,
    power: float,
    noise: float,
    method: Method,
    start: Array,
    options: Options,
    rng: Rng,
    keep_better_start: bool = False,
    error: Callable[[Array], Array] | None = None,
) -> Design:
    """Run `method` from the angles `start`, fit its answer to the hardware, and add a precoder.

    An iterating method never ends below its start; with `keep_better_start`, none does. Users
    with no channel at all are left out, so that the others are still served. With `error`, as in
    an Estimate, the design is robust: the method sees channels whitened for the error at the start.
    """
    scale, hardware, weights = (power / noise) ** 0.5, options.hardware, options.weights
    ordered = np.ascontiguousarray
    links = ordered(direct * complex(scale)), ordered(cascaded * complex(scale))
    whole = Problem(*links, weights, options.shares)
    truthful = whole
    if error is not None and whole.cascaded.size and method.searched:
        whole = _whitened(whole, hardware.response(hardware.nearest(start)), error, scale)
    if not cascaded.size and options.precoder is not None:
        return finished(
            _served_by(options.precoder, start + 0j, whole.direct), power, scale, options, ()
        )
    alive, problem = _to_optimise(whole, method)
    phases = Phases(start)
    if problem.cascaded.size:
        phases = method.optimise(problem, start, options, rng)
    searches = hardware.phase_bits and method.searched and options.discrete_search
    if searches and problem.cascaded.size:
        angles = discrete.search(problem, phases, hardware)
    else:
        angles = hardware.nearest(phases.point)

    served = whole.serve(hardware.response(angles), phases.amplitudes if alive is None else None)
    risen = phases.risen and not hardware.phase_bits
    if problem.cascaded.size and (method.iterates or keep_better_start) and not risen:
        unmoved = whole.serve(hardware.response(hardware.nearest(start)))
        counted = slice(None) if alive is None or len(weights) else alive
        aim = weights, options.shares[counted] if len(options.shares) else EQUAL
        if score_of(unmoved.sinr[..., counted], *aim) > score_of(served.sinr[..., counted], *aim):
            served = unmoved
    history = phases.history[:-1]
    if len(weights) and not len(problem.weights):
        history = tuple(weights.max() * math.log2(1 + sinr) for sinr in history)
    elif alive is not None and not len(weights):
        history = (0.0,) * len(history)
    if error is not None and (errors := error(served.reflection)).any():
        channels = truthful.combined(served.reflection)
        served = _served_robustly(served.reflection, channels, errors, scale, options)
    if options.precoder is not None:
        served = _served_by(options.precoder, served.reflection, served.channels)
    return finished(served, power, scale, options, history, phases.fallbacks)


def _whitened(
    problem: Problem, reflection: Array, error: Callable[[Array], Array], scale: float
) -> Problem:
    errors = error(reflection) * scale**2
    if not errors.any():
        return problem
    matrix = robust.whitening(
        problem.combined(reflection), errors, problem.weights, problem.shares
    )[0]
    return evolve(problem, direct=problem.direct @ matrix.T, cascaded=matrix @ problem.cascaded)


def _served_robustly(
    reflection: Array, channels: Array, errors: Array | None, scale: float, options: Options
) -> Served:
    weights, shares = options.weights, options.shares
    if errors is None or not errors.any():
        return Served(reflection, channels, *optimal_precoder(channels, weights, None, shares)[:2])
    return Served(
        reflection, channels, *robust.robust_precoder(channels, errors * scale**2, weights, shares)
    )


def _to_optimise(whole: Problem, method: Method) -> tuple[Array | None, Problem]:
    """Which users count, if not all; and the problem with only them."""
    problem, weights = whole, whole.weights
    alive: Any = None
    if np.count_nonzero(whole.direct) < whole.direct.size or not all(weights.tolist()):
        alive = has_channel(whole.direct, whole.cascaded)
        alive = alive & (weights > 0) if len(weights) else alive
        alive = None if alive.all() else alive
    if alive is not None and (method.searched or not alive.any()):
        weights, shares = among(weights, alive), among(whole.shares, alive)
        problem = Problem(*whole.of_users(np.flatnonzero(alive)), weights, shares)
    # For one user, both objectives ask for the same.
    return alive, Problem(problem.direct, problem.cascaded) if len(weights) == 1 else problem


def precode(
    channels: Array,
    reflection: Array,
    power: float,
    noise: float,
    options: Options,
    errors: Array | None,
    limits: Limits | None = None,
) -> Design:
    """The precoder alone, for effective channels that already hold this reflection."""
    scale = (power / noise) ** 0.5
    if limits is not None:
        served = serve(reflection, channels * scale, limits, options)[0]
    elif options.precoder is not None:
        served = _served_by(options.precoder, reflection, channels * scale)
    else:
        served = _served_robustly(reflection, channels * scale, errors, scale, options)
    return finished(served, power, scale, options)


def _served_by(rule: Precoder, reflection: Array, channels: Array) -> Served:
    precoder = rule(channels)
    return Served(reflection, channels, precoder, sinr_of(channels.conj() @ precoder))


def finished(
    served: Served,
    power: float,
    scale: float,
    options: Options,
    earlier: Sequence[float] | None = None,
    fallbacks: int = 0,
) -> Design:
    """At the physical scale. `earlier` is the objective after each iteration but the last."""
    reflection, channels, precoder, sinr = served
    score = score_of(sinr, options.weights, options.shares)
    history = np.array(() if earlier is None else (*earlier, score))
    precoder, channels = precoder * complex(power**0.5), channels * complex(1 / scale)
    return Design(reflection, precoder, sinr, history, fallbacks, channels, score)


def vouched_for(design: Design, errors: Array | None, limits: Limits | None) -> Design:
    """A scheduler may make this design's precoder anew, since the protocol had no part in it."""
    return evolve(design, made=(design.precoder.copy(), errors, limits))


def is_vouched_for(design: object) -> bool:
    made = design._made if isinstance(design, Design) else None
    return made is not None and np.array_equal(made[0], cast(Design, design).precoder)


def allowed_for(design: Design) -> tuple[Array | None, Limits | None]:
    return design._made[1:] if design._made else (None, None)


def widened(design: Design, users: Array, channels: Array) -> Design:
    """A design for some of the users as one for all, in which the others get nothing."""
    precoder, sinr = np.zeros(channels.mT.shape, complex), np.zeros(channels.shape[:-1])
    precoder[..., users], sinr[..., users] = design.precoder, design.sinr
    return evolve(design, precoder=precoder, sinr=sinr, channels=channels)
