"""The block reference, from the files that GNU Radio Companion reads."""

import re
from pathlib import Path
from typing import Any

import yaml

from .markdown import code, paragraphs, prose, sentence, table

DOCS = Path(__file__).resolve().parents[2]
Block = dict[str, Any]


def blocks() -> list[Block]:
    """Every block file's contents, by category and label. The Link block, a variable, is first."""
    paths = DOCS.parent.glob("grc/*.block.yml")
    found = [yaml.safe_load(path.read_text(encoding="utf-8")) for path in paths]
    return sorted(
        found, key=lambda each: (each["category"], "value" not in each, each["label"].lower())
    )


def index() -> str:
    """A table for each category, with the first sentence about each of its blocks."""
    rows: dict[str, list[list[str]]] = {}
    for block in blocks():
        summary = re.split(r"(?<=\.)\s", block["documentation"])[0]
        link = f"[{block['label']}](#{_target(block)})"
        rows.setdefault(_path(block), []).append([link, prose(summary)])
    return paragraphs(
        *(f"## {path}\n\n{table(['Block', 'Purpose'], each)}" for path, each in rows.items())
    )


def category(name: str) -> str:
    """A section for each block of that category."""
    found = [block for block in blocks() if block["category"] == name]
    if not found:
        raise ValueError(f"no file in grc/ has the category {name}")
    return paragraphs(*map(_section, found))


def _section(block: Block) -> str:
    parameters = [each for each in block.get("parameters", []) if each.get("hide") != "all"]
    texts, meanings = _sorted_paragraphs(block, {each["label"] for each in parameters})
    templates = block["templates"]
    made = re.search(r"ftnslp\.(\w+\.)?[A-Z]\w+", templates.get("make") or templates["var_make"])
    picture = f"images/blocks/{block['id']}.png"
    has_picture = (DOCS / picture).exists()
    return paragraphs(
        f"({_target(block)})=\n## {block['label']}",
        f"Block ID: {code(block['id'])}."
        + (f" Python class: {{py:class}}`{made[0]} <gnuradio.{made[0]}>`." if made else ""),
        texts[0],
        f"![A small flowgraph with the block {block['label']}](/{picture})" * has_picture,
        *texts[1:],
        table(
            ["Port", "Direction", "Type", "Number of ports"],
            (
                _port(port, side)
                for side in ("input", "output")
                for port in block.get(f"{side}s", [])
            ),
        ),
        table(
            ["Parameter", "Default", "Meaning"],
            (_parameter(each, meanings.get(each["label"], "")) for each in parameters),
        ),
    )


def _sorted_paragraphs(block: Block, labels: set[str]) -> tuple[list[str], dict[str, str]]:
    """The general paragraphs, and those that start with parameters' labels and a colon."""
    texts, meanings = [], {}
    for paragraph in block["documentation"].strip().split("\n\n"):
        start, _, rest = " ".join(paragraph.split()).partition(": ")
        first, *others = named = [start] if start in labels else re.split(", | and ", start)
        if set(named) <= labels - meanings.keys():
            meanings[first] = f"{prose(start)}: {prose(rest)}" if others else sentence(rest)
            meanings |= dict.fromkeys(others, f"See {prose(first)}.")
        else:
            texts.append(prose(paragraph))
    return texts, meanings


def _parameter(parameter: dict[str, Any], meaning: str) -> list[str]:
    options = [str(each) for each in parameter.get("options", [])]
    shown = dict(zip(options, map(str, parameter.get("option_labels", options)), strict=True))
    default = str(parameter.get("default", options[0] if options else ""))
    if shown:
        meaning += f" Choices: {'; '.join(map(prose, shown.values()))}."
    if tab := parameter.get("category"):
        meaning += f" Tab: {tab}."
    return [
        f"{prose(parameter['label'])}<br>{code(parameter['id'])}",
        prose(shown[default]) if default in shown else code(default) if default else "empty",
        meaning,
    ]


def _port(port: dict[str, Any], side: str) -> list[str]:
    kind = str(port.get("dtype", "message"))
    if chosen := re.fullmatch(r"\$\{ *(\w+)\..*\}", kind):
        kind = f"set by {code(chosen[1])}"
    number = _expression(port.get("multiplicity", 1))
    if "hide" in port:
        hidden = _expression(port["hide"])
        number += f", if `{hidden[5:]}" if hidden.startswith("`not ") else f", unless {hidden}"
    return [code(port.get("label", port.get("id"))), side, kind, number]


def _expression(value: object) -> str:
    found = re.fullmatch(r"\$\{(.*)\}", str(value))
    return code(found[1].strip()) if found else str(value)


def _path(block: Block) -> str:
    return block["category"].replace("[", "").replace("]", "").replace("/", " / ")


def _target(block: Block) -> str:
    return f"block-{block['id'].replace('_', '-')}"
