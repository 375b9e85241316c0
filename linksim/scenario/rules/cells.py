"""Rules for several cells: what they cannot go with, and the arrays that they multiply."""

from collections.abc import Iterator

import numpy as np

from linksim.scenario import derived, places
from linksim.scenario.own_channels import origin
from linksim.scenario.rules.sizes import MAX_ENTRIES
from linksim.scenario.schema import Settings

# Three rings of a hexagonal grid.
MAX_CELLS = 37


def mistakes(settings: Settings) -> Iterator[str]:
    if (count := derived.cells(settings)) == 1:
        return
    if count > MAX_CELLS:
        yield f"cells.offsets makes {count:,} cells, past the limit of {MAX_CELLS}; give fewer"
        return
    if len(np.unique(places.cell_offsets(settings), axis=0)) < count:
        yield (
            "cells.offsets puts two cells in one place; list only the further cells, since the "
            "scenario's own is at [0, 0]"
        )
    refused = {
        origin(settings): "gives no links between cells",
        "protocol.name = 'tracking'" * (settings.protocol.name == "tracking"): (
            "would mistake a neighbouring cell's pilots for its own"
        ),
        "beamforming.robust"
        * settings.beamforming.robust: "does not allow for pilot contamination",
    }
    for key, cause in refused.items():
        if key:
            yield f"{key} {cause}; leave out it or cells.offsets"
    for name, (entries, _) in arrays(settings).items():
        if entries > MAX_ENTRIES:
            yield f"{name} is {entries:,}, past the limit of {MAX_ENTRIES:,}; lower one"
            return


def arrays(settings: Settings) -> dict[str, tuple[int, int]]:
    """Each large array's entries between the cells, and how many such are alive at once."""
    if (count := derived.cells(settings)) == 1:
        return {}
    users, antennas, elements = (
        settings.users.count,
        settings.bs.antennas,
        derived.elements(settings),
    )
    pairs, symbols = count**2 * derived.subbands(settings), derived.pilot_symbols(settings)
    to_users = pairs * users * (antennas + elements)
    found = {
        "users.count × (antennas + elements)": (to_users, 10),
        "bs.antennas × irs.elements": (pairs * antennas * elements, 4),
        "users.count²": (pairs * users**2, 4),
        "users.count × bs.antennas²": (pairs * users * antennas**2, 2),
        "users × (antennas + elements) × pilot symbols": (to_users * symbols // count, 4),
    }
    if settings.channel.doppler:
        found["64 × users × (antennas + elements), with Doppler,"] = 64 * to_users, 2
    band = " × frame.subbands" * bool(settings.frame.subbands)
    return {f"cells²{band} × {name}": array for name, array in found.items()}


def unused_keys(settings: Settings) -> Iterator[tuple[str, tuple[str, ...]]]:
    if settings.cells.offsets is None:
        yield "cells.offsets is not set", ("cells.",)
    elif settings.protocol.name == "beam-sweep":
        yield "protocol.name is 'beam-sweep'", ("cells.patterns",)
