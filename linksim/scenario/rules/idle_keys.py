"""Keys that are set, and that other keys leave without effect."""

from collections.abc import Iterator
from pathlib import Path

from linksim.scenario import derived, keys
from linksim.scenario.own_channels import is_modelled, origin
from linksim.scenario.places import LINKS
from linksim.scenario.protocols import BUILT_IN
from linksim.scenario.rules import band, cells, code, surface
from linksim.scenario.rules.link import unused_link_keys
from linksim.scenario.schema import Settings

_BLOCKAGE = tuple(
    f"channel.direct.{key}" for key in ("clear_time", "blocked_time", "blockage_loss")
)
_KEPT_WITH_FILES = ("channel.direct.blocked", *_BLOCKAGE)
# A name that ends in a space is whole, and any other is a prefix.
_GEOMETRY = ("bs.position", "bs.facing", "bs.spacing", "irs.position ", "irs.facing",
             "irs.element ", "irs.spacing", "users.region", "users.height", "users.positions",
             "channel.carrier", "channel.wavefront")  # fmt: skip


def notes(settings: Settings) -> Iterator[str]:
    defaults = {name: key.default for name, key in keys.KEYS.items()}
    defaults |= derived.site_defaults({name: keys.value_of(settings, name) for name in defaults})
    defaults["training.subphases"] = derived.trained_phases(settings) + 1
    for reason, prefixes in _overridden(settings):
        unused = [
            name
            for name, default in defaults.items()
            if f"{name} ".startswith(prefixes) and keys.value_of(settings, name) != default
        ]
        if unused:
            yield f"{reason}, so these keys have no effect: {', '.join(unused)}."


def _overridden(settings: Settings) -> Iterator[tuple[str, tuple[str, ...]]]:
    """Each reason that holds, and the keys that it leaves without effect."""
    channel, protocol = settings.channel, settings.protocol.name
    yield from unused_link_keys(settings)
    yield from code.unused_keys(settings)
    yield from surface.unused_keys(settings)
    yield from cells.unused_keys(settings)
    yield from band.unused_keys(settings)
    if isinstance(protocol, str):
        others = (
            name
            for other, needs in BUILT_IN.items()
            if other != protocol
            for name in needs.own_keys
        )
        yield f"The protocol is '{protocol}'", (*others, *BUILT_IN[protocol].unused_keys)
    if channel.direct.blocked:
        yield "There is no direct link", _BLOCKAGE
    elif not channel.direct.blocked_time:
        yield "channel.direct.blocked_time is not set", _BLOCKAGE
    if not isinstance(settings.backhaul.delays, Path):
        yield "backhaul.delays names no file", ("backhaul.delays_",)
    if settings.irs.positions:
        yield "irs.positions is set", ("irs.position ",)
    elif settings.irs.elements:
        yield "There is one surface", ("backhaul.shared",)
    if settings.users.speed is None:
        yield "users.speed is not set", ("users.heading",)
    if origin(settings) != "channel.files":
        yield (
            "No channels come from files",
            ("channel.files.users",) + ("channel.files.convention",) * (not channel.source),
        )
    if not is_modelled(settings):
        links = tuple(f"channel.{link}." for link in LINKS)
        modelled = (name for name in keys.KEYS if name.startswith(links))
        yield (
            "Channels come from " + ("channel.source" if channel.source else "files"),
            (*_GEOMETRY, *(f"{name} " for name in modelled if name not in _KEPT_WITH_FILES)),
        )
        return
    for link in LINKS:
        if getattr(channel, link).gain is not None:
            path_loss = (
                f"channel.{link}.{key}" for key in ("model", "loss_db", "exponent", "offset_db")
            )
            yield f"channel.{link}.gain is set", tuple(path_loss)
        elif (model := getattr(channel, link).model) != "power-law":
            law = f"channel.{link}.loss_db", f"channel.{link}.exponent"
            yield f"channel.{link}.model is '{model}'", law
    if settings.users.positions:
        yield "users.positions is set", ("users.region", "users.height")
    if channel.direct.correlation != "local-scattering":
        yield "The correlation is not 'local-scattering'", ("channel.direct.angular_spread",)
