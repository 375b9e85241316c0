"""What a design costs for each kind of surface at N = 64, against a passive one's.

It also shows what an error in H_1's phases leaves of a beyond-diagonal surface's gain.
"""

import time

import numpy as np
from common import show

import linksim
from linksim.world.layout import Layout
from linksim.world.streams import Streams

DROPS, ROUNDS, POWER, NOISE = 20, 5, 5, 1e-11
NETWORK = {"kind": "beyond-diagonal"}
KINDS = {
    "passive": {},
    "active, at its largest gain": {"kind": "active", "amplifier_power": "1 W"},
    "active, at its budget": {"kind": "active", "amplifier_power": "1 mW"},
    "STAR, coupled": {"kind": "star"},
    "STAR, independent": {"kind": "star", "coupled": False},
    "networks of 4": NETWORK | {"connected": 4},
    "one network": NETWORK,
}


def draw(elements, drop):
    layout = Layout(linksim.Scenario({"irs.elements": elements}), Streams(1, drop))
    return layout.direct.draw(), layout.bs_irs, layout.irs_user.draw(), layout.behind()[:, 0]


def design(irs, direct, bs_irs, irs_user, behind):
    if not irs:  # By the shortest way there is.
        return linksim.design(direct, bs_irs * irs_user[:, None], POWER, NOISE, "gradient")
    sides = {"behind": behind} if irs["kind"] == "star" else {}
    return linksim.design(direct, (bs_irs, irs_user), POWER, NOISE, irs=irs | sides)


def min_rate(sinr):
    return np.log2(1 + np.min(sinr))


def costs():
    drops, times, found = [draw(64, drop) for drop in range(DROPS)], [], {}
    for _ in range(ROUNDS + 1):
        times.append([])
        for name, irs in KINDS.items():
            began = time.process_time()
            found[name] = [design(irs, *links) for links in drops]
            times[-1].append((time.process_time() - began) / DROPS)
    times = np.array(times[1:])
    for index, (name, designs) in enumerate(found.items()):
        ratios = times[:, index] / times[:, 0]
        yield (
            name,
            f"{1e3 * np.median(times[:, index]):.2f} ms",
            f"{np.median(ratios):.1f} ({ratios.min():.1f} to {ratios.max():.1f})",
            f"{np.mean([one.iterations for one in designs]):.0f}",
            f"{np.mean([min_rate(one.sinr) for one in designs]):.2f}",
        )


def with_wrong_phases(direct, bs_irs, irs_user, behind, deviation, rng):
    """The pilots still give the right products, so h_2 takes up the opposite error."""
    errors = np.exp(1j * np.radians(deviation) * rng.standard_normal(bs_irs.shape[1]))
    found = design(NETWORK, direct, bs_irs * errors, irs_user / errors, behind)
    theta = np.zeros((len(errors),) * 2, complex)
    theta[np.triu_indices(len(errors))] = found.reflection
    channels = direct + irs_user @ (theta + np.triu(theta, 1).T) @ bs_irs.T
    powers = np.abs(channels.conj() @ found.precoder) ** 2
    return min_rate(powers.diagonal() / (powers.sum(1) - powers.diagonal() + NOISE))


def sensitivity():
    drops, rng = [draw(16, drop) for drop in range(200)], np.random.default_rng(0)
    passive = np.mean([min_rate(design({}, *links).sinr) for links in drops])
    for deviation in (0, 5, 10, 20, 30):
        rate = np.mean([with_wrong_phases(*links, deviation, rng) for links in drops])
        yield f"{deviation}°", f"{rate / passive - 1:+.1%}"


if __name__ == "__main__":
    show(["kind", "a design", "cost", "iterations", "minimum rate"], costs())
    show(["error in H_1, rms", "gain of one network of 16"], sensitivity())
