import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import symmakeham as sm
from symmakeham.cli import main
from tests.programs import require_program

ROOT = Path(__file__).parents[1]


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr[-2000:]
    return done.stdout


def test_derive_as_json(capsys):
    assert main(["derive", "-t^2", "--format", "json", "--at", "r=100%", "n=2"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["value"], found["verdict"]["status"]) == ("-1.5", "proved")
    assert found["verification"]["ok"]


@pytest.mark.parametrize(("form", "mark"), [("latex", r"\begin{align*}"), ("markdown", "$$")])
def test_derive_typeset(capsys, form, mark):
    assert main(["derive", "1", "--measure", "duration", "--format", form]) == 0
    assert mark in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["derive", "0,5*t"], "comma"),
        (["derive", "t", "--horizon", "2.5"], "horizon"),
        (["derive", "t", "--rate", "-100%"], "-100%"),
        (["derive", "t", "--at", "r=5%"], "missing"),
        (["derive", "2^t", "--horizon", "oo", "--rate", "5%"], "diverges"),
        (["check", "absent.md"], "absent.md"),
        (["compile", "t", "-o", "absent/folder/made.py"], "absent"),
    ],
)
def test_bad_input_exits_with_its_cause(capsys, words, cause):
    assert main(words) == 2
    assert cause in capsys.readouterr().err


def test_compile_writes_a_function_and_a_failure_keeps_the_old_one(tmp_path):
    path = str(tmp_path / "made.py")
    assert main(["compile", "t^2", "--name", "squares", "-o", path]) == 0
    assert main(["compile", "C(t)", "-o", path]) == 2
    assert runpy.run_path(path)["squares"](n=3, r=0) == pytest.approx(14)


def test_help_does_not_import_sympy():
    command = [sys.executable, "-X", "importtime", "-m", "symmakeham", "--help"]
    done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT)
    assert "derive" in done.stdout and "argparse" in done.stderr and "sympy" not in done.stderr


def test_a_terminal_that_is_not_utf8():
    environment = {**os.environ, "PYTHONIOENCODING": "ascii"}
    assert "proved" in run(
        sys.executable, "-m", "symmakeham", "derive", "é*t", env=environment, cwd=ROOT
    )


@pytest.mark.parametrize("form", ["latex", "markdown", "text"])
def test_redirected_output_is_utf8(form):
    command = [sys.executable, "-m", "symmakeham", "derive", "é*t", "--format", form]
    environment = {**os.environ, "PYTHONIOENCODING": "cp1252"}
    assert "é" in run(*command, env=environment, cwd=ROOT, encoding="utf-8")


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/fd")
@pytest.mark.parametrize("mode", ["a", "r+"])
def test_output_to_an_open_stream_keeps_what_is_around_it(tmp_path, mode):
    log, link = tmp_path / "log", tmp_path / "link"
    log.touch()
    with log.open(mode) as stream:
        print("before", file=stream, flush=True)
        link.symlink_to(f"/dev/fd/{stream.fileno()}")
        sm.Table(["a"], [[1]]).to_csv(link)
        command = [sys.executable, "-m", "symmakeham", "compile", "1", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=stream, cwd=ROOT, check=True)
        print("after", file=stream)
    found = log.read_text()
    assert found.startswith("before\na\n1\n") and "def " in found and found.endswith("\nafter\n")


def test_text_that_cannot_be_written_leaves_the_old_file(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("old")
    with pytest.raises(sm.InputError, match="Cannot write"):
        sm.Table(["\ud800"], []).to_csv(path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_an_installed_copy_runs_outside_the_checkout(route, tmp_path):
    copy, site = tmp_path / "copy", tmp_path / "site"
    shutil.copytree(
        ROOT / "symmakeham", copy / "symmakeham", ignore=shutil.ignore_patterns("__pycache__")
    )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    if route == "wheel":
        run(sys.executable, "-m", "build", "--wheel", "--no-isolation", copy)
        [source] = copy.glob("dist/*.whl")
    else:
        git = [require_program("git"), "-C", copy, "-c", "user.name=test", "-c", "user.email="]
        for words in (["init"], ["add", "."], ["commit", "-m", "Copy"]):
            run(*git, *words)
        source = f"git+{copy.as_uri()}"
    offline = ["--no-deps", "--no-index", "--no-build-isolation"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, source)
    options = {"cwd": tmp_path, "env": {**os.environ, "PYTHONPATH": str(site)}}
    assert str(site) in run(sys.executable, "-c", "import symmakeham; print(symmakeham)", **options)
    assert "Proof: proved" in run(site / "bin/symmakeham", "derive", "t", **options)
