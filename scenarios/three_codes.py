"""How optimistic is the ideal code: on white noise, and for packets that have a deadline?

Usage: python three_codes.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 40
full = drops > 4
STYLES = {"ideal": ":", "ldpc-model": "-", "ldpc": "o"}
# Each MCS, with the SNR in dB from which its curves start.
STARTS = {4: -4, 10: 1, 16: 6, 27: 14.5} if full else {16: 7}
white = linksim.Scenario(
    {
        "drops": drops,
        "bs": {"antennas": 1, "power": 1},
        "users": {"count": 1, "noise": 1},
        "irs.elements": 0,
        "channel.direct.rician_factor": 1e12,
        "training.estimator": "perfect",
        "frame": {"coherence_time": "49 ms", "bandwidth": "1 MHz"},
        "link": {"adaptation": "fixed", "mcs": 0},
    }
)
figure = Figure(figsize=(11, 4), layout="constrained")
left, right = figure.subplots(1, 2, width_ratios=(3, 2))
for colour, (mcs, start) in enumerate(STARTS.items()):
    snrs = start + np.arange(0, 5, 0.2 if full else 2)
    for code, style in STYLES.items():
        link = white.set({"link.mcs": mcs, "link.code": code})
        points = linksim.sweep(link, {"channel.direct.gain": 10 ** (snrs / 10)}).points
        blers = [point.metrics["bler"].mean or np.nan for point in points]
        left.semilogy(
            snrs, blers, f"C{colour}{style}", markersize=3, label=None if colour else code
        )
    left.text(start, 1.2, f"MCS {mcs}", color=f"C{colour}")
left.set(xlabel="SNR (dB)", ylabel="BLER, with 700 channel uses", ylim=(1e-3, 2))
left.legend(loc="lower left", bbox_to_anchor=(0.58, 0))

# The system of missed_deadlines.py, at 2 ms of latency.
JOINT = {"training.estimator": "joint"}
SCHEMES = {
    "wait": JOINT | {"training.subphases": 4},
    "bridge": JOINT | {"data.policy": "bridge", "tune": {"training.subphases": [1, 4]}},
    "tracking": {"protocol.name": "tracking"},
    "no IRS": {"irs.elements": 0, "tune": {"protocol.name": ["paper", "tracking"]}},
}
packets = linksim.Scenario(
    {
        "drops": drops,
        "blocks": 15 if full else 4,
        "warmup_blocks": 3 if full else 1,
        "frame": {"coherence_time": "20 ms", "bandwidth": "1 MHz"},
        "beamforming.method": "gradient",
        "backhaul.latency": "2 ms",
        "channel.doppler": "7.5 Hz",
        "link": {"adaptation": "outer-loop", "retries": 3, "feedback_time": 1e-3, "margin": "2 dB"},
        "traffic": {"model": "poisson", "interval": "0.9 ms", "deadline": "20 ms"},
    }
)
study = linksim.compare(
    packets,
    SCHEMES if full else {"wait": SCHEMES["wait"], "no IRS": {"irs.elements": 0}},
    vary={"link.code": list(STYLES)},
    tune={"frame.coherence_time": ["5 ms", "10 ms", "20 ms"] if full else ["10 ms"]},
    metric="deadline_miss_share",
    progress=True,
)
study.plot("deadline_miss_share", axes=right)
figure.savefig("three_codes.png", dpi=130)
for point in study.points:
    (scheme, code), missed = point.values.values(), point.metrics["deadline_miss_share"].mean
    print(f"Under {code}, {scheme} misses {missed:.2%} of its packets.")
