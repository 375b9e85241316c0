"""What all drops of a scenario share, worked out once."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from linksim.arrays import Array
from linksim.beamforming.precoder import MAX_MIN
from linksim.beamforming.problem import Options
from linksim.phy.training import pilot_sequences
from linksim.scenario import derived
from linksim.scenario.derived import Timing
from linksim.scenario.schema import Settings
from linksim.scenario.surfaces import surface_of
from linksim.surfaces.base import Surface
from linksim.timeline.air.downlink import DataPhase
from linksim.timeline.argument_checks import read_only
from linksim.timeline.bs.own_functions import precoder_of
from linksim.timeline.irs.stored_patterns import Playable, Schedule
from linksim.world.inputs import Inputs
from linksim.world.own_links import own_links
from linksim.world.pilot_power import mean_pilot_power


class CellSetup(NamedTuple):
    """`conjugates`, (symbols, K), are its users' pilots', and `correlator` takes them apart."""

    number: int
    new_protocol: Callable[[], Playable]
    schedule: Schedule
    conjugates: Array
    correlator: Array


class Setup:
    """`new_protocol` makes an instance of the scenario's protocol, for a surface and a cell."""

    def __init__(
        self, settings: Settings, inputs: Inputs, new_protocol: Callable[[Surface, int], Playable]
    ) -> None:
        beamforming = settings.beamforming
        self.settings = settings
        self.own_protocol = not isinstance(settings.protocol.name, str)
        self.scheduled, self.has_slots = derived.is_scheduled(settings), derived.has_slots(settings)
        self.counts_energy = derived.counts_energy(settings)
        self.timing = timing = Timing.of(settings)
        self.own_links = own_links(settings, inputs)
        self.rows = bool(self.own_links) and settings.channel.files.convention != "column"
        heard = partial(mean_pilot_power, settings, self.own_links)
        self.surface = surface = surface_of(settings.irs).hearing(heard)
        self.surface_groups = derived.surface_groups(settings)
        self.resting_reflection = read_only(surface.at_phases(np.zeros(surface.phases)))
        self.weights = derived.weights(settings)
        steering = (
            MAX_MIN if self.weights is None or beamforming.objective == "max-min" else self.weights
        )
        self.options = Options(
            beamforming.solver,
            beamforming.tolerance,
            beamforming.max_iterations,
            beamforming.discrete_search,
            surface.response,
            steering,
            precoder_of(beamforming.precoder, steering, self.rows),
        )
        self.data_phase = DataPhase.of(settings, timing)
        self.measured_delays = inputs.delays
        energy, sets = derived.pilot_energy(settings), derived.pilot_sets(settings)
        users, self.cells = settings.users.count, list[CellSetup]()
        pilots = np.split(
            pilot_sequences(sets * users, derived.pilot_symbols(settings), energy), sets
        )
        for cell in range(derived.cells(settings)):
            make, own = partial(new_protocol, surface, cell), pilots[cell % sets]
            schedule = Schedule(make(), settings, timing, surface, cell)
            self.cells.append(CellSetup(cell, make, schedule, own.conj().T, own / energy))
