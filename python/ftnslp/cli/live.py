"""The line for each user that `tx` and `rx` show while they run."""

import math
import shutil
import sys
import time

from ..mac.state import UserState

TERMINAL_SECONDS, LOG_SECONDS = 0.5, 5.0  # between updates


def line(before: UserState, now: UserState, seconds: float) -> str:
    """One user's figures for the `seconds` between two states."""
    size, came, lost = (max(new - old, 0) for old, new in zip(before[1:4], now[1:4], strict=True))
    evm = f"{now.evm:.1%}" if math.isfinite(now.evm) else "?"
    age = f"{1e3 * now.csi_age:.0f} ms" if math.isfinite(now.csi_age) else "?"
    level = f", {now.level_db:.0f} dBFS" if math.isfinite(now.level_db) else ""
    return (
        f"user {now.user}: {8e-6 * size / seconds:.2f} Mbit/s, loss {lost / (came + lost or 1):.1%}"
        f", EVM {evm}, {now.mcs}, CSI age {age}, {now.delivered_bytes / 1e6:.2f} MB{level}"
    )


class LiveLines:
    """Status lines, rewritten in place on a terminal, and printed less often to a log."""

    def __init__(self, states: list[UserState]) -> None:
        self._terminal = sys.stderr.isatty()
        self._states, self._time = states, time.monotonic()

    def show(self, states: list[UserState]) -> None:
        """Update them, if that is due."""
        seconds = time.monotonic() - self._time
        if seconds < (TERMINAL_SECONDS if self._terminal else LOG_SECONDS):
            return
        lines = [line(old, new, seconds) for old, new in zip(self._states, states, strict=True)]
        self._states, self._time = states, self._time + seconds
        if self._terminal:  # the cursor goes back up, so that a warning takes their place
            columns, rows = shutil.get_terminal_size()
            lines = [f"{each[: columns - 1]}\x1b[K" for each in lines[: max(rows - 1, 1)]]
        back = f"\x1b[{len(lines)}A" * self._terminal
        print(*lines, sep="\n", end=f"\n{back}", file=sys.stderr, flush=True)

    def close(self) -> None:
        """Clear them away."""
        print("\x1b[J" * self._terminal, end="", file=sys.stderr, flush=True)
