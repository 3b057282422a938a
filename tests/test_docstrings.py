"""Every public function and class has an example in its docstring, and every example is right."""

import doctest
import inspect

import pytest
from gnuradio import ftnslp
from gnuradio.ftnslp.io.csi.reader import Csi
from gnuradio.ftnslp.precoding.stats import Stats


def public_objects(module):
    for name in getattr(module, "__all__", vars(module)):
        if not name.startswith("_"):
            value = getattr(module, name)
            yield from public_objects(value) if inspect.ismodule(value) else [value]


def with_members(value):
    yield value.__name__, value
    for name in vars(value) if inspect.isclass(value) else ():
        member = getattr(value, name)
        if not name.startswith("_") and (inspect.isroutine(member) or isinstance(member, property)):
            yield f"{value.__name__}.{name}", member


def examples(name, value):
    """They start from an empty namespace, so that a reader can paste them as they are."""
    return doctest.DocTestParser().get_doctest(value.__doc__ or "", {}, name, None, None)


PUBLIC = list(public_objects(ftnslp))
RETURNED = [Csi, Stats]  # users get these from public functions, and do not import them
DOCUMENTED = dict(pair for value in PUBLIC + RETURNED for pair in with_members(value))
WITH_EXAMPLES = [name for name, value in DOCUMENTED.items() if examples(name, value).examples]


def test_every_public_function_and_class_has_an_example():
    assert {ftnslp.Link, ftnslp.narrowband.precode, ftnslp.theory.min_alpha} <= set(PUBLIC)
    for value in PUBLIC:
        shown = [each.want for each in examples(value.__name__, value).examples]
        assert any(shown), f"{value.__name__} has no example that shows a result"


def test_every_public_method_and_property_has_a_docstring():
    assert [name for name, value in DOCUMENTED.items() if not inspect.getdoc(value)] == []


def test_every_parameter_of_a_public_function_is_described():
    for value in filter(inspect.isfunction, PUBLIC):
        described = {line.split(" : ")[0].lstrip("*") for line in inspect.getdoc(value).split("\n")}
        assert set(inspect.signature(value).parameters) <= described, value.__name__


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False)
    result = runner.run(examples(name, DOCUMENTED[name]), out=report.append)
    assert not result.failed, "".join(report)
