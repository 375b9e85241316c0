"""What went wrong in some blocks. Each total that is not zero becomes a note."""

import numpy as np

from linksim.arrays import Array
from linksim.measures.columns import BUDGET_PARTS, FLAGS, by_cell


def symptoms(rows: Array) -> dict[str, int]:
    """`silent_PART` counts the blocks with no data, by the part that took most of them.

    `alternating` counts those that serve some users and leave out one that another block serves.
    """
    found = {name: rows[name] for name in ("fallbacks", *FLAGS)}
    silent = rows["data_ns"] == 0
    found["no_rate"] = ~silent & ~rows["rate"].all(2) & ~rows["no_path"] & ~rows["unserved"]
    rests = by_cell(rows)["rate"] == 0
    found["alternating"] = (rests & ~rests.all(1, keepdims=True)).any(3) & ~rests.all(3)
    if silent.any():
        found["unacknowledged"] = waited = silent & (rows["late"] == 0) & (rows["backhaul_ns"] > 0)
        longest = np.argmax([rows[f"{part}_ns"] for part in BUDGET_PARTS], axis=0)
        for index, part in enumerate(BUDGET_PARTS):
            found[f"silent_{part}"] = silent & ~waited & (longest == index)
    return {name: int(counted.sum()) for name, counted in found.items()}
