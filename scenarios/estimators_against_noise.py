"""Each estimator's error against training noise.

Usage: python estimators_against_noise.py [DROPS]
"""

import sys

import linksim

scenario = linksim.Scenario(
    {
        "drops": sys.argv[1] if sys.argv[1:] else 200,
        "channel.irs_user.correlation": 0.9,
        "beamforming.method": "com",  # The cheapest; the phases do not change the estimates.
    }
)
study = linksim.sweep(
    scenario,
    {
        "training.estimator": ["ls", "mmse", "joint"],
        "training.noise": [1e-21, 1e-20, 1e-19, 1e-18, 1e-17, 1e-16, 1e-15],
    },
    progress=True,
)
study.plot("nmse_cascaded", "estimators_against_noise.png")

for point in study.points:
    if point.values["training.noise"] == 1e-18:
        name, error = point.values["training.estimator"], point.metrics["nmse_cascaded"].mean
        print(f"At 1e-18 J, {name} has a cascaded NMSE of {error:.3g}.")
