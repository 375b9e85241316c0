"""What a scheduled slot costs, and what scheduling does to throughput and delay.

Usage: python scheduling.py [DROPS]
"""

import sys
import time

from common import median_text, show

import linksim

SYSTEM = {"beamforming.method": "gradient", "training.estimator": "perfect"}
PACKETS = SYSTEM | {
    "frame.bandwidth": "1 MHz",
    "link": {"adaptation": "margin", "margin": "1 dB", "retries": 3},
    "traffic": {"model": "poisson", "packet_bits": 450, "interval": "1 ms", "deadline": "10 ms"},
}
POLICIES = {
    name: {"scheduling.policy": name}
    for name in ("all", "backlogged", "queue-weighted", "round-robin", "proportional-fair")
}
POLICIES["MaxWeight"] = POLICIES["queue-weighted"] | {"beamforming.objective": "sum-rate"}


def seconds(values):
    """For the slots of long blocks, in which the phases' design hardly counts."""
    quick = {"beamforming.method": "com", "frame.coherence_time": "200 ms", "drops": 4}
    scenario, began = linksim.Scenario(PACKETS | quick | values), time.process_time()
    linksim.run(scenario, workers=1)
    return time.process_time() - began


def slot_costs():
    full, many = {"traffic.model": "full-buffer"}, {"users.count": 40, "traffic.packet_bits": 100}
    for name, policy in list(POLICIES.items())[1:]:
        seconds(policy)
        pairs = ({}, {}), (full, full), (many, policy), (many | full, full | policy)
        yield (
            name,
            *(median_text([seconds(policy | a) / seconds(b) for _ in range(5)]) for a, b in pairs),
        )


def throughputs(drops):
    for users in (4, 12):
        for name in ("all", "proportional-fair"):
            values = SYSTEM | POLICIES[name] | {"users.count": users, "blocks": 10, "drops": drops}
            study = linksim.compare(linksim.Scenario(values), metric="geometric_throughput")
            gain = study.gain("geometric_throughput", "surface", "no surface")
            means = (f"{p.metrics['geometric_throughput'].mean:.3f}" for p in study.points)
            yield users, name, *means, f"{gain.mean:+.0%} ({gain.low:+.0%} to {gain.high:+.0%})"


def delays(drops):
    """A wide band makes codewords so long that they need next to no margin."""
    names = "all", "backlogged", "queue-weighted", "MaxWeight"
    for load, megahertz, margin in ((0.45, 1, 1), (0.6, 1000, 0.05), (0.8, 1000, 0.05)):
        band = {"frame.bandwidth": 1e6 * megahertz, "link.margin": margin, "blocks": 6}
        scenario = linksim.Scenario(
            PACKETS | band | {"traffic.packet_bits": 1e3 * megahertz * load}
        )
        study = linksim.compare(scenario.set({"drops": drops}), {n: POLICIES[n] for n in names})
        for name, point in zip(names, study.points, strict=True):
            mean, tail, missed = (
                point.metrics[metric].mean
                for metric in ("packet_delay", "packet_delay_p99", "deadline_miss_share")
            )
            times = ("endless" if s is None else f"{1e3 * s:.2f}" for s in (mean, tail))
            yield load, margin, name, *times, f"{missed:.2%}"


if __name__ == "__main__":
    drops = int(sys.argv[1]) if sys.argv[1:] else 100
    header = ["cost", "packets", "full buffer", "K = 40 over 4, packets", "the same, full buffer"]
    show(header, slot_costs())
    show(["users", "policy", "surface", "no surface", "gain"], throughputs(drops))
    show(["load", "margin, dB", "policy", "mean, ms", "99th percentile", "missed"], delays(drops))
