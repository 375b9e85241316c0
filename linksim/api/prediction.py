"""The estimators' closed-form errors, to hold the timeline's measurements against."""

import warnings
from collections.abc import Iterator

import numpy as np

from linksim.arrays import Array
from linksim.errors import InputError, LinksimWarning
from linksim.phy.estimator_table import ESTIMATORS, kind_of
from linksim.phy.estimators import normalised_errors
from linksim.phy.training import Training
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.own_channels import origin
from linksim.scenario.protocols import needs_of
from linksim.scenario.rules.memory import require_memory
from linksim.scenario.scenario import Scenario, require_scenario
from linksim.scenario.surfaces import has_faults, kind_of_surface
from linksim.study.running.batch import one_blas_thread
from linksim.timeline.bs.estimators import sounding
from linksim.timeline.bs.knowledge import Foreknowledge
from linksim.world.build import World, build_world
from linksim.world.cells import Neighbourhood
from linksim.world.inputs import Inputs
from linksim.world.own_links import OwnLinks, own_links
from linksim.world.streams import Streams


def predict_nmse(scenario: Scenario) -> dict[str, float | None]:
    """The closed-form `nmse_direct` and `nmse_cascaded`, averaged over the scenario's drops.

    It assumes that the RIS applies the intended training patterns, and that the channel is constant
    during training and has the statistics that the estimator expects. Where an assumption fails,
    it gives a LinksimWarning.
    """
    name = require_scenario(scenario).training.estimator
    if not isinstance(name, str):
        raise InputError(f"training.estimator = {name} has no closed form; measure it with run")
    if not needs_of(scenario.protocol.name).standard_training:
        raise InputError(
            f"protocol.name = {scenario.protocol.name} chooses its own patterns and estimator, "
            "so there is no closed form; measure it with run"
        )
    if kind_of_surface(scenario.irs) == "active":
        raise InputError("irs.kind = 'active' has no closed form; measure it with run")
    if scenario.cells.offsets and name != "perfect":
        _require_closed_form_among_cells(scenario)
    if broken := list(_broken_assumptions(scenario)):
        message = f"the closed form does not hold, since {'; '.join(broken)}. Measure it with run"
        warnings.warn(message, LinksimWarning, stacklevel=2)
    require_memory(scenario)
    totals, counts = np.zeros(2), np.zeros(2)
    with one_blas_thread():
        stored = own_links(scenario, Inputs.read(scenario))
        for drop in range(scenario.drops):
            for cell, world in enumerate(_worlds(scenario, stored, Streams(scenario.seed, drop))):
                errors = _expected_errors(scenario, world, derived.training(scenario, cell=cell))
                ratios = np.array(list(map(normalised_errors, errors, world.powers(0))))
                totals += np.nansum(ratios, axis=1)
                counts += np.isfinite(ratios).sum(1)
    return {
        metric: float(total / count) if count else None
        for metric, total, count in zip(
            ("nmse_direct", "nmse_cascaded"), totals, counts, strict=True
        )
    }


def _worlds(scenario: Scenario, stored: OwnLinks | None, streams: Streams) -> list[World]:
    if scenario.cells.offsets:
        return Neighbourhood(scenario, streams).worlds()
    return [build_world(scenario, stored, streams)]


def _expected_errors(scenario: Scenario, world: World, training: Training) -> tuple[Array, Array]:
    powers, noise = world.powers(0), derived.observation_noise(scenario)
    errors = 0 * powers[0], 0 * powers[1]
    if build := ESTIMATORS[str(scenario.training.estimator)].build:
        known = Foreknowledge.of(world, noise)
        for users, seen in world.wiring.as_columns_see(training):
            direct, columns = build(sounding(scenario, known, seen)).expected_errors()
            errors[0][users] = direct[users]
            errors[1][users] = world.wiring.spread(columns)[users]
    return errors


def _require_closed_form_among_cells(scenario: Scenario) -> None:
    irs, plain = scenario.irs, scenario.training.estimator == "ls"
    if irs.elements:
        plain = plain and irs.kind == "passive" and irs.group_size == 1
        plain = plain and (derived.pattern_sets(scenario) == 1 or derived.has_plain_dft(scenario))
    if not plain and (irs.elements or scenario.frame.subbands):
        raise InputError(
            "among several cells there is a closed form only for 'ls' on plain passive elements, "
            "and for a flat band with no surface; measure it with run"
        )


def _broken_assumptions(scenario: Scenario) -> Iterator[str]:
    timing, channel = Timing.of(scenario), scenario.channel
    if not timing.subphases:
        return
    if channel.doppler:
        yield f"the channel varies during training (channel.doppler = {channel.doppler:g} Hz)"
    if channel.direct.blocked_time:
        yield "the BS does not know when a direct link is blocked"
    if scenario.irs.elements and timing.switch > timing.guard:
        yield "pilots see the previous pattern (irs.switch_time exceeds training.guard)"
    if has_faults(scenario.irs):
        yield "the BS does not know of irs.phase_noise and irs.stuck_share"
    sighted = channel.direct.rician_factor or channel.irs_user.rician_factor
    uses_prior = kind_of(scenario.training.estimator).uses_prior
    if sighted and uses_prior and not scenario.training.knows_sight_direction:
        yield "the estimator treats a line of sight as isotropic scattering"
    if origin(scenario) and uses_prior:
        yield "your own channels need not have the statistics that the estimator expects"
