"""Slips that the field's habits invite."""

import numpy as np
import pytest
from helpers import QUICK, notes, run

import linksim
from linksim.scenario import keys
from linksim.scenario.guesses import answer_to


@pytest.mark.parametrize(
    ("key", "answer"),
    [
        ("users.antennas", "several antennas are not modelled"),
        ("ofdm.subcarriers", "set frame.subbands"),
        ("ofdm.cyclic_prefix", "cyclic prefix is not modelled"),
        ("uplink.power", "uplink data is not modelled"),
        ("frame.duplex", "FDD is not modelled"),
        ("beamforming.noma", "NOMA and rate splitting"),
        ("relay.position", "relays are not"),
        ("irs.mutual_coupling", "mutual coupling is not"),
        ("cells.cooperation", "cooperation between cells is not"),
        ("ris.elements", "did you mean irs.elements"),
        ("irs.couple", "did you mean irs.coupled"),
    ],
)
def test_a_guessed_key_is_told_what_is_modelled(key, answer):
    with pytest.raises(linksim.InputError, match=answer):
        linksim.Scenario({key: 2})


def test_no_real_key_is_taken_for_a_guess():
    assert not any(map(answer_to, keys.KEYS))


@pytest.mark.parametrize(("key", "number"), [("bs.power", 30), ("users.pilot_power", 23)])
def test_a_bare_power_that_reads_like_dbm_gets_a_note(key, number):
    for value in number, str(number):
        assert f"{key} is a bare number" in notes({key: value})
    for value in f"{number} W", f"{number} dBm", 0.2:
        assert run(QUICK | {key: value}).notes == []
        assert linksim.run(linksim.Scenario(QUICK | {key: value}).set({"seed": 2})).notes == []


@pytest.mark.parametrize(
    ("precoder", "noted"),
    [
        (np.linalg.pinv, True),
        (lambda h: h.conj().T, True),
        (lambda h: np.linalg.pinv(h.conj()), False),
        (lambda h: np.ones(h.T.shape) * np.exp(1j * np.arange(8))[:, None], False),
    ],
)
def test_a_conjugated_precoder_gets_a_note(precoder, noted):
    result = run(
        QUICK | {"beamforming.precoder": precoder, "drops": 20, "channel.direct.correlation": 0}
    )
    assert any("conjugate of your precoder" in note for note in result.notes) == noted


def test_phases_with_a_precoder_are_pointed_to_a_protocol():
    with pytest.raises(linksim.DropError, match=r"write a linksim\.Protocol"):
        run(QUICK | {"beamforming.method": lambda direct, cascaded: (np.ones(4), direct.T)})
