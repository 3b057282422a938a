"""The command reference, from the parsers that print `--help`."""

import argparse
import re
import statistics
from collections import defaultdict

from gnuradio.ftnslp import cli

from .markdown import code, paragraphs, prose, sentence, table

Rows = dict[str, str]  # how a flag is written, and what it means
OWN_GROUPS = "positional arguments", "options"


def reference() -> str:
    """A table of the commands, a section for each, and then the flags that they share."""
    parsers = {name: parser_of(name) for name in cli.COMMANDS}
    groups = {name: _groups(parser) for name, parser in parsers.items()}
    uses: dict[str, dict[str, Rows]] = defaultdict(dict)
    for name, own in groups.items():
        for title in own.keys() - OWN_GROUPS:
            uses[title][name] = own[title]
    titles = dict.fromkeys(title for own in groups.values() for title in own)
    shared = {title: _common(uses[title]) for title in titles if len(uses[title]) > 1}
    notes = {
        group.title: group.description for each in parsers.values() for group in each._action_groups
    }
    return paragraphs(
        prose(cli._parser([]).epilog or ""),
        table(
            ["Command", "Purpose"],
            ([_link_to(name), sentence(summary)] for name, summary in cli.COMMANDS.items()),
        ),
        *(_command(name, parsers[name], groups[name], shared) for name in parsers),
        "## Shared options",
        "Several commands take each of these groups. If an option has another meaning or default "
        "in one command, that command's section lists it again.",
        *(
            paragraphs(
                f"(options-{_slug(title)})=\n### {_heading(title)}",
                f"These options belong to {', '.join(map(_link_to, uses[title]))}.",
                _text(notes[title]),
                _flags(rows),
            )
            for title, rows in shared.items()
        ),
    )


def parser_of(name: str) -> argparse.ArgumentParser:
    """The parser of one subcommand."""
    actions = cli._parser([name])._actions
    (commands,) = (each for each in actions if isinstance(each, argparse._SubParsersAction))
    return commands.choices[name]


def _command(
    name: str, parser: argparse.ArgumentParser, groups: dict[str, Rows], shared: dict[str, Rows]
) -> str:
    own = {flag: text for title in OWN_GROUPS for flag, text in groups.get(title, {}).items()}
    others = {title: rows for title, rows in groups.items() if title not in (*OWN_GROUPS, *shared)}
    links = [f"[{_heading(title)}](#options-{_slug(title)})" for title in groups if title in shared]
    differing = {
        flag: text
        for title in groups
        if title in shared
        for flag, text in groups[title].items()
        if shared[title].get(flag) != text
    }
    return paragraphs(
        f"(command-{name})=\n## ftnslp {name}",
        f"```text\n{parser.format_usage().removeprefix('usage: ').strip()}\n```",
        _text(parser.description),
        _text(parser.epilog),
        _flags(own),
        *(f"**{_heading(title)}**\n\n{_flags(rows)}" for title, rows in others.items()),
        f"The command also takes these shared options: {', '.join(links)}." if links else "",
        "In this command, the following options differ from those tables." * bool(differing),
        _flags(differing),
    )


def _groups(parser: argparse.ArgumentParser) -> dict[str, Rows]:
    formatter = parser._get_formatter()
    groups: dict[str, Rows] = defaultdict(dict)
    for group in parser._action_groups:
        for action in group._group_actions:
            if action.dest == "help" or action.help == argparse.SUPPRESS:
                continue
            text = sentence(formatter._expand_help(action) if action.help else "")
            written = formatter._format_action_invocation(action)
            if choices := re.search(r"\{(.*)\}", written):  # too wide for the first column
                written = written.replace(choices[0], action.dest.split("_")[-1].upper())
                text += f" Choices: {', '.join(map(code, choices[1].split(',')))}."
            groups[group.title or ""][written] = text
    return groups


def _common(uses: dict[str, Rows]) -> Rows:
    """The flags that all of those commands have, each with its most frequent description."""
    first, *others = uses.values()
    return {
        flag: statistics.mode(rows[flag] for rows in uses.values())
        for flag in first
        if all(flag in rows for rows in others)
    }


def _text(text: str | None) -> str:
    """A description or an epilog. Its indented lines are commands."""
    parts = []
    for paragraph in (text or "").split("\n\n"):
        start, *lines = paragraph.split("\n  ")
        parts.append(prose(start[:1].upper() + start[1:]))
        parts.append("\n".join(["```sh", *lines, "```"]) if lines else "")
    return paragraphs(*parts)


def _flags(rows: Rows) -> str:
    return table(
        ["Argument", "Meaning"],
        ([" ".join(map(code, flag.split(", "))), text] for flag, text in rows.items()),
    )


def _heading(title: str) -> str:
    return sentence(title)[:-1]


def _slug(title: str) -> str:
    return re.sub(r"\W+", "-", title.lower()).strip("-")


def _link_to(name: str) -> str:
    return f"[`{name}`](#command-{name})"
