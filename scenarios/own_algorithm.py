"""Your own phase optimiser beside the known ones.

Usage: python own_algorithm.py [DROPS]
"""

import sys

import numpy as np

import linksim


def help_the_weakest(direct, cascaded):
    """Point the surface at the user with the weakest direct link.

    direct is (K, M) and cascaded (K, M, N): the BS's estimates, at unit power and noise.
    """
    weakest = np.linalg.norm(direct, axis=1).argmin()
    return np.exp(1j * np.angle(cascaded[weakest].conj().T @ direct[weakest]))


scenario = linksim.Scenario({"drops": sys.argv[1] if sys.argv[1:] else 200})
study = linksim.sweep(
    scenario,
    {"beamforming.method": [help_the_weakest, "gradient", "com"], "irs.elements": [8, 16, 32]},
    progress=True,
)
study.plot("min_rate", "own_algorithm.png")

for point in study.points:
    if point.values["irs.elements"] == 32:
        method, rate = point.values["beamforming.method"], point.metrics["min_rate"].mean
        print(f"With 32 elements, {method} gives {rate:.2f} bit/s/Hz.")
