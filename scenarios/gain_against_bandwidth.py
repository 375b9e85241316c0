"""How much of a surface's gain is left on a wide band, once its pilots are paid for?

Power, noise and pilots grow with the band, so every point has the same SNR.

Usage: python gain_against_bandwidth.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 200
full = drops > 4
MEGAHERTZ = [0.5, 1, 2, 5, 10, 20] if full else [1]
TUNE = {"training.subphases": [1, 4, 8, 16, 33]} if full else None

# A surface in a courtyard, 40 m from a BS whose direct paths come through a wall.
site = linksim.Scenario(
    {
        "drops": drops,
        "frame.coherence_time": "20 ms",
        "bs": {"antennas": 4, "position": [0, 0, 10], "facing": [0, 1, 0]},
        "irs": {"elements": 32 if full else 4, "rows": 4, "position": [0, 40, 3]},
        "irs.element": "aperture",
        "users": {"count": 2, "height": 1.5, "region": [[-10, 10], [25, 38]]},
        "channel.carrier": "3.5 GHz",
        "channel.direct": {"model": "umi-nlos", "offset_db": -15},
        "channel.bs_irs": {"model": "free-space", "rank": "one", "rician_factor": 10},
        "channel.irs_user": {"model": "free-space", "rician_factor": 3},
        "training": {"estimator": "joint", "noise": "4e-20 J", "knows_sight_direction": False},
        "beamforming.method": "gradient",
    }
)
bands = [
    {
        "frame.bandwidth": mhz * 1e6,
        "bs.power": mhz * 1e-3,
        "users.pilot_power": mhz * 1e-4,
        "users.noise": mhz * 4e-14,
    }
    for mhz in MEGAHERTZ
]
SPREADS = {"direct": "100 ns", "bs_irs": "30 ns", "irs_user": "30 ns"}
wide = {f"channel.{link}.delay_spread": spread for link, spread in SPREADS.items()}
MODELS = {"taken as flat": {}, "in 16 subbands": wide | {"frame.subbands": 16}}

figure = Figure(figsize=(6, 3.8), layout="constrained")
axes = figure.subplots()
for name, model in MODELS.items():
    study = linksim.compare(site.set(model | bands[0]), vary=bands, tune=TUNE)
    gains = [study.gain("min_rate", "surface", "no surface", band) for band in bands]
    mean, low, high = 100 * np.array([[g.mean, g.low, g.high] for g in gains], dtype=float).T
    axes.plot(MEGAHERTZ, mean, "o-", label=f"The band {name}")
    axes.fill_between(MEGAHERTZ, low, high, alpha=0.2)
    listed = (f"{gain:+.0f}% at {mhz} MHz" for gain, mhz in zip(mean, MEGAHERTZ, strict=True))
    print(f"With the band {name}, the surface gives {', '.join(listed)}.")
axes.set(xscale="log", xlabel="Bandwidth (MHz)", ylabel="Gain in net minimum rate (%)")
axes.set_xticks(MEGAHERTZ, map(str, MEGAHERTZ))
axes.axhline(0, color="grey", linewidth=0.8)
axes.legend()
figure.savefig("gain_against_bandwidth.png", dpi=130)
