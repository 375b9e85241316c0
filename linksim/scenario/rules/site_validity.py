"""Where a site leaves the range in which its models hold."""

import itertools
from collections.abc import Iterator

import numpy as np

from linksim.arrays import Array
from linksim.phy.geometry import Panels
from linksim.phy.path_loss import UMI_FLOOR, UMI_HEIGHTS
from linksim.scenario import places
from linksim.scenario.rules import surface_power
from linksim.scenario.schema import Channel, Settings

# At this share of the Fraunhofer distance, a plane wave is a quarter turn off at the edge.
_NEAR_SHARE = 0.25
_MOSTLY_SIGHT = 10
_DEEP_BLOCKAGE_DB = 30
_CARRIERS_HZ = 0.5e9, 100e9
# Each model's least and greatest distance: on the ground for UMi, and in space for InH.
_REACH = {"umi": (10, 5000), "inh": (1, 150)}
_UMI_RECEIVERS, _UMI_SENDERS = (1.5, 22.5), (5, 20)


def site_notes(settings: Settings) -> Iterator[str]:
    channel, irs = settings.channel, settings.irs
    yield from _link_notes(settings)
    if irs.elements:
        yield from surface_power.element_notes(settings)
    if not channel.carrier and irs.element == "isotropic" and not irs.facing:
        return
    antennas, surfaces = places.antennas(settings.bs), places.surfaces(irs, settings.bs)
    users = _user_boxes(settings)
    links = (
        {"direct": (antennas.centres, users, antennas.radius)} if not channel.direct.blocked else {}
    )
    if irs.elements:
        ends = np.stack([surfaces.centres] * 2, 1)
        links["bs_irs"] = antennas.centres, ends, antennas.radius + surfaces.radius
        links["irs_user"] = surfaces.centres, users, surfaces.radius
    for link, (senders, receivers, radius) in links.items():
        yield from _validity_notes(settings, link, senders, receivers)
        distances = _span(senders, receivers)
        yield from _near_field_notes(settings, link, distances[0], radius)
        if link != "direct":
            heights = senders[:, 2].max(), receivers[..., 2].max()
            yield from surface_power.ray_notes(settings, link, distances, heights)
    if irs.elements and irs.kind != "star" and (irs.element == "aperture" or irs.facing):
        yield from _facing_notes(irs.element, surfaces, antennas.centres, users)
    yield from _stale_statistics_notes(
        settings, np.vstack([antennas.centres, surfaces.centres[: irs.elements]]), users
    )
    if irs.elements:
        yield from _surface_notes(settings, surfaces)


def _link_notes(settings: Settings) -> Iterator[str]:
    for name in places.LINKS:
        link, papers = getattr(settings.channel, name), getattr(Channel(), name).offset_db
        if link.model != "power-law" and link.gain is None and link.offset_db == papers != 0:
            yield (
                f"channel.{name}.offset_db = {papers:g} is the paper's, and adds to "
                f"'{link.model}'; leave it out unless you mean it."
            )
    direct = settings.channel.direct
    if direct.blocked_time and direct.blockage_loss >= _DEEP_BLOCKAGE_DB:
        yield (
            "nmse_direct is normalised by a blocked link's own power, so deep blockages dominate "
            "it."
        )


def _surface_notes(settings: Settings, surfaces: Panels) -> Iterator[str]:
    channel, irs = settings.channel, settings.irs
    physical = irs.element == "aperture" or irs.facing or channel.bs_irs.model != "power-law"
    if channel.bs_irs.rank == "high" and channel.wavefront == "spherical":
        yield "Spherical wavefronts set the BS-RIS channel, so channel.bs_irs.rank has no effect."
    elif channel.bs_irs.rank == "high" and physical and settings.bs.antennas > 1:
        yield (
            "channel.bs_irs.rank = 'high' draws H1's angles at random, which serves several users "
            "better than a real line of sight would, and one user worse; 'one' follows the site's "
            "geometry."
        )
    if wavelength := places.wavelength(channel):
        apart = (surfaces.centres[:, None] - surfaces.centres) / wavelength
        size = surfaces.offsets.max(0) + 0.99 * irs.spacing
        covered = (np.abs(surfaces.cosines(apart)) < size).all(2)
        covered &= np.abs(np.vecdot(apart, surfaces.normals)) < size.min() / 2
        covered &= surfaces.normals @ surfaces.normals.T > 0.9
        if covered.sum() > len(covered):
            width, height = (size + 0.01 * irs.spacing) * wavelength
            yield (
                f"Surfaces of {width:.3g} m by {height:.3g} m overlap at irs.positions. Each still "
                "captures its full power, which overstates their gain."
            )


