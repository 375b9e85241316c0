"""Tracking against its rivals, and robust against plain designs, on the default system."""

import argparse

from common import gain_text, mean_text, show

import linksim

BLOCK = "frame.coherence_time"
GRADIENT = {"beamforming.method": "gradient"}


def contenders(latency):
    lengths = [ms / 1e3 for ms in (1, 1.5, 2, 3, 4, 6, 8, 11, 15, 20, 28)]
    # Phases take effect at a block's pilot, so lengths that just span the latency are tried too.
    spanning = [round((latency + 4e-4) / n, 4) for n in (1, 2, 3, 4) if latency / n < 0.012]

    def scheme(values, lengths, blocks, lists=None):
        return values | {"tune": {BLOCK: lengths, "blocks": [blocks]} | (lists or {})}

    bridge, short = {"data.policy": "bridge"}, {"training.subphases": [1, 2, 4, 6]}
    joint, tracking = bridge | {"training.estimator": "joint"}, {"protocol.name": "tracking"}
    rarely, beams = (bridge | {"protocol.name": name} for name in ("two-timescale", "beam-sweep"))
    # Protocols with no memory need few blocks in a drop.
    return {
        "paper": scheme({}, lengths[4:], 20, {"data.policy": ["wait", "bridge", "eager"]}),
        "paper, joint": scheme(joint, lengths[2:], 20, short | {"training.pilot_symbols": [4, 6]}),
        "no IRS": scheme({"irs.elements": 0}, lengths[:8], 20),
        "two-timescale": scheme(rarely, lengths[4:9], 100, {"protocol.period": [4, 100]}),
        "beam-sweep": scheme(beams, lengths[2:], 20, {"protocol.beams": [1, 2, 4]}),
        "no IRS, predicted": scheme(tracking | {"irs.elements": 0}, lengths[3:8], 100),
        "tracking": scheme(
            tracking, [lengths[4], *spanning], 100, {"training.subphases": [1, 2, 3]}
        ),
    }


def rates(scenario):
    return linksim.run(scenario, samples=True).samples["min_rate"]


def moving(doppler, latency, drops):
    system = {"channel.doppler": doppler, "backhaul.latency": latency, "drops": drops}
    study = linksim.compare(linksim.Scenario(GRADIENT | system), contenders(latency))
    points = {point.values["scheme"]: point for point in study.points}
    handicaps = {f"Doppler × {x}": {"protocol.assumed_doppler": x * doppler} for x in (0.5, 2)}
    for name, values in (handicaps | {"never steered": {"backhaul.latency": 100}}).items():
        points[f"tracking, {name}"] = linksim.run(points["tracking"].scenario.set(values))
    rows = []
    for name, point in points.items():
        rate, gain = point.metrics["min_rate"], study.gain("min_rate", "tracking", point)
        rate_text = f"{rate.mean:.3f} ± {rate.high - rate.mean:.3f}"
        rows.append(
            [name, rate_text, f"{gain.mean:+.1%} ± {gain.high - gain.mean:.1%}", point.tuned]
        )
    print(f"{doppler:g} Hz, {1e3 * latency:g} ms")
    show(["contender", "net minimum rate", "tracking's gain", "settings"], rows)


def robust(drops):
    noisy = {"training.noise": 5e-16}
    short = {"training.estimator": "joint", "training.subphases": 6}
    strong, rows = noisy | {"bs.power": 150}, []
    for values in ({}, noisy, strong, strong | short):
        scenario = linksim.Scenario(GRADIENT | values | {"drops": drops})
        plain, careful = rates(scenario), rates(scenario.set({"beamforming.robust": True}))
        rows.append([values, mean_text(plain), mean_text(careful), gain_text(careful, plain)])
    show(["changes", "plain", "robust", "gain"], rows)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drops", type=int, default=100)
    drops = parser.parse_args().drops
    robust(20 * drops)
    for doppler, latency in ((25, 5e-3), (7.5, 10e-3), (25, 20e-3)):
        moving(doppler, latency, drops)
