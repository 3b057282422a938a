"""The two ways in which a receiver runs the `receive` of a user's class."""

from collections.abc import Sequence

import numpy as np

from ...model.arrays import Complexes
from ...model.link import Link
from ..scheme import Decisions
from .user_class import UserClass


class PairedReceive:
    """In a simulation: each run of blocks goes to the instance that precoded it."""

    def __init__(self, link: Link, decisions: Decisions) -> None:
        self._size, self._decisions = link.subcarriers, decisions
        self._held = np.empty((link.users, 0), np.complex64)

    def __call__(self, symbols: Complexes) -> Complexes:
        """Take (K, n) symbols, and return those of the runs that they complete."""
        held = np.concatenate([self._held, symbols], axis=1)
        pieces, users = [held[:, :0]], len(held)
        while self._decisions and held.shape[1] >= self._decisions[0][0] * self._size:
            count, receive = self._decisions.popleft()
            run, held = np.split(held, [count * self._size], axis=1)
            blocks = receive(run.reshape(users, count, self._size).swapaxes(0, 1))
            pieces.append(blocks.swapaxes(0, 1).reshape(users, -1))
        self._held = held
        return np.concatenate(pieces, axis=1)


class LoneReceive:
    """At a real receiver, which knows neither the channel nor the other users' symbols."""

    def __init__(self, user_class: UserClass, link: Link, users: Sequence[int]) -> None:
        self._user_class, self._link, self._users = user_class, link, list(users)
        self._instance = user_class.make_for_matrix(
            link, np.eye(link.users, link.antennas, dtype=complex)
        )

    def __call__(self, symbols: Complexes) -> Complexes:
        """The `users`' symbols (k, n), as they are to be decided. Zeros fill the blocks up."""
        link, count = self._link, symbols.shape[1]
        if not count:
            return symbols
        streams = np.zeros((link.users, count + -count % link.subcarriers), complex)
        streams[self._users, :count] = symbols
        blocks = streams.reshape(link.users, -1, link.subcarriers).swapaxes(0, 1)
        decided = self._user_class.receive(self._instance, blocks).swapaxes(0, 1)
        return decided.reshape(link.users, -1)[self._users, :count].astype(symbols.dtype)
