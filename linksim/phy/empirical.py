"""Channel statistics taken from a set of realisations."""

from functools import cached_property

import numpy as np

from linksim.arrays import Array
from linksim.phy.correlation import Correlation
from linksim.phy.priors import LinkPrior
from linksim.phy.wideband.priors import Part, WideLinkPrior


class SampleMoments:
    """Second moments of samples shaped (T, repeats, links, size).

    Each realisation holds `repeats` samples, which are worth as much as `independent` ones.
    """

    def __init__(self, samples: Array, independent: int = 1) -> None:
        self._samples, self._independent = samples, independent
        self._total = self._summed(samples)

    @staticmethod
    def _summed(samples: Array) -> Array:
        count, repeats, links, size = samples.shape
        each = (samples[:, :, link].reshape(count * repeats, size) for link in range(links))
        return np.array([link.T.astype(complex) @ link.conj() / repeats for link in each])

    def prior_for(self, realisation: int) -> LinkPrior:
        """A zero-mean prior from every realisation but this one, which the BS must not know.

        Few samples give a singular matrix, so it is shrunk toward the identity with the weight
        size/(size + samples). A lone realisation thus gives away its power and nothing else.
        """
        count, _, links, size = self._samples.shape
        others = count - (realisation < count)
        moments = self._total / count
        if 0 < others < count:
            moments = (self._total - self._summed(self._samples[realisation][None])) / others
        gain = np.maximum(moments.trace(axis1=1, axis2=2).real / size, 0)
        shape = moments / np.where(gain > 0, gain, np.inf)[:, None, None]
        weight = size / (size + others * self._independent)
        matrix = (1 - weight) * shape + weight * np.eye(size)
        return LinkPrior(np.zeros((links, size)), gain, Correlation(matrix))


class LinkMoments:
    """Of a link's samples, (T, B, F, links, size): in space, and apart from that over the band."""

    def __init__(self, samples: Array) -> None:
        self._samples = samples
        self._in_space = SampleMoments(samples.reshape(len(samples), -1, *samples.shape[3:]))

    @cached_property
    def _over_the_band(self) -> SampleMoments:
        count, blocks, subbands, links, size = self._samples.shape
        turned = self._samples.transpose(0, 1, 4, 3, 2)
        return SampleMoments(turned.reshape(count, blocks * size, links, subbands), size)

    def flat_prior(self, left_out: int) -> LinkPrior:
        return self._in_space.prior_for(left_out)

    def wide_prior(self, left_out: int, subbands: int, amplitude: float = 1.0) -> WideLinkPrior:
        flat, across = self.flat_prior(left_out), self._over_the_band.prior_for(left_out)
        assert flat.correlation is not None and across.correlation is not None
        values, vectors = across.correlation.spectrum
        spectrum = vectors * np.sqrt(values)[:, None]
        shape = subbands, *flat.mean.shape
        part = Part(
            spectrum.repeat(subbands // spectrum.shape[1], axis=1),
            np.broadcast_to(amplitude * flat.deviations(), shape),
            flat.correlation.root,
        )
        return WideLinkPrior(np.zeros(shape, complex), (part,))
