"""The net minimum rate against the surface's size.

Usage: python rate_against_elements.py [DROPS]
"""

import sys

import linksim

scenario = linksim.Scenario({"drops": sys.argv[1] if sys.argv[1:] else 200, "bs.antennas": 12})
schemes = {method: {"beamforming.method": method} for method in ("gradient", "com", "random")}
sizes = {"irs.elements": [8, 16, 32, 48, 64]}
study = linksim.compare(scenario, schemes | {"no RIS": {"irs.elements": 0}}, sizes, progress=True)
study.plot("min_rate", "rate_against_elements.png", baseline="no RIS")

for method in schemes:
    gain = study.gain("min_rate", method, "no RIS", where={"irs.elements": 64})
    print(f"With 64 elements, {method} gains {gain.mean:+.0%} on no RIS.")
