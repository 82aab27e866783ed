"""What an editor, a type checker and `help` show of the public names."""

import ast
import doctest
import inspect
import re
import subprocess
import sys
from functools import cached_property
from pathlib import Path

import pytest
import sympy as sp

import symmakeham as sm

ROOT = Path(__file__).parents[1]
PUBLIC = {name: getattr(sm, name) for name in sm.__all__}
CLASSES = {
    name: each
    for name, each in PUBLIC.items()
    if inspect.isclass(each) and not issubclass(each, (Exception, sp.Basic))
}


def members(kind):
    """The methods and properties that complete after a dot."""
    for name in dir(kind):
        member = inspect.getattr_static(kind, name)
        if not name.startswith("_") and isinstance(member, (property, cached_property)):
            yield name, member.fget if isinstance(member, property) else member.func
        elif not name.startswith("_") and inspect.isroutine(getattr(kind, name)):
            yield name, getattr(kind, name)


CALLS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
CALLS |= {name: kind.__init__ for name, kind in CLASSES.items()}
METHODS = {f"{name}.{own}": x for name, kind in CLASSES.items() for own, x in members(kind)}


def test_type_checkers_are_shown_the_names_that_programs_get():
    tree = ast.parse(Path(sm.__file__).read_text(encoding="utf-8"))
    imports = (node for node in ast.walk(tree) if isinstance(node, ast.ImportFrom))
    shown = {
        each.name: getattr(sys.modules[node.module], each.name)
        for node in imports
        for each in node.names
        if node.module.startswith("symmakeham.")
    }
    assert shown == PUBLIC


def test_no_public_parameter_or_result_is_any():
    vague = [
        f"{name}: {parameter}"
        for name, call in (CALLS | METHODS).items()
        for parameter, kind in getattr(call, "__annotations__", {}).items()
        if re.fullmatch(r"(typing\.)?Any", str(kind))
    ]
    assert not vague


@pytest.mark.parametrize("name", sorted(set(PUBLIC) - {"Error"}))
def test_a_public_name_has_an_example_of_its_own(name):
    examples = doctest.DocTestParser().get_examples(PUBLIC[name].__doc__)
    assert any(re.search(rf"\b{name}\b", each.source + each.want) for each in examples) or (
        name in CLASSES and any(each.want for each in examples)
    )


def test_a_function_describes_each_of_its_parameters():
    missing = [
        f"{name}: {parameter}"
        for name, call in PUBLIC.items()
        if inspect.isfunction(call)
        for parameter in inspect.signature(call).parameters
        if not re.search(rf"\b{parameter}\b", call.__doc__.partition(">>>")[0])
    ]
    assert not missing


def test_what_completes_is_described():
    assert not [name for name, call in METHODS.items() if not inspect.getdoc(call)]


def test_internal_members_are_callable_but_not_listed():
    formula = sm.present_value(sm.CashFlow(1))
    assert formula.as_formula() is formula
    assert {"expr", "diff"} <= set(dir(formula)) & set(dir(sm.Formula))
    assert not {"as_formula", "closed", "plan"} & {*dir(formula), *dir(sm.Formula)}


def test_mypy_finds_a_users_slips(tmp_path):
    lines = [
        "import symmakeham as sm",
        'sm.duration(sm.Loan.bullet(0.05, "n"), sm.Rate.nominal("j", 2)).compile("numba")',
        "sm.presnt_value(1)",
        "sm.present_value(sm.CashFlow(1), nonsense=4)",
        "sm.present_value(1)",
        'sm.makeham(sm.Loan.bullet(), form="actuary")',
        "sm.CashFlow([1, 2])",
        "sm.present_value(sm.CashFlow(1)).compile().sorce",
    ]
    (tmp_path / "use.py").write_text("\n".join(lines))
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "use.py"]
    report = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert set(re.findall(r"use\.py:(\d+): error", report)) == {"3", "4", "5", "6", "7", "8"}
