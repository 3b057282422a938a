"""The draws that are done, kept on disk so that a study resumes after a kill."""

import fcntl
import json
from pathlib import Path
from typing import Any

from ...io.atomic import to_json, write_json
from ...io.link_file import link_table, naming
from ...io.text import check_version
from ...model.link import Link
from ...waveform.peaks import LEVELS_DB
from .counting import SIGNATURE_VALUES
from .scenario import Scenario

VERSION = 1
FIELDS = {"errors", "symbols", "power", "guard", "delay", "lookahead", "order", "softened"}
# Older draws lack these, and so do those that could not measure them.
OPTIONAL = {
    "bit_errors",
    "bits",
    "packets",
    "packet_errors",
    "code_rate",
    "measured_papr_db",
    "aclr_db",
}


class Journal:
    """`study.json` holds what the results depend on, and `draws.jsonl` a line for each draw."""

    def __init__(self, folder: Path, identity: dict[str, Any]) -> None:
        self.folder = folder
        folder.mkdir(parents=True, exist_ok=True)
        self._file = (folder / "draws.jsonl").open("a+b")
        try:
            try:
                fcntl.lockf(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError:
                raise ValueError(f"another sweep is running in {folder}") from None
            self._file.seek(0)
            lines = self._file.read().split(b"\n")
            stored = _read_record(folder / "study.json") if len(lines) > 1 else None
            with naming(folder / "draws.jsonl"):
                self.draws = dict(map(_parsed, enumerate(lines[:-1], 1)))
            self._check(stored, json.loads(to_json(identity)))
            self._file.truncate(self._file.tell() - len(lines[-1]))  # a kill may have torn it
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, point: int, draw: int, result: dict[str, Any]) -> None:
        """Keep one draw's result."""
        self.draws[point, draw] = result
        self._file.write(json.dumps({"point": point, "draw": draw, **result}).encode() + b"\n")
        self._file.flush()

    def _check(self, stored: dict[str, Any] | None, identity: dict[str, Any]) -> None:
        begun = {point for point, _ in self.draws}
        if stored is not None and (difference := _difference(stored, identity, begun)):
            raise ValueError(
                f"{self.folder} holds results from other settings ({difference}): "
                "give another --out, or remove that folder"
            )
        write_json(self.folder / "study.json", {"version": VERSION, **identity})


def _read_record(path: Path) -> dict[str, Any]:
    with naming(path):
        stored = json.loads(path.read_text(encoding="utf-8"))
        if not isinstance(stored, dict):
            raise ValueError("this file is not the record of a study: give another --out")
        check_version(stored.pop("version", None), VERSION)
    return stored


def stored_points(folder: Path) -> list[dict[str, Any]]:
    """The settings of the points whose results are in `folder`. `Journal` reports any damage."""
    try:
        if not (folder / "draws.jsonl").stat().st_size:
            return []
        return list(map(dict, json.loads((folder / "study.json").read_text("utf-8"))["points"]))
    except (OSError, ValueError, KeyError, TypeError):
        return []


def _parsed(numbered: tuple[int, bytes]) -> tuple[tuple[int, int], dict[str, Any]]:
    try:
        record = json.loads(numbered[1])
        draw = {key: record[key] + 0 for key in sorted(FIELDS | (OPTIONAL & set(record)))}
        if "exceeding" in record:
            shares = zip(record["exceeding"], LEVELS_DB, strict=True)
            draw["exceeding"] = [share + 0 for share, _ in shares]
        if "signature" in record:
            values = zip(record["signature"], range(1 + SIGNATURE_VALUES), strict=True)
            draw["signature"] = [value + 0 for value, _ in values]
        return (record["point"], record["draw"]), draw
    except (ValueError, KeyError, TypeError):
        raise ValueError(
            f"line {numbered[0]} is damaged: delete that line, and the study will simulate its "
            "result again"
        ) from None


def _difference(stored: dict[str, Any], wanted: dict[str, Any], begun: set[int]) -> str:
    """The first setting that differs. Only the points in `begun` have results to protect."""
    # A setting that did not exist when the results were stored was at its default.
    before = [link_table(Link()) | vars(Scenario()) | point for point in stored.get("points", [])]
    after = wanted["points"]
    if len(before) > len(after):  # a scheme added at the end leaves the others' draws as they are
        return f"{len(before)} points, not {len(after)}"
    points = [pair for i, pair in enumerate(zip(before, after, strict=False)) if i in begun]
    for old, new in [(stored, wanted), *points]:
        for key in sorted((old.keys() | new.keys()) - {"points"}):
            if old.get(key) != new.get(key):
                return f"{key} was {old.get(key)}, and is now {new.get(key)}"
    return ""
