"""What does a slow backhaul cost packets that have a deadline?

Usage: python missed_deadlines.py [DROPS]
"""

import sys

from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 40
LATENCIES_MS, LENGTHS_MS = ([0, 2, 4, 8, 14], [5, 10, 20]) if drops > 4 else ([6], [10])
JOINT = {"training.estimator": "joint"}
SCHEMES = {
    "wait": JOINT | {"training.subphases": 4},
    "bridge": JOINT | {"data.policy": "bridge", "tune": {"training.subphases": [1, 4]}},
    "tracking": {"protocol.name": "tracking"},
    "no RIS": {"irs.elements": 0, "tune": {"protocol.name": ["paper", "tracking"]}},
}

scenario = linksim.Scenario(
    {
        "drops": drops,
        "blocks": 15 if drops > 4 else 4,
        "warmup_blocks": 3 if drops > 4 else 1,
        "frame": {"coherence_time": "20 ms", "bandwidth": "1 MHz"},
        "beamforming.method": "gradient",
        "channel.doppler": "7.5 Hz",
        "link": {"adaptation": "outer-loop", "retries": 3, "feedback_time": 1e-3, "margin": "2 dB"},
        "traffic": {"model": "poisson", "interval": "0.9 ms", "deadline": "20 ms"},
    }
)
study = linksim.compare(
    scenario,
    SCHEMES,
    vary={"backhaul.latency": [f"{ms} ms" for ms in LATENCIES_MS]},
    tune={"frame.coherence_time": [f"{ms} ms" for ms in LENGTHS_MS]},
    metric="deadline_miss_share",  # Among those that miss none, the mean delay decides.
    progress=True,
)

figure = Figure(figsize=(10, 4), layout="constrained")
left, right = figure.subplots(1, 2)
study.plot("deadline_miss_share", axes=left)
study.plot("packet_delay_p99", axes=right)
for axes in (left, right):  # Where curves coincide, each marker shows around the next.
    for curve, size in zip(axes.lines, (12, 8, 7, 4), strict=True):
        curve.set_markersize(size)
    axes.legend(fontsize="small", handlelength=3.5, labelspacing=0.8)
right.set_title("No point where over 1% of packets are missed", size="small")
figure.savefig("missed_deadlines.png", dpi=130)
for point in study.points:
    (scheme, latency), missed = point.values.values(), point.metrics["deadline_miss_share"].mean
    print(f"At {1e3 * latency:g} ms, {scheme} misses {missed:.2%} of its packets.")
