"""Channels and designs, in files that MATLAB, NumPy and linksim itself can read."""

import os
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError, LinksimWarning, nearest_hint
from linksim.files.arrays import writing
from linksim.files.atomic import refuse_existing, write_text
from linksim.files.claim import CLAIM_NAME, claiming
from linksim.memory import require_room
from linksim.protocols.from_scenario import setup_of
from linksim.scenario import derived
from linksim.scenario.own_channels import origin
from linksim.scenario.own_code.plugins import Plugin
from linksim.scenario.places import has_heights
from linksim.scenario.rules.memory import drop_bytes
from linksim.scenario.scenario import Scenario, given_values, require_scenario
from linksim.scenario.schema import Settings
from linksim.scenario.surfaces import kept_amplitude
from linksim.scenario.text.template import toml_text
from linksim.study.running.batch import one_blas_thread
from linksim.timeline.drop import run_drop
from linksim.timeline.records.ledger import Outcome
from linksim.timeline.setup import Setup
from linksim.trace.writer import EventLog
from linksim.world.cells import Neighbourhood
from linksim.world.own_links import converted
from linksim.world.streams import Streams
from linksim.world.wide_layout import layout_of

_WRITERS = {"mat": writing.write_mat5, "mat73": writing.write_mat73, "npz": writing.write_npz}
_LINK_AXES = {"direct": "MKT", "bs_irs": "MNT", "irs_user": "NKT", "cascaded": "MNKT"}
_MAX_ENTRIES = 1 << 26


def export_channels(scenario: Scenario, out: str | os.PathLike[str], format: str = "mat") -> Path:
    """Write each drop's channels, design and rates to the folder `out`.

    `format` is "mat", "mat73", "npz" or "npy". Returns the path of a scenario file beside them,
    which reads the channels back and gives the same rates. Your own channels, and the designs on
    them, are written in your convention. Channel files cannot describe several cells, so the
    scenario file of a multi-cell export draws the same channels again from its seed.
    """
    _check(require_scenario(scenario), format)
    folder = Path(out)
    names = [*_LINK_AXES, "reflection", "precoder", "rate", "positions"]
    if not scenario.channel.files.cascaded.path:
        names.remove("cascaded")
    files = {name: f"{name}.npy" if format == "npy" else f"channels.{format[:3]}" for name in names}
    targets = [folder / file for file in ("scenario.toml", *files.values())]
    refuse_existing(*targets)
    with claiming(folder):
        refuse_existing(*targets)
        _export(scenario, folder, files, format)
    # Whoever comes later is refused for the files, so the claim need not stay.
    (folder / CLAIM_NAME).unlink(missing_ok=True)
    return folder / "scenario.toml"


def _export(scenario: Scenario, folder: Path, files: dict[str, str], format: str) -> None:
    arrays: dict[str, Array] = {}
    with one_blas_thread():
        setup = setup_of(scenario)
        for drop in range(scenario.drops):
            for name, array in _drop_arrays(setup, drop).items():
                if name not in arrays:
                    kind = float if name in ("rate", "positions") else complex
                    arrays[name] = np.empty((*array.shape, scenario.drops), kind)
                arrays[name][..., drop] = array
    arrays = {name: array for name, array in arrays.items() if array.size}
    if format == "npy":
        for name, array in arrays.items():
            writing.write_npy(folder / files[name], array)
    else:
        _WRITERS[format](folder / files["direct"], arrays)

    values = _readable_keys(scenario) | {"drops": scenario.drops}
    read_back = [link for link in _LINK_AXES if link in arrays and not scenario.cells.offsets]
    if read_back and not origin(scenario):
        # The seed gives the same positions again, and with them the BS's statistics.
        values["channel.files.statistics"] = "model"
    for link in read_back:
        axes = _LINK_AXES[link].replace("T", "FT" if scenario.frame.subbands else "T")
        entry = {"path": files[link], "variable": link, "axes": axes}
        values |= {f"channel.files.{link}.{name}": value for name, value in entry.items()}
    write_text(folder / "scenario.toml", toml_text(values))


def _readable_keys(scenario: Scenario) -> dict[str, object]:
    """Without the channels' old origin, and without what a file cannot hold."""
    old = (
        "channel.source",
        "channel.files.users",
        *(f"channel.files.{link}." for link in _LINK_AXES),
    )
    values = {
        name: value for name, value in given_values(scenario).items() if not name.startswith(old)
    }
    for name in [name for name, value in values.items() if isinstance(value, Plugin)]:
        message = (
            f"scenario.toml cannot hold {name} = {values.pop(name)}; set it again after loading"
        )
        warnings.warn(message, LinksimWarning, stacklevel=4)
    return values


