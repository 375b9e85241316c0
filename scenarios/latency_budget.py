"""How slow may the backhaul be before the surface stops paying?

Usage: python latency_budget.py [DROPS]
"""

import sys

import numpy as np

import linksim

POLICIES = ["wait", "bridge", "eager"]
LATENCIES_MS = np.array([0, 5, 10, 15, 20, 25, 30, 35, 40, 45, 46.6, 50])

scenario = linksim.Scenario(
    {"drops": sys.argv[1] if sys.argv[1:] else 400, "beamforming.method": "gradient"}
)
vary = {"data.policy": POLICIES, "backhaul.latency": LATENCIES_MS / 1e3}
study = linksim.sweep(scenario, vary, samples=True, progress=True)
without = linksim.run(scenario.set({"irs.elements": 0}), samples=True)


def break_even(gain):
    """The latency at which the mean gain over no IRS first falls below zero."""
    if (gain >= 0).all():
        return np.inf
    first = np.argmax(gain < 0)
    pair = [first, max(first - 1, 0)]
    return np.interp(0, gain[pair], LATENCIES_MS[pair])


figure = study.plot("min_rate")
(axes,) = figure.axes
curves = list(axes.lines)
base = without.metrics["min_rate"]
axes.axhline(base.mean, color="black", linestyle="--", linewidth=1, label="no IRS")
axes.axhspan(base.low, base.high, color="black", alpha=0.08, linewidth=0)

# All points saw the same drops, so resampling the drops gives a paired interval.
gains = np.array([p.samples["min_rate"] - without.samples["min_rate"] for p in study.points])
resamples = np.random.default_rng(0).integers(scenario.drops, size=(2000, scenario.drops))
for policy, gain, curve in zip(POLICIES, np.split(gains, len(POLICIES)), curves, strict=True):
    budget = break_even(gain.mean(1))
    spread = [break_even(gain[:, drops].mean(1)) for drops in resamples]
    low, high = np.quantile(spread, [0.025, 0.975], method="nearest")
    interval = f"95%: {low:.1f} to {high:.1f} ms" if high < np.inf else f"95%: {low:.1f} ms or more"
    if low == np.inf:
        print(f"Under {policy}, the surface pays at any latency.")
    elif budget == np.inf:
        print(f"Under {policy}, the surface seems to pay at any latency ({interval}).")
    else:
        print(f"Under {policy}, the surface pays up to a latency of {budget:.1f} ms ({interval}).")
        label = f"{policy} breaks even at {budget:.1f} ms"
        axes.plot(budget, base.mean, "D", color=curve.get_color(), mec="black", label=label)
axes.legend(fontsize="small", loc="lower left")
figure.savefig("latency_budget.png", dpi=130)
