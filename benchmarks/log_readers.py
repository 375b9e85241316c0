"""Time and peak memory of each log reader, on a log of over a million events."""

import tempfile
from pathlib import Path

from common import as_options, command_cost, show

RUN = {"beamforming.method": "com", "drops": 400, "blocks": 20, "log.detail_blocks": 8000}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        command_cost("run", *as_options(RUN), "--out", folder)
        with Path(folder, "events.jsonl").open("rb") as log:
            print(f"{sum(1 for _ in log):,} events")
        rows = []
        for command in ("log show", "log stats", "log check", "log timeline --drop 399",
                        "log export", "report"):  # fmt: skip
            seconds, megabytes = command_cost(*command.split(), folder)
            rows.append([command, f"{seconds:.1f}", f"{megabytes:.0f}"])
    show(["command", "seconds", "peak MB"], rows)
