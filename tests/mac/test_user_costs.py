"""The kernel's estimate of what each user costs, against NumPy's inverse."""

import numpy as np
from gnuradio.ftnslp.channels.profiles import complex_normal
from gnuradio.ftnslp.kernel import mac as native
from hypothesis import given
from hypothesis import strategies as st

FREQUENCIES = [-0.4, 0, 0.13]


def costs(taps, errors):
    h = np.einsum(
        "knl,lf->fkn", taps, np.exp(-2j * np.pi * np.outer(range(taps.shape[2]), FREQUENCIES))
    )
    inverse = np.linalg.inv(h @ h.conj().swapaxes(1, 2) + np.diag(errors))
    return np.sqrt(np.einsum("fkk->fk", inverse).real).mean(axis=0) ** 2


@given(st.integers(1, 8), st.integers(0, 2), st.integers(1, 20), st.integers(0, 999))
def test_the_costs_as_users_are_dropped(users, spare, length, seed):
    rng = np.random.default_rng(seed)
    taps, errors = (
        complex_normal(rng, (users, users + spare, length)),
        rng.uniform(1e-4, 0.1, users),
    )
    channel = native.UserCosts(taps, errors, FREQUENCIES)
    while len(taps):
        np.testing.assert_allclose(channel.costs(), costs(taps, errors), rtol=1e-7)
        gone = rng.integers(len(taps))
        taps, errors = np.delete(taps, gone, axis=0), np.delete(errors, gone)
        np.testing.assert_allclose(channel.without(gone), costs(taps, errors), rtol=1e-7)
        channel.drop(gone)
