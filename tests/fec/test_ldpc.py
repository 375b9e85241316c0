"""The code by itself, against the standard's definitions."""

import binascii

import numpy as np
import pytest
from helpers import ROOT, SIGMAS, assert_mean
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp

from linksim.fec.crc import CRC16, CRC24A, CRC24B
from linksim.fec.ldpc import LIFTINGS, Ldpc
from linksim.fec.mcs import MCS
from linksim.fec.transport import Transport, largest_within
from linksim.phy import code_model, qam

TABLE = np.loadtxt(ROOT / "linksim/fec/base_graphs.csv", int, delimiter=",", skiprows=1)
RNG = np.random.default_rng


def random_bits(rng, *shape):
    return rng.integers(2, size=shape, dtype=np.uint8)


def through_noise(coded, snr_db, rng):
    gain, cells = np.array([[10 ** (snr_db / 20) * 1j]]), np.zeros(coded.shape[1], np.int64)
    return qam.receive(gain, 0, cells, qam.modulate(coded)[None], len(coded), rng)


@pytest.mark.parametrize(("graph", "columns", "edges"), [(1, 22, 316), (2, 10, 197)])
def test_every_lifting_meets_its_parity_checks_and_decodes(graph, columns, edges):
    table, rng = TABLE[TABLE[:, 0] == graph], RNG(graph)
    assert (len(table), len(LIFTINGS)) == (edges, 51)
    for lifting, shift_set in LIFTINGS.items():
        code = Ldpc(graph, lifting, columns * lifting - 3)
        word = code.encode(bits := random_bits(rng, code.size))
        checks = np.zeros((table[-1, 1] + 1, lifting), np.uint8)
        for _, row, column, *shifts in table:
            checks[row] ^= np.roll(word.reshape(-1, lifting)[column], -shifts[shift_set])
        assert not checks.any()
        assert (word[: code.size] == bits).all()
        llrs = np.where(np.arange(code.length) < 2 * lifting, 0, 1e4 - 2e4 * word)
        assert (code.decode(llrs, stops_early=False) == bits).all()


def test_crcs_give_their_published_check_values():
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))
    expected = {CRC16: binascii.crc_hqx(b"123456789", 0), CRC24A: 0xCDE703, CRC24B: 0x23EF52}
    for crc, value in expected.items():
        checked = crc.attach(bits)
        assert int("".join(map(str, checked[72:])), 2) == value
        assert (crc.strip(checked) == bits).all()
        assert crc.strip(checked ^ (np.arange(len(checked)) == 5)) is None


@pytest.mark.parametrize(
    ("payload", "rate", "graph", "blocks", "lifting", "size"),
    [
        (24, 0.5, 2, 1, 7, 40), (292, 0.9, 2, 1, 40, 308), (293, 0.9, 1, 1, 15, 309),
        (600, 0.5, 2, 1, 72, 616), (3824, 0.67, 2, 1, 384, 3840), (3825, 0.5, 1, 1, 176, 3849),
        (3825, 0.25, 2, 2, 208, 3897), (8424, 0.5, 1, 1, 384, 8448), (8425, 0.5, 1, 2, 208, 8497),
    ],
)  # fmt: skip
def test_segmentation_at_the_standard_s_edges(payload, rate, graph, blocks, lifting, size):
    found = Transport(payload, rate)
    assert (found.graph, found.blocks, found.codes[0].lifting) == (graph, blocks, lifting)
    assert found.size == sum(code.size for code in found.codes) == size
    assert largest_within(size, rate) == found


def test_rate_matching_skips_fillers_and_goes_round():
    code = Ldpc(2, 7, 40)
    assert code.places(0, 28).tolist() == [*range(14, 40), 70, 71]
    assert [code.places(version, 1)[0] for version in (1, 2, 3)] == [105, 189, 315]
    assert code.places(3, 51)[-3:].tolist() == [363, 14, 15]
    assert np.bincount(code.places(0, 640))[[13, 14, 50, 363]].tolist() == [0, 2, 0, 2]


@settings(max_examples=30)
@given(st.sampled_from(MCS), st.integers(200, 20_000), st.integers(0, 99))
def test_any_codeword_comes_through_a_clean_channel_and_none_through_silence(mcs, symbols, seed):
    transport, rng = mcs.transport(symbols), RNG(seed)
    assert 0 <= int(symbols * mcs.rate) - transport.size <= 48
    words = transport.encode(payload := random_bits(rng, transport.payload))
    buffers = transport.new_buffers()
    assert transport.decode(buffers) is None
    for attempt in range(5):
        coded = transport.select(words, attempt, (mcs.order, symbols // (1 + attempt)))
        transport.combine(buffers, attempt, through_noise(coded, 30, rng))
        assert (transport.decode(buffers) == payload).all()


@pytest.mark.parametrize(
    ("order", "size", "length", "snr_db"),
    [(2, 256, 512, 1.62), (2, 1024, 3072, -1.04), (4, 2000, 4000, 6.44), (6, 384, 516, 15.83)],
)
def test_a_tenth_fail_within_0_3_db_of_sionna_s_snr(order, size, length, snr_db):
    transport, rng, count = Transport(size - 16, size / length), RNG(0), 500

    def bler(snr_db):
        words, failed = transport.encode(random_bits(rng, transport.payload)), 0
        for _ in range(count):
            buffers, coded = (
                transport.new_buffers(),
                transport.select(words, 0, (order, length // order)),
            )
            transport.combine(buffers, 0, through_noise(coded, snr_db, rng))
            failed += transport.decode(buffers) is None
        return failed / count

    assert bler(snr_db + 0.3) < 0.1 < bler(snr_db - 0.3) + SIGMAS * (0.09 / count) ** 0.5


@pytest.mark.parametrize("order", [2, 4, 6])
def test_soft_bits_are_those_of_the_whole_constellation(order):
    labels = (np.arange(1 << order) >> np.arange(order)[:, None] & 1).astype(np.uint8)
    points, gains = qam.modulate(labels), np.array([[0.5, 2 - 1j], [1j, 3]])
    assert np.mean(abs(points) ** 2) == pytest.approx(1)
    symbols, cells = np.array([points[::-1], points]), np.arange(len(points)) % 2
    noise = RNG(1).standard_normal((len(cells), 2)) @ [1, 1j] / 2**0.5
    heard, (other, own) = (gains[cells] * symbols.T).sum(1) + noise, gains[cells].T
    logs = -(abs(heard - own * points[:, None]) ** 2) / (1 + abs(other) ** 2)
    expected = [logsumexp(logs[bit == 0], 0) - logsumexp(logs[bit == 1], 0) for bit in labels]
    np.testing.assert_allclose(
        qam.receive(gains, 1, cells, symbols, order, RNG(1)), expected, 1e-5, 1e-6
    )


@pytest.mark.parametrize(("order", "snr_db"), [(2, -3), (4, 8), (6, 5), (6, 18)])
def test_the_model_s_information_is_that_of_the_soft_bits(order, snr_db):
    coded = random_bits(RNG(0), order, 50_000)
    nats = (
        np.log(2) - np.logaddexp(0, (2.0 * coded - 1) * through_noise(coded, snr_db, RNG(1)))
    ).sum(0)
    ((mean, variance),) = code_model.bit_interleaved(order, np.array([10 ** (snr_db / 10)]))
    assert_mean(nats, mean)
    assert_mean((nats - mean) ** 2, variance)
