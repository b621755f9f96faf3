"""Each public function describes its arguments, and its example is true."""

import doctest
import inspect
import re
import shutil
from pathlib import Path

import polars as pl
import pytest

import freshlot
from helpers import ROOT

FUNCTIONS = [name for name in freshlot.__all__ if inspect.isfunction(getattr(freshlot, name))]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_argument_is_described(name):
    function = getattr(freshlot, name)
    described = re.findall(r"(?m)^    (\w+): \S", function.__doc__)
    assert described == list(inspect.signature(function).parameters)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_the_example(name):
    shutil.copytree(ROOT / "examples" / "chain", ".", dirs_exist_ok=True)
    names = {"freshlot": freshlot, "pl": pl, "Path": Path}
    example = doctest.DocTestParser().get_doctest(
        getattr(freshlot, name).__doc__, names, name, None, 0
    )
    assert example.examples[-1].want
    assert doctest.DocTestRunner().run(example).failed == 0
