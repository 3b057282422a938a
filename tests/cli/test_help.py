"""Every command explains itself, and its examples are valid command lines."""

import argparse
import shlex

import pytest
from gnuradio.ftnslp import cli


def parser_of(name):
    actions = cli._parser([name])._actions
    (commands,) = (each for each in actions if isinstance(each, argparse._SubParsersAction))
    return commands.choices[name]


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_argument_has_a_help_text(name):
    parser = parser_of(name)
    assert [each.dest for each in parser._actions if len((each.help or "").split()) < 3] == []
    assert parser.description.count(". ") >= 1
    assert parser.epilog in parser.format_help()  # so no example is wrapped


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_the_examples_parse(name):
    _, *examples = parser_of(name).epilog.splitlines()
    assert examples
    for program, command, *arguments in map(shlex.split, examples):
        assert (program, command) == ("ftnslp", name)
        parser_of(name).parse_args(arguments)
