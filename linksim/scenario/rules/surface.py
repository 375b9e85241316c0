"""Rules for the kind of surface, and for its elements."""

from collections.abc import Iterator

from linksim.scenario import derived
from linksim.scenario.own_channels import is_modelled, origin
from linksim.scenario.schema import Irs, Settings
from linksim.scenario.surfaces import kind_of_surface
from linksim.surfaces.beyond_diagonal import MAX_CONNECTED

_OWN_KEYS = {
    "active": ("irs.amplifier_", "irs.max_gain"),
    "star": ("irs.coupled", "users.behind"),
    "beyond-diagonal": ("irs.connected",),
}


def mistakes(settings: Settings) -> Iterator[str]:
    kind, given, behind = kind_of_surface(settings.irs), settings.beamforming, settings.users.behind
    yield from element_mistakes(settings.irs)
    yield from method_mistakes("beamforming.method", given.method, settings.irs)
    if kind == "passive":
        return
    if (protocol := settings.protocol.name) in ("beam-sweep", "tracking"):
        yield _only_passive(f"protocol.name = '{protocol}'", kind)
    if given.robust:
        yield _only_passive("beamforming.robust", kind)
    if kind != "star" and settings.channel.files.cascaded.path:
        yield (
            f"irs.kind = '{kind}' needs the BS-RIS channel H1, which channel.files.cascaded "
            "hides; give bs_irs and irs_user in its place"
        )
    if kind == "star" and behind is None and not is_modelled(settings):
        yield (
            f"irs.kind = 'star' needs each user's side, and {origin(settings)} gives no positions; "
            "set users.behind, such as [false, true]"
        )
    if kind == "star" and behind and len(behind) != settings.users.count:
        yield f"users.behind has {len(behind)} entries; give one for each of the users"


def element_mistakes(irs: Irs) -> Iterator[str]:
    kind, connected = kind_of_surface(irs), irs.connected or irs.elements
    limits = {
        "irs.states": irs.states,
        "irs.phase_bits": irs.phase_bits,
        "irs.min_amplitude": irs.min_amplitude < 1,
        "irs.group_size": irs.group_size > 1 and kind != "passive",
    }
    chosen = [name for name, is_set in limits.items() if is_set]
    if kind != "passive":
        yield from (_only_passive(name, kind) for name in chosen)
    elif irs.states and chosen[1:]:
        yield f"irs.states lists every state of an element, so it cannot go with {chosen[1]}"
    if kind == "active" and irs.amplifier_power is None:
        yield "irs.kind = 'active' needs a power budget; set irs.amplifier_power, such as \"10 mW\""
    if kind == "beyond-diagonal" and irs.elements % connected:
        yield f"irs.connected = {connected} does not divide irs.elements = {irs.elements}"
    elif kind == "beyond-diagonal" and connected > MAX_CONNECTED:
        yield (
            f"a network of {connected} elements is past the limit of {MAX_CONNECTED}; set "
            "irs.connected to fewer"
        )


def method_mistakes(name: str, method: object, irs: Irs) -> Iterator[str]:
    if method in ("ao", "align", "com") and kind_of_surface(irs) != "passive":
        yield f"{name} = '{method}' cannot design for irs.kind = '{irs.kind}'; use 'gradient'"


def _only_passive(what: str, kind: str) -> str:
    return f"{what} is for a passive surface, and irs.kind is '{kind}'; leave one out"


def unused_keys(settings: Settings) -> Iterator[tuple[str, tuple[str, ...]]]:
    kind = settings.irs.kind
    others = (name for other, names in _OWN_KEYS.items() if other != kind for name in names)
    yield f"irs.kind is '{kind}'", tuple(others)


def notes(settings: Settings) -> Iterator[str]:
    irs, kind, modelled = settings.irs, kind_of_surface(settings.irs), is_modelled(settings)
    if kind == "star" and modelled and irs.element == "isotropic":
        yield (
            "A passive surface of 'isotropic' elements serves both sides at full power, which no "
            "real one does. Compare it with 'star' under irs.element = 'aperture'."
        )
    if kind == "active" and derived.counts_energy(settings):
        yield (
            "The bill has the active RIS's output power, but not its amplifiers' bias power. Add "
            "that to energy.element for this scheme, or its energy efficiency is overstated."
        )
    if kind == "star" and modelled and settings.users.behind:
        yield "users.behind sets each user's side, wherever its position is."
    if kind == "beyond-diagonal" and (irs.connected or irs.elements) > 1:
        yield (
            "A beyond-diagonal design needs the phase of the BS-RIS channel H1 at each element, "
            "which the BS is given exactly and for free. An error of 20° rms would take away most "
            "or all of its gain."
        )
