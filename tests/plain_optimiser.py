"""A slow optimiser for every kind of surface, which shares nothing with linksim's.

It searches the precoder's entries and the surface's parameters together, by SciPy's SLSQP on
differences. The BS's power and the users' noise are 1.
"""

import numpy as np
from scipy.optimize import minimize


def star(parameters, coupled, behind):
    split, phase, own = parameters.reshape(3, -1)
    back = 1j * np.sin(split) * np.exp(1j * (phase if coupled else own))
    through = np.cos(split) * np.exp(1j * phase)
    return np.array([np.diag(through if far else back) for far in behind])


def networks(parameters, elements, connected):
    """Cayley's transform of a real symmetric matrix, as a network of reactances gives it."""
    network = np.arange(elements) // connected
    upper = np.zeros((elements, elements))
    upper[np.triu(network[:, None] == network)] = parameters[elements:]
    reactances, lines = 1j * (upper + upper.T), np.exp(1j * parameters[:elements])
    scattering = np.linalg.solve(np.eye(elements) - reactances, np.eye(elements) + reactances)
    return lines[:, None] * scattering * lines


def sinrs(direct, bs_irs, irs_user, irs, parameters, precoder):
    elements, noise = bs_irs.shape[1], 1
    precoder = precoder / max(np.linalg.norm(precoder), 1)
    if irs["kind"] == "star":
        theta = star(parameters, irs["coupled"], irs["behind"])
    elif irs["kind"] == "beyond-diagonal":
        theta = networks(parameters, elements, irs["connected"])
    else:
        arriving = np.linalg.norm(bs_irs.conj().T @ precoder) ** 2
        most = irs["amplifier_power"] / (arriving + elements * irs["amplifier_noise"])
        gain = min(most, irs["max_gain"]) * np.sin(parameters[-1]) ** 2
        theta = np.diag(gain**0.5 * np.exp(1j * parameters[:-1]))
        noise += irs["amplifier_noise"] * gain * np.linalg.norm(irs_user, axis=1) ** 2
    channels = direct + (bs_irs @ theta @ irs_user[:, :, None])[:, :, 0]
    powers = np.abs(channels.conj() @ precoder) ** 2
    return powers.diagonal() / (powers.sum(1) - powers.diagonal() + noise)


def best_rate(direct, bs_irs, irs_user, irs, objective, rng, starts=1):
    """The minimum rate or the sum rate, in bit/s/Hz."""
    (users, antennas), elements = direct.shape, bs_irs.shape[1]
    count = {
        "active": elements + 1,
        "star": 3 * elements,
        "beyond-diagonal": elements + elements * (irs.get("connected", 0) + 1) // 2,
    }[irs["kind"]]

    def rates(point):
        precoder = point[count:-1].copy().view(complex).reshape(antennas, users)
        return np.log2(1 + sinrs(direct, bs_irs, irs_user, irs, point[:count], precoder))

    def search(start):
        options = {"maxiter": 150, "ftol": 1e-5}
        if objective == "sum-rate":
            return -minimize(lambda x: -rates(x).sum(), start, method="SLSQP", options=options).fun
        floor = {"type": "ineq", "fun": lambda x: rates(x) - x[-1]}
        ended = minimize(
            lambda x: -x[-1], start, method="SLSQP", constraints=floor, options=options
        )
        return rates(ended.x).min()

    size = count + 2 * direct.size + 1
    scale = np.where(np.arange(size) < count, 1, (2 * direct.size) ** -0.5)
    return max(search(scale * rng.standard_normal(size)) for _ in range(starts))
