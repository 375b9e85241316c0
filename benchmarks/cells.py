"""How a drop's time and memory grow with the cells, on a hexagonal grid."""

import numpy as np
from common import block_seconds, median_text, peak_megabytes, show

GRADIENT = {"beamforming.method": "gradient"}
CASES = {"default": {}, "gradient": GRADIENT, "gradient, 25 Hz": GRADIENT | {"channel.doppler": 25}}


def grid(cells):
    steps = (a + b * np.exp(1j * np.pi / 3) for a in range(-3, 4) for b in range(-3, 4))
    nearest = sorted(steps, key=lambda step: round(abs(step), 6))[1:cells]
    return {"cells.offsets": [[300 * step.real, 300 * step.imag] for step in nearest]}


def rows():
    for cells in 2, 3, 7, 19, 37:
        row = [cells]
        for one in CASES.values():
            several = one | grid(cells) | {"drops": -(-40 // cells)}
            block_seconds(several | {"drops": 1})
            row += [
                median_text(
                    [block_seconds(several) / block_seconds(one | {"drops": 40}) for _ in range(7)]
                )
            ]
        yield *row, peak_megabytes(GRADIENT | grid(cells)), peak_megabytes(several)


if __name__ == "__main__":
    show(["cells", *(f"cost, {name}" for name in CASES), "MB", "MB at 25 Hz"], rows())
