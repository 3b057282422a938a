"""The secret that both ends of a feedback link share."""

import os
from pathlib import Path

import zmq
from zmq.utils import z85

from .link_file import naming
from .text import check_version, number_or_word, read_toml, with_known_keys

VERSION = 1


def write_key(path: Path) -> None:
    """Make a key, in a new file that only its owner can read."""
    secret = z85.decode(zmq.curve_keypair()[1]).hex()
    try:
        file = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
    except FileExistsError:
        raise ValueError(f"{path} exists: remove it first if you mean to replace it") from None
    with os.fdopen(file, "w") as text:
        text.write(
            f'# A key of gr-ftnslp. Keep it secret.\nversion = {VERSION}\nsecret = "{secret}"\n'
        )


def read_key(path: str | os.PathLike[str]) -> tuple[bytes, bytes]:
    """The public and the secret key of ZeroMQ's CURVE, in Z85."""
    with naming(path) as file:
        try:
            table = with_known_keys(read_toml(file), ("version", "secret"))
            secret = bytes.fromhex(table["secret"])
        except (ValueError, KeyError, TypeError):  # whose messages might quote the secret
            table, secret = {}, b""
        check_version(number_or_word(table.get("version", VERSION)), VERSION)
        if len(secret) != 32:
            raise ValueError(
                "not a key file: create one with `ftnslp key`, and copy the complete file"
            )
    encoded = z85.encode(secret)
    return zmq.curve_public(encoded), encoded
