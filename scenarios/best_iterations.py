"""How many iterations pay, when each one costs airtime?

Usage: python best_iterations.py [DROPS]
"""

import sys

import linksim

COSTS = [50e-6, 250e-6, 1e-3]

scenario = linksim.Scenario(
    {
        "drops": sys.argv[1] if sys.argv[1:] else 200,
        "irs.elements": 48,
        "beamforming.method": "gradient",
    }
)
limits = [1, 2, 3, 4, 6, 8, 12, 16, 24]
vary = {"bs.iteration_time": COSTS, "beamforming.max_iterations": limits}
study = linksim.sweep(scenario, vary, progress=True)
study.plot("min_rate", "best_iterations.png", x="beamforming.max_iterations")

for cost in COSTS:
    points = [point for point in study.points if point.values["bs.iteration_time"] == cost]
    best = max(points, key=lambda point: point.metrics["min_rate"].mean)
    print(
        f"At {cost * 1e3:g} ms an iteration, stop after {best.values['beamforming.max_iterations']}"
        f", for {best.metrics['min_rate'].mean:.2f} bit/s/Hz."
    )
