"""How large should a surface be, when training and signalling both grow with it?

Usage: python best_surface_size.py [DROPS]
"""

import sys

import linksim

LINKS = {rate: {"backhaul.rate": rate} for rate in ("115.2 kbit/s", "10 Mbit/s")}
SIZES = {"irs.elements": [8, 16, 24, 32, 48, 64, 80, 96, 112, 128, 144]}

scenario = linksim.Scenario(
    {"drops": sys.argv[1] if sys.argv[1:] else 200, "beamforming.method": "gradient"}
)
study = linksim.compare(scenario, LINKS | {"no RIS": {"irs.elements": 0}}, SIZES, progress=True)
study.plot("min_rate", "best_surface_size.png", baseline="no RIS")

for point in linksim.compare(scenario, LINKS, tune=SIZES).points:
    size, rate = point.tuned["irs.elements"], point.metrics["min_rate"].mean
    print(f"At {point.values['scheme']}, the best size is {size}, with {rate:.2f} bit/s/Hz.")
