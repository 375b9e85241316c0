"""The surface and its channels, as `linksim.design` takes them."""

import math
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
from attrs import evolve, fields_dict

from linksim.arrays import Array
from linksim.errors import InputError, nearest_hint, shown
from linksim.scenario import keys
from linksim.scenario.rules.sizes import MAX_ENTRIES
from linksim.scenario.rules.surface import element_mistakes
from linksim.scenario.schema import Irs
from linksim.scenario.surfaces import kept_amplitude, kind_of_surface, surface_of
from linksim.scenario.values import kinds
from linksim.scenario.values.kinds import read_as

_KEYS = (
    "kind", "loss", "phase_bits", "min_amplitude", "states", "amplifier_power", "amplifier_noise",
    "max_gain", "coupled", "connected", "behind",
)  # fmt: skip


def described(plain: Irs, given: object) -> tuple[Irs, Any]:
    """`plain` with the keys that were `given`, and the users' sides if they are among them."""
    if not isinstance(given, Mapping):
        raise InputError(f'irs = {shown(given)}: give a dict such as {{"kind": "star"}}')
    for name in given:
        if name not in _KEYS:
            known = name in fields_dict(Irs)
            mend = (
                "a design on arrays has no use for it" if known else nearest_hint(str(name), _KEYS)
            )
            raise InputError(f"irs has the key {shown(name)}; {mend}")
    chosen = {name: value for name, value in given.items() if value is not None}
    behind = chosen.pop("behind", None)
    irs = evolve(plain, **{name: keys.read_value(f"irs.{name}", v) for name, v in chosen.items()})
    if mistakes := list(element_mistakes(irs)):
        raise InputError("; and ".join(mistakes))
    return irs, None if behind is None else read_as("behind", behind, kinds.flags)


def cascaded_of(irs: Irs, behind: Any, links: tuple[Array, ...]) -> tuple[Array, Array | None]:
    """(K, M, G) and any H_1, after irs.loss. `links` are H_1 and h_2, or their product."""
    kind, surface, kept = kind_of_surface(irs), surface_of(irs), kept_amplitude(irs)
    *band, users = links[-1].shape[: len(links) - 3]
    if kind == "star" and (behind is None or len(behind) != users):
        raise InputError(
            f"a STAR surface needs the side of each of the {users} users; add to irs a list such "
            'as "behind": [False, True]'
        )
    if (entries := math.prod(band) * users * links[0].shape[-2] * surface.size) > MAX_ENTRIES:
        raise InputError(
            f"the cascaded channel has {entries:,} entries, past the limit of {MAX_ENTRIES:,}"
        )
    wiring = surface.wiring(partial(np.reshape, behind, (-1, 1)))
    if len(links) == 2:
        return wiring.cascade(kept * links[0], links[1]), kept * links[0]
    if kind not in ("passive", "star"):
        raise InputError(
            f"the kind '{kind}' needs the two links separately; give (bs_irs, irs_user)"
        )
    return wiring.of_elements(kept * links[0]), None
