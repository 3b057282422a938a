"""A receiver's recent samples, and their DC offset."""

import numpy as np

from ..kernel import vector

CHUNK = 512  # samples
DC_CHUNKS = 96
SETTLING = 24 * CHUNK  # samples: the first estimate of the DC offset waits for this many


class History:
    """The samples from stream index `first` to `end`. What is not finite is taken as zero."""

    def __init__(self) -> None:
        self.first = self.end = 0
        self._store = np.empty(1 << 16, np.complex64)
        self._origin = 0  # the stream index of the store's start
        self._means: list[complex] = []
        self._chunks = 0  # that have a mean

    def append(self, samples: np.ndarray) -> None:
        """Add the next samples."""
        if self.end + len(samples) > self._origin + len(self._store):
            kept = self.between(self.first, self.end)
            if 2 * (len(kept) + len(samples)) > len(self._store):
                self._store = np.empty(3 * (len(kept) + len(samples)), np.complex64)
            self._store[: len(kept)], self._origin = kept, self.first
        self.end += len(samples)
        vector.copy_usable(samples, self.between(self.end - len(samples), self.end))
        means = vector.means(self.between(self._chunks * CHUNK, self.end), CHUNK).tolist()
        self._means.extend(means)
        self._chunks += len(means)

    def between(self, low: int, high: int) -> np.ndarray:
        """A view of those that are held, from index `low` ≥ `first` on."""
        return self._store[low - self._origin : min(high, self.end) - self._origin]

    def forget(self, before: int) -> None:
        """Let go of samples."""
        self.first = max(self.first, min(before, self._chunks * CHUNK))
        del self._means[: -(DC_CHUNKS + self._chunks - self.first // CHUNK)]

    def dc_offset(self, until: int) -> complex:
        """From the samples before `until`. A trimmed mean, so that no burst lingers in it."""
        stop = len(self._means) - max(0, self._chunks - max(until, SETTLING) // CHUNK)
        means = np.array(self._means[max(0, stop - DC_CHUNKS) : stop] or [0j])
        parts = np.sort(means.view(float).reshape(-1, 2), axis=0)
        return complex(*parts[len(parts) // 4 : len(parts) - len(parts) // 4].mean(axis=0))