def _user_boxes(settings: Settings) -> Array:
    """(boxes, 2, 3): the lowest and highest corners of where users may be during a drop."""
    users = settings.users
    boxes = places.region(users)[None]
    if users.positions:
        boxes = np.stack([places.in_space(users.positions)] * 2, 1)
    way = (users.speed or 0) * settings.blocks * settings.frame.coherence_time
    if users.heading is None:
        return np.asarray(boxes + way * np.array([[-1, -1, 0], [1, 1, 0]]))
    step = way * np.array([np.cos(users.heading), np.sin(users.heading), 0])
    return np.asarray(boxes + np.array([np.minimum(step, 0), np.maximum(step, 0)]))


def _span(points: Array, boxes: Array, axes: int = 3) -> tuple[float, float]:
    """The least and the greatest distance."""
    low, high = (boxes[:, side, None, :axes] - points[:, :axes] for side in (0, 1))
    nearest, farthest = np.maximum(np.maximum(low, -high), 0), np.maximum(-low, high)
    return np.linalg.norm(nearest, axis=2).min(), np.linalg.norm(farthest, axis=2).max()


def _validity_notes(
    settings: Settings, name: str, senders: Array, receivers: Array
) -> Iterator[str]:
    link, carrier = getattr(settings.channel, name), settings.channel.carrier
    family, broken = link.model[:3], []
    if link.gain is not None or link.model == "power-law" or not carrier:
        return
    nearest, farthest = _span(senders, receivers, 2 if family == "umi" else 3)
    if family not in _REACH:
        broken += ["distances of a wavelength or more"] * bool(
            nearest < (places.wavelength(settings.channel) or 0)
        )
    else:
        least, most = _REACH[family]
        broken += [f"distances of {least} to {most:,} m"] * bool(nearest < least or farthest > most)
        broken += ["carriers of 0.5 to 100 GHz"] * (
            not _CARRIERS_HZ[0] <= carrier <= _CARRIERS_HZ[1]
        )
    heights = senders[:, 2], receivers[..., 2]
    if family == "umi":
        broken += ["transmitters about 10 m high"] * _outside(heights[0], *_UMI_SENDERS)
        broken += ["receivers 1.5 to 22.5 m high"] * _outside(heights[1], *_UMI_RECEIVERS)
    if broken:
        note = (
            f"channel.{name}.model = '{link.model}' is used outside its range of validity: "
            f"it holds for {' and '.join(broken)}."
        )
        if family == "umi" and min(ends.min() for ends in heights) <= UMI_FLOOR:
            note += " For an end at 1 m or lower it takes {:g} m and {:g} m.".format(*UMI_HEIGHTS)
        yield note


def _outside(values: Array, low: float, high: float) -> bool:
    return bool(values.min() < low or values.max() > high)


def _near_field_notes(
    settings: Settings, link: str, nearest: float, radius: float
) -> Iterator[str]:
    wavelength = places.wavelength(settings.channel) or 0
    if nearest >= _NEAR_SHARE * 8 * radius**2 * wavelength:
        return
    factor = getattr(settings.channel, link).rician_factor
    if factor is not None and factor < _MOSTLY_SIGHT:
        yield (
            f"channel.{link} reaches well inside the near field, and its scattering gives every "
            "element the gain of the array's centre, which can create power. channel.wavefront "
            "shapes only a line of sight; raise rician_factor, or move the ends apart."
        )
    if factor != 0 and settings.channel.wavefront == "plane":
        yield (
            f"channel.{link} reaches well inside the near field, where a plane wave is wrong; "
            "set channel.wavefront = 'spherical'."
        )


def _facing_notes(element: str, surfaces: Panels, bs: Array, users: Array) -> Iterator[str]:
    corners = np.array([corner for box in users for corner in itertools.product(*box.T)])
    effect = "it does nothing; see irs.facing"
    if element == "isotropic":
        effect = (
            "'isotropic' elements still reflect, which overstates its gain; set irs.element = "
            "'aperture'"
        )
    for who, points in (("The BS is", bs), ("Some users may be", corners)):
        if (np.vecdot(points[:, None] - surfaces.centres, surfaces.normals) <= 0).any():
            yield f"{who} behind a surface or in its plane, where {effect}."


def _stale_statistics_notes(settings: Settings, arrays: Array, users: Array) -> Iterator[str]:
    way = (settings.users.speed or 0) * settings.blocks * settings.frame.coherence_time
    channel = settings.channel
    sighted = channel.direct.rician_factor or channel.irs_user.rician_factor
    sighted = sighted and settings.training.knows_sight_direction
    if way and way > (0.1 if sighted else 0.5) * _span(arrays, users)[0]:
        yield (
            f"Users move {way:.3g} m in a drop, far for their distance, while the BS keeps the "
            "statistics and directions of the drop's start. With fewer blocks they stay up to date."
        )
