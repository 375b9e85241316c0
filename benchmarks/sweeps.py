"""A sweep's throughput on one and two workers, and its memory as the drops grow."""

import tempfile

from common import as_options, command_cost, show


def sweep_cost(values, workers):
    with tempfile.TemporaryDirectory() as folder:
        vary = ["--vary", "backhaul.latency=0,2ms"]
        return command_cost(
            "sweep", *vary, *as_options(values), "--workers", workers, "--out", folder
        )


if __name__ == "__main__":
    rows = []
    for method, drops in (("ao", 500), ("gradient", 4000)):
        values = {"beamforming.method": method, "drops": drops}
        one, two = (2 * drops / sweep_cost(values, workers)[0] for workers in (1, 2))
        rows.append([method, 2 * drops, f"{one:.0f}", f"{two:.0f}", f"{two / one:.2f}x"])
    show(["method", "drops", "drops/s, 1 worker", "2 workers", "ratio"], rows)

    peaks = {
        2 * drops: sweep_cost({"beamforming.method": "com", "drops": drops}, 2)[1]
        for drops in (5_000, 50_000)
    }
    rows = [[f"{n:,}", f"{mb:.0f}", f"{mb / peaks[10_000]:.2f}x"] for n, mb in peaks.items()]
    show(["drops", "peak MB", "ratio"], rows)
