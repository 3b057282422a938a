"""Running several `ftnslp` commands side by side in a rehearsal, and collecting their summaries."""

import json
import signal
import subprocess
import sys
import tempfile
import threading
import time
from typing import Any

from ..radios.rehearsal import Rehearsal
from .companion import companion_environment

FTNSLP = [sys.executable, "-c", "import sys, gnuradio.ftnslp.cli as c; sys.exit(c.main())"]
STOP_TIMEOUT = 15.0  # seconds


class Member:
    """One command. Its log goes to ours, under its `name`."""

    def __init__(self, stage: Rehearsal, name: str, arguments: list[str]) -> None:
        self.name, self.error = name, ""
        self.summary: dict[str, Any] | None = None
        self._output = tempfile.TemporaryFile(dir=stage.folder)  # noqa: SIM115 (`finish` closes it)
        self._process = stage.start(
            [*FTNSLP, *arguments],
            env=companion_environment(),
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=subprocess.PIPE,
            start_new_session=True,  # so that Ctrl-C reaches it once, from `interrupt`
        )
        self._relay = threading.Thread(target=self._relay_log, daemon=True)
        self._relay.start()

    @property
    def status(self) -> int | None:
        """Its exit status, once it has ended."""
        return self._process.poll()

    def interrupt(self) -> None:
        """Ask it to stop and report."""
        self._process.send_signal(signal.SIGINT)

    def finish(self) -> None:
        """Wait for it to end, and read its summary."""
        try:
            self._process.wait(STOP_TIMEOUT)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._relay.join()
        with self._output as output:
            output.seek(0)
            try:
                self.summary = json.load(output)
            except ValueError:
                self.summary = None

    def _relay_log(self) -> None:
        for line in filter(None, map(str.strip, self._process.stderr or ())):
            if line.startswith("error: "):
                self.error = line.removeprefix("error: ")
            sys.stderr.write(f"{self.name}: {line}\n")


def await_end(sender: Member, receivers: list[Member], grace: float) -> None:
    """Return when all have ended, or `grace` seconds after one side has, or when one fails."""
    deadline = float("inf")
    while time.monotonic() < deadline:
        sent, received = sender.status, [each.status for each in receivers]
        if any(received) or (sent is not None and None not in received):
            return
        if sent is not None or (received and None not in received):
            deadline = min(deadline, time.monotonic() + (min(grace, 1) if sent else grace))
        time.sleep(0.05)