def _check(scenario: Scenario, format: str) -> None:
    if format not in (*_WRITERS, "npy"):
        raise InputError(f"format = {format!r}: {nearest_hint(str(format), (*_WRITERS, 'npy'))}")
    if scenario.blocks > 1 or scenario.channel.doppler or scenario.users.speed is not None:
        raise InputError(
            "a file holds one realisation for each drop; set blocks = 1 and channel.doppler = 0, "
            "and leave out users.speed"
        )
    if scenario.protocol.name == "beam-sweep":
        raise InputError(
            "protocol.name = 'beam-sweep' makes no design to export; leave it out, and set it in "
            "the scenario that reads the channels back"
        )
    antennas, users = scenario.bs.antennas, scenario.users.count
    entries = scenario.drops * (derived.elements(scenario) + users) * (antennas + users)
    entries *= derived.subbands(scenario) * derived.cells(scenario) ** 2
    entries *= users if scenario.channel.files.cascaded.path else 1
    if entries > _MAX_ENTRIES:
        raise InputError(
            f"drops = {scenario.drops} makes {entries:,} entries, past the limit of "
            f"{_MAX_ENTRIES:,} for an export; give fewer"
        )
    require_room(48 * entries + drop_bytes(scenario), "the export", "give fewer drops")


def _drop_arrays(setup: Setup, drop: int) -> dict[str, Array]:
    settings = setup.settings
    outcomes: list[Outcome] = []
    run_drop(setup, Streams(settings.seed, drop), EventLog(), outcomes.append)
    each = [_outcome_arrays(setup, outcome) for outcome in outcomes]
    if len(each) == 1:
        return _links(setup, drop) | each[0]
    by_cell = {name: np.stack([arrays[name] for arrays in each], -1) for name in each[0]}
    return _links_between_cells(settings, drop) | by_cell


def _outcome_arrays(setup: Setup, outcome: Outcome) -> dict[str, Array]:
    settings, design = setup.settings, outcome.design
    entries, unfinished = setup.surface.count * setup.surface.one_by_one().size, complex(np.nan)
    kept = kept_amplitude(settings.irs)  # So that the links and the reflection give the rates.
    reflection = kept * design.reflection if design else np.full(setup.surface.size, unfinished)
    shape = *derived.band_shape(settings), settings.bs.antennas, settings.users.count
    precoder = design.precoder if design else np.full(shape, unfinished)
    return {
        "reflection": reflection.repeat(settings.irs.group_size)[:entries],
        "precoder": _subbands_last(precoder.conj() if setup.rows else precoder, settings),
        "rate": outcome.row["rate"],
    }


def _subbands_last(array: Array, settings: Settings) -> Array:
    return np.moveaxis(array, 0, -1) if settings.frame.subbands else array


def _links_between_cells(settings: Settings, drop: int) -> dict[str, Array]:
    """Each ends in the cells of its first axis and of its second."""
    around, start = Neighbourhood(settings, Streams(settings.seed, drop)), np.zeros(1)
    channels, cells = around.channels, range(derived.cells(settings))
    for each_cell in channels.cells:
        each_cell.own.next_block()
        each_cell.others.next_block()

    def to_users(link: Callable[[int, Array], Array]) -> Array:
        each = np.array([np.split(link(cell, start)[0], len(cells), axis=1) for cell in cells])
        return each.transpose(4, 3, 2, 0, 1)

    bs_irs = np.array([channels.bs_irs(cell) for cell in cells]) / kept_amplitude(settings.irs)
    links = {
        "direct": to_users(channels.direct),
        "bs_irs": bs_irs.transpose(2, 4, 1, 0, 3),
        "irs_user": to_users(channels.irs_user),
    }
    places = np.stack(
        [world.positions(0)[:, : 2 + has_heights(settings)] for world in around.worlds()], -1
    )
    band = slice(None) if settings.frame.subbands else 0
    return {name: link[:, :, band] for name, link in links.items()} | {"positions": places}


def _links(setup: Setup, drop: int) -> dict[str, Array]:
    """The same streams give the very channels that the drop saw."""
    settings = setup.settings
    streams = Streams(settings.seed, drop)
    if setup.own_links:
        own = setup.own_links(streams)
        held = {name: own.held.link(name, own.index) for name in own.held.links}
        links = converted(held, settings.channel.files.convention)
    else:
        layout = layout_of(settings, streams)
        direct, irs_user = layout.drawn_links()
        links = {"direct": direct.draw(), "bs_irs": layout.bs_irs, "irs_user": irs_user.draw()}
    arrays, users = {}, len(derived.band_shape(settings))
    for name, link in links.items():
        turned = link if name == "bs_irs" else np.moveaxis(link, users, -1)
        arrays[name] = _subbands_last(turned, settings)
    if not setup.own_links:
        arrays["positions"] = layout.users.start[:, : 2 + has_heights(settings)]
    return arrays
