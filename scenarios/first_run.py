"""What does a 2 ms backhaul cost?

Usage: python first_run.py [DROPS]
"""

import sys

import linksim

ideal = linksim.Scenario({"drops": sys.argv[1] if sys.argv[1:] else 100})
slow = ideal.set({"backhaul.latency": "2 ms"})

for name, scenario in (("Ideal control", ideal), ("A 2 ms backhaul", slow)):
    rate = linksim.run(scenario).metrics["min_rate"]
    print(f"{name} gives {rate.mean:.3f} bit/s/Hz ({rate.low:.3f} to {rate.high:.3f}).")
