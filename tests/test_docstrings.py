"""The examples in the API reference run, and the reference covers the public names."""

import doctest
import importlib
import pkgutil
import re

import pytest

import learning_effort as le

MODULES = [
    module
    for info in pkgutil.walk_packages(le.__path__, "learning_effort.")
    if not info.name.endswith("__main__")
    for module in [importlib.import_module(info.name)]
    if any(test.examples for test in doctest.DocTestFinder().find(module))
]


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_examples(module):
    failed, attempted = doctest.testmod(module)
    assert attempted and not failed


def test_the_reference_lists_every_public_name(root):
    page = (root / "book" / "api.md").read_text(encoding="utf-8")
    assert set(re.findall(r":: learning_effort\.(\w+)$", page, re.M)) == set(le.__all__)
    assert all(getattr(le, name).__doc__ for name in le.__all__)


def test_the_readme_example_runs(root, capsys):
    readme = (root / "README.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", readme, re.S)
    exec(example, {})
    assert f"# {capsys.readouterr().out.strip()}" in example
