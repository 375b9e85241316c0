"""Which kind of surface keeps its gain once it pays for pilots and a slow control link?

Every kind radiates the same power, so an active surface takes its share from the BS.

Usage: python kinds_of_surface.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 200
WATTS, full = 0.1, drops > 4
SHARES = (0.001, 0.01, 0.1) if full else (0.01,)
SPLITS = [{"irs.amplifier_power": s * WATTS, "bs.power": (1 - s) * WATTS} for s in SHARES]
SCHEMES = {
    "passive": {"tune": {"irs.phase_bits": [0, 2, 4] if full else [2]}},
    "active": {"irs.kind": "active", "tune": SPLITS},
    "STAR": {"irs.kind": "star"},
    "networks of 4": {"irs.kind": "beyond-diagonal", "irs.connected": 4},
    "one network": {"irs.kind": "beyond-diagonal"},
    "no surface": {"irs.elements": 0},
}
USERS = {"in front": [[-10, 10], [25, 38]], "on both sides": [[-10, 10], [30, 50]]}
REAL = {"training.estimator": "joint", "backhaul.rate": "115.2 kbit/s"}
TUNE = {"training.subphases": [1, 4, 16, 32, 65], "data.policy": ["wait", "bridge"]}

# A surface in a courtyard, 40 m from a BS whose direct paths come through a wall.
site = linksim.Scenario(
    {
        "drops": drops,
        "frame.bandwidth": "10 MHz",
        "bs": {"position": [0, 0, 10], "facing": [0, 1, 0], "power": WATTS},
        "irs": {"elements": 64 if full else 8, "rows": 8, "position": [0, 40, 3]},
        "irs.element": "aperture",
        "users": {"count": 2, "height": 1.5, "pilot_power": "100 mW", "noise": "-94 dBm"},
        "channel.carrier": "3.5 GHz",
        "channel.direct": {"model": "umi-nlos", "offset_db": -15},
        "channel.bs_irs": {"model": "free-space", "rank": "one", "rician_factor": 10},
        "channel.irs_user": {"model": "free-space", "rician_factor": 3},
        "training": {"estimator": "perfect", "noise": "4e-20 J", "knows_sight_direction": False},
        "beamforming.method": "gradient",
    }
)
kinds = list(SCHEMES)[:-1]
figure = Figure(figsize=(10, 3.8), layout="constrained")
for (where, region), axes in zip(USERS.items(), figure.subplots(1, 2, sharey=True), strict=True):
    ideal = site.set({"users.region": region})
    studies = {
        "true channels, free control": linksim.compare(ideal, SCHEMES),
        "pilots, 115.2 kbit/s": linksim.compare(
            ideal.set(REAL), SCHEMES, tune=TUNE if full else None
        ),
    }
    for offset, (name, study) in zip((-0.2, 0.2), studies.items(), strict=True):
        gains = [study.gain("min_rate", kind, "no surface") for kind in kinds]
        mean, low, high = 100 * np.array([[g.mean, g.low, g.high] for g in gains], dtype=float).T
        places, errors = np.arange(len(kinds)) + offset, [mean - low, high - mean]
        axes.bar_label(axes.bar(places, mean, 0.4, yerr=errors, label=name), fmt="%+.0f")
        listed = ", ".join(f"{kind} {gain:+.0f}%" for kind, gain in zip(kinds, mean, strict=True))
        print(f"Users {where}, with {name}: {listed}.")
    axes.set(title=f"Users {where}", xticks=range(len(kinds)), xticklabels=kinds)
    axes.tick_params("x", labelsize="small")
figure.axes[0].set_ylabel("Gain in net minimum rate (%)")
figure.axes[1].legend()
figure.savefig("kinds_of_surface.png", dpi=130)
