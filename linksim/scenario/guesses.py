"""What to say to a key that the field would expect, and that linksim does not have."""

import re

_NOT_MODELLED = {
    r"^(users?|ue|rx|receivers?)[._].*(antennas?|array)|mimo|rx_antennas": (
        "users with several antennas are not modelled; each has one"
    ),
    r"uplink(?!.*pilot)": "uplink data is not modelled; the uplink carries only pilots",
    r"fdd|duplex": "FDD is not modelled; the system is TDD, with reciprocal channels",
    r"noma|rsma|rate_?splitting|(^|[._])sic$": "NOMA and rate splitting are not modelled",
    r"relay": "relays are not modelled",
    r"coupling": "mutual coupling is not modelled",
    r"cyclic|(^|[._])cp(_|$)": "the cyclic prefix is not modelled",
    r"cooperat|(^|[._])comp$|cell_?free|joint_transmission": (
        "cooperation between cells is not modelled; cells.offsets adds cells that act alone"
    ),
    r"shadow": "shadowing is not modelled; channel.direct.blocked_time gives blockage",
}
_NAMED_OTHERWISE = {
    r"ofdm|sub_?carrier": "for OFDM, set frame.subbands and frame.bandwidth",
    r"^cells?[._](count|number)$": "cells.offsets lists the further cells",
}


def answer_to(name: str) -> str | None:
    answers = (_NOT_MODELLED | _NAMED_OTHERWISE).items()
    return next((answer for pattern, answer in answers if re.search(pattern, name)), None)
