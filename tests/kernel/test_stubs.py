"""The .pyi files describe the kernels that are built."""

import ast
import re
from pathlib import Path

import pytest
from gnuradio.ftnslp import kernel


def check(nodes, owner):
    described = {}
    for node in nodes:
        if isinstance(node, ast.AnnAssign):
            described[node.target.id] = None
        elif isinstance(node, ast.ClassDef | ast.FunctionDef):
            described[node.name] = node
    assert set(described) - {"__init__"} == {name for name in vars(owner) if name[0] != "_"}
    for name, node in described.items():
        built = getattr(owner, name)
        if isinstance(node, ast.ClassDef):
            check(node.body, built)
        elif node and not isinstance(built, property):
            signature = next(line for line in built.__doc__.splitlines() if "->" in line)
            assert re.findall(r"(\w+): ", signature) == [each.arg for each in node.args.args], name


@pytest.mark.parametrize("name", kernel.__all__)
def test_names_and_arguments(name):
    stub = Path(kernel.__file__).with_name(f"{name}.pyi")
    check(ast.parse(stub.read_text()).body, getattr(kernel, name))
