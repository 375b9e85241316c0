"""The paper's training (mmse, S = N + 1) beside joint estimation at its best S.

Both use `gradient`, so that only the training differs.

Usage: python short_training.py [DROPS]
"""

import sys

from matplotlib.figure import Figure

import linksim

SIZES = [16, 32, 48, 96, 160, 224, 256]
SUBPHASES = [4, 8, 12, 20, 32, 48, 72]
LONGEST_TRAINING = 250  # Sub-phases of 200 us, in a 50 ms block.

drops = int(sys.argv[1]) if sys.argv[1:] else 100
system = linksim.Scenario({"drops": drops, "bs.antennas": 12, "beamforming.method": "gradient"})
figure = Figure(figsize=(10, 4), layout="constrained")

for noise, axes in zip((1e-18, 5e-16), figure.subplots(1, 2, sharey=True), strict=True):
    scenario = system.set({"training.noise": noise})
    # S is chosen on other drops than those that measure it, so that luck does not count.
    trial = scenario.set({"training.estimator": "joint", "seed": 2, "drops": -(-drops // 4)})
    tried = linksim.sweep(trial, {"irs.elements": SIZES, "training.subphases": SUBPHASES}).points
    ranked = sorted(tried, key=lambda point: point.metrics["min_rate"].mean)
    best = {point.values["irs.elements"]: point.values["training.subphases"] for point in ranked}

    points = [
        {"irs.elements": n, "training.estimator": "mmse"} for n in SIZES if n < LONGEST_TRAINING
    ]
    points += [
        {"irs.elements": n, "training.estimator": "joint", "training.subphases": best[n]}
        for n in SIZES
    ]
    study = linksim.sweep(scenario, points, progress=True)
    study.plot("min_rate", x="irs.elements", axes=axes)
    axes.set_title(f"Training noise {noise:g} J")
    for point in study.points:
        elements, estimator, subphases = point.values.values()
        if elements in (48, 224, 256):
            rate = point.metrics["min_rate"]
            print(
                f"At {noise:g} J and N = {elements}, {estimator} with S = {subphases} gives "
                f"{rate.mean:.2f} bit/s/Hz ({rate.low:.2f} to {rate.high:.2f})."
            )
figure.savefig("short_training.png", dpi=130)
