"""Do 12 antennas and 28 elements save energy against 20 antennas, as the paper claims?

Usage: python antennas_or_elements.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

drops = int(sys.argv[1]) if sys.argv[1:] else 200
ANTENNA_W, CONTROLLER_W = [0.1, 0.5, 1, 2] if drops > 4 else [1], [0, 20]
SCHEMES = {"surface": {}, "20 antennas": {"irs.elements": 0, "bs.antennas": 20}}
scenario = linksim.Scenario(
    {
        "drops": drops,
        "bs.antennas": 12,
        "irs.elements": 28,
        "beamforming.method": "gradient",
        "energy": {"amplifier_efficiency": 0.5, "user": "100 mW", "element": "5 mW"},
    }
)
KNOWLEDGE = {
    "true channels": ("perfect", None),
    "the paper's pilots": ("mmse", None),
    "short training": ("joint", {"training.subphases": [3, 4, 6, 8] if drops > 4 else [4]}),
}

figure = Figure(figsize=(6, 4), layout="constrained")
axes = figure.subplots()
for (name, (estimator, tune)), marker in zip(KNOWLEDGE.items(), "os^", strict=True):
    vary = {"energy.antenna": ANTENNA_W, "energy.controller": CONTROLLER_W}
    chosen = scenario.set({"training.estimator": estimator})
    study = linksim.compare(chosen, SCHEMES, vary, tune, "energy_efficiency")
    limits = []
    for antenna in ANTENNA_W:
        at = [{"energy.antenna": antenna, "energy.controller": watts} for watts in CONTROLLER_W]
        gains = [study.gain("energy_efficiency", *SCHEMES, where=place).mean for place in at]
        # The energy for a bit is a straight line in the controller's power, so two points give it.
        limits.append(np.polyval(np.polyfit(1 / (1 + np.array(gains)), CONTROLLER_W, 1), 1))
        saving = f"a controller under {limits[-1]:.1f} W" if limits[-1] > 0 else "no controller"
        print(f"With {name} and antennas of {antenna:g} W, {saving} saves energy.")
    axes.plot(ANTENNA_W, limits, marker=marker, label=name)
axes.axhline(4.8, color="black", linestyle=":", label="a built surface's controller")
axes.set(xlabel="Power of an antenna (W)", ylabel="Power of the controller (W)", xlim=0, ylim=0)
axes.set_title("Below its line, the surface delivers more bits for a joule", fontsize="medium")
axes.legend()
figure.savefig("antennas_or_elements.png", dpi=130)
