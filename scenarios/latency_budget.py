"""How slow may the RIS control link be before the RIS no longer beats having none?

Usage: python latency_budget.py [DROPS]
"""

import sys

import numpy as np
from matplotlib.figure import Figure

import linksim

POLICIES = {policy: {"data.policy": policy} for policy in ("wait", "bridge", "eager")}
TRAINING_MS = 3.4

system = linksim.Scenario(
    {"drops": sys.argv[1] if sys.argv[1:] else 400, "beamforming.method": "gradient"}
)
figure = Figure(figsize=(11, 5.2), layout="constrained")
for block_ms, axes in zip((50, 10), figure.subplots(1, 2, sharey=True), strict=True):
    last_ms = block_ms - TRAINING_MS  # From this latency on, no message arrives within its block.
    study = linksim.compare(
        system.set({"frame.coherence_time": f"{block_ms} ms"}),
        POLICIES | {"no RIS": {"irs.elements": 0}},
        {"backhaul.latency": np.append(np.linspace(0, last_ms, 10), block_ms) / 1e3},
        progress=True,
    )
    study.plot("min_rate", baseline="no RIS", axes=axes)
    axes.axvspan(last_ms, block_ms, fc="none", ec="grey", hatch="//", lw=0, label="never steered")

    base = study.points[-1].metrics["min_rate"].mean
    for policy, curve in zip(POLICIES, list(axes.lines), strict=False):
        budget = study.crossing("min_rate", "backhaul.latency", "no RIS", {"scheme": policy})
        if budget.mean is not None:
            ends = (budget.mean, budget.low, budget.high)
            ms, low, high = ("an open end" if s is None else f"{1e3 * s:.1f} ms" for s in ends)
            print(f"In {block_ms} ms blocks, {policy} pays up to {ms} (95%: {low} to {high}).")
            label = f"{policy} breaks even at {ms}"
            axes.plot(1e3 * budget.mean, base, "D", c=curve.get_color(), mec="black", label=label)
        print(f"Never steered, {policy} gives {curve.get_ydata()[-1]:.2f} and no RIS {base:.2f}.")
    axes.set_title(f"Blocks of {block_ms} ms")
    axes.legend(fontsize="small", loc="upper center", bbox_to_anchor=(0.5, -0.15), ncols=2)
figure.savefig("latency_budget.png", dpi=130)
