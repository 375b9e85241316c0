"""How much load can be carried with 1% of deadlines missed, when each side has its best scheduler?

Usage: python carried_load.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 60
# One packet a millisecond in 1 MHz, so 100 bits are 0.1 bit/s/Hz for each user.
LATENCIES_MS, BITS = ([0, 2, 5, 15], [200, 300, 400, 500, 600]) if drops > 4 else ([2], [20, 2000])
POLICIES = [{"scheduling.policy": name} for name in ("all", "backlogged", "queue-weighted")]
POLICIES.append(POLICIES[-1] | {"beamforming.objective": "sum-rate"})
SCHEMES = {
    "wait": {"tune": {"training.subphases": [4, 8]}},
    "bridge": {"data.policy": "bridge", "tune": {"training.subphases": [4, 8]}},
    "no surface": {"irs.elements": 0},
}

scenario = linksim.Scenario(
    {
        "drops": drops,
        "blocks": 6 if drops > 4 else 2,
        "warmup_blocks": 1 if drops > 4 else 0,
        "frame": {"coherence_time": "20 ms", "bandwidth": "1 MHz"},
        "channel.doppler": "2 Hz",
        "training.estimator": "joint",
        "beamforming.method": "gradient",
        "link": {"adaptation": "outer-loop", "margin": "1 dB", "retries": 3, "feedback_time": 1e-3},
        "traffic": {"model": "poisson", "interval": "1 ms", "deadline": "10 ms"},
    }
)
vary = {"backhaul.latency": np.array(LATENCIES_MS) / 1e3, "traffic.packet_bits": BITS}
tune = POLICIES if drops > 4 else POLICIES[2:3]
study = linksim.compare(scenario, SCHEMES, vary, tune, "deadline_miss_share", progress=True)

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
for scheme, style in zip(SCHEMES, ("o-", "s-", "k:"), strict=True):
    places = ({"scheme": scheme, "backhaul.latency": ms / 1e3} for ms in LATENCIES_MS)
    found = [
        study.crossing("deadline_miss_share", "traffic.packet_bits", "1%", at) for at in places
    ]
    loads = np.array([bits.mean for bits in found], dtype=float) / 1e3
    axes.plot(LATENCIES_MS, loads, style, label=scheme)
    for ms, load in zip(LATENCIES_MS, loads, strict=True):
        carried = "no load in the range tried" if np.isnan(load) else f"{load:.2f} bit/s/Hz a user"
        print(f"At {ms} ms, {scheme} carries {carried}.")
axes.set(xlabel="Backhaul latency (ms)", ylabel="Load with 1% missed (bit/s/Hz a user)", ylim=0)
axes.legend()
figure.savefig("carried_load.png", dpi=130)
