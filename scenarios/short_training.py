"""The paper's training (mmse, S = N + 1) beside joint estimation at its best S.

Both use `gradient`, so that only the training differs.

Usage: python short_training.py [DROPS]
"""

import sys

from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 100
SIZES = [16, 32, 48, 96, 160, 224] if drops > 4 else [48]
SCHEMES = {
    "mmse": {},
    "joint": {
        "training.estimator": "joint",
        "tune": {"training.subphases": [4, 8, 12, 20, 32, 48, 72]},
    },
}

system = linksim.Scenario({"drops": drops, "bs.antennas": 12, "beamforming.method": "gradient"})
figure = Figure(figsize=(10, 4), layout="constrained")
for noise, axes in zip((1e-18, 5e-16), figure.subplots(1, 2, sharey=True), strict=True):
    scenario = system.set({"training.noise": noise})
    study = linksim.compare(scenario, SCHEMES, {"irs.elements": SIZES}, progress=True)
    study.plot("min_rate", axes=axes)
    axes.set_title(f"Training noise {noise:g} J")
    for point in study.points[len(SIZES) :]:
        size, subphases = point.scenario.irs.elements, point.scenario.training.subphases
        gain = study.gain("min_rate", point, "mmse", {"irs.elements": size})
        print(f"At {noise:g} J and N = {size}, joint with S = {subphases} gains {gain.mean:+.0%}.")
figure.savefig("short_training.png", dpi=130)
