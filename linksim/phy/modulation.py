"""Gray-mapped BPSK and square QAM with unit mean energy, and bits sent through a channel."""

import numpy as np

from linksim.arrays import Array, Rng, complex_normal, squared


class Modulation:
    """One or two axes, each a Gray-labelled PAM with `bits_per_axis` bits."""

    def __init__(self, axes: int, bits_per_axis: int) -> None:
        self.bits_per_symbol = axes * bits_per_axis
        self._axes, self._levels = axes, 1 << bits_per_axis
        index = np.arange(self._levels)
        self._half_step = np.sqrt(3 / (axes * (self._levels**2 - 1)))
        self._labels = (index ^ (index >> 1)).astype(np.uint8)
        self._amplitudes = np.empty(self._levels)
        self._amplitudes[self._labels] = (2 * index - self._levels + 1) * self._half_step

    def random_words(self, rng: Rng, *shape: int) -> Array:
        """Random bits, packed into one word for each symbol and axis: (*shape, axes)."""
        return rng.integers(self._levels, size=(*shape, self._axes), dtype=np.uint8)

    def modulate(self, words: Array) -> Array:
        amplitudes = self._amplitudes.take(words)
        return (amplitudes.view(np.complex128) if self._axes == 2 else amplitudes)[..., 0]

    def demodulate(self, symbols: Array) -> Array:
        """The words of the nearest constellation points."""
        parts = symbols[..., None].view(np.float64)[..., : self._axes]
        if self._levels == 2:
            signs: Array = parts > 0
            return signs.view(np.uint8)
        index = np.clip(parts / (2 * self._half_step) + self._levels / 2, 0, self._levels - 1)
        words: Array = self._labels.take(index.astype(np.intp))
        return words


MODULATIONS = {
    "bpsk": Modulation(1, 1),
    "qpsk": Modulation(2, 1),
    "16qam": Modulation(2, 2),
    "64qam": Modulation(2, 3),
}


def count_bit_errors(
    modulation: Modulation, gains: Array, assumed: Array, symbols: int, rng: Rng
) -> Array:
    """Send `symbols` random symbols to every user through each gain matrix; count the errors.

    gains[t, k, i] is stream i's gain at user k, over the noise's standard deviation. User k
    divides what it receives by assumed[t, k]. Returns (T, K).
    """
    steps, users, _ = gains.shape
    words = modulation.random_words(rng, steps, users, symbols)
    received = gains @ modulation.modulate(words) + complex_normal(rng, steps, users, symbols)
    received *= (1 / np.where(squared(assumed) > 0, assumed, 1))[..., None]
    errors: Array = np.bitwise_count(modulation.demodulate(received) ^ words).sum((2, 3), dtype=int)
    return errors
