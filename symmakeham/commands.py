"""The command line: what each command prints. Each returns its exit status."""

import json
import sys
import time
from argparse import Namespace
from dataclasses import replace

import mpmath
from sympy.core.function import AppliedUndef

import symmakeham as sm
from symmakeham.errors import InputError
from symmakeham.files import write_text
from symmakeham.formula.formula import Formula
from symmakeham.formula.verification import Report
from symmakeham.notation.printing.text import text
from symmakeham.numeric.runtime.compiled import by_name
from symmakeham.proof.verdict import Verdict
from symmakeham.prooftext.library import Fault
from symmakeham.prooftext.results import CheckedClaim, verdict_json
from symmakeham.reviewing.findings import Finding

_QUIET_SECONDS = 2  # a run longer than this reports its progress
_SHOWN_DIGITS, _WORKING_DIGITS = 15, 20  # the spare ones make the last that is shown right
_LARGEST_IN_JSON = 1e308  # it has no infinity


def _exit_status(is_as_stated: bool, has_bad_input: bool = False) -> int:
    if has_bad_input:
        return 2
    return 0 if is_as_stated else 1


def _emit(arguments: Namespace, content: str) -> None:
    content = content.rstrip("\n") + "\n"
    if arguments.output:
        write_text(arguments.output, content)
    else:
        sys.stdout.write(content)


def _pairs(words: list[str], example: str) -> dict[str, str]:
    pairs = [word.partition("=") for word in words]
    for name, mark, value in pairs:
        if not (name.strip() and mark and value.strip()):
            raise InputError(
                f"Write each as NAME=VALUE with no spaces, as in {example}, "
                f"not {name + mark + value!r}."
            )
    found = {name.strip(): value.strip() for name, _, value in pairs}
    if len(found) < len(pairs):
        raise InputError(f"A name is given twice in: {' '.join(words)}.")
    return found


def _formula(arguments: Namespace) -> Formula:
    flow = sm.CashFlow(arguments.payment, arguments.horizon, arguments.start)
    if arguments.measure != "value":
        return getattr(sm, arguments.measure)(flow, arguments.rate, modified=arguments.modified)
    if arguments.modified:
        raise InputError("--modified goes with --measure duration or --measure convexity.")
    return sm.present_value(flow, arguments.rate)


def derive(arguments: Namespace) -> int:
    formula, at = _formula(arguments), _pairs(arguments.at, "--at r=5% n=10")
    value = _value_at(formula, at) if at else None
    verdict, report = formula.derivation.check(), formula.verify()
    if arguments.format == "json":
        fields = {"measure": arguments.measure, **_derivation_json(formula, verdict, report)}
        content = json.dumps({**fields, "at": at, "value": value}, indent=2)
    else:
        closing = [f"Proof: {verdict}", f"Numbers: {report}"]
        if at:
            point = ", ".join(f"{name} = {' '.join(each.split())}" for name, each in at.items())
            closing.append(f"At {point}: {formula.label} = {value}")
        content = _derivation_page(formula, closing, arguments.format)
    _emit(arguments, content)
    has_no_steps = len(formula.derivation) == 1
    return _exit_status(report.ok and (bool(verdict) or has_no_steps))


def _value_at(formula: Formula, at: dict[str, str]) -> str:
    if not formula.definition.has(AppliedUndef):
        by_name(formula.parameters, at)  # it refuses a name that is missing or unknown
    return mpmath.nstr(formula.evaluate(at, digits=_WORKING_DIGITS), _SHOWN_DIGITS)


def _derivation_json(formula: Formula, verdict: Verdict, report: Report) -> dict[str, object]:
    comparisons = [
        {
            **vars(each),
            "ok": each.ok,
            "worst": each.worst if each.worst < _LARGEST_IN_JSON else None,
        }
        for each in report.comparisons
    ]
    return {
        "expr": str(formula.expr),
        "latex": formula.latex(),
        "closed_form": formula.has_closed_form,
        "conditions": list(map(str, formula.conditions)),
        "steps": [
            {"expr": text(step.expression), "reason": step.reason} for step in formula.derivation
        ],
        "verdict": verdict_json(verdict),
        "verification": {"ok": report.ok, "comparisons": comparisons},
    }


def _derivation_page(formula: Formula, closing: list[str], markup: str) -> str:
    title = formula.description[0].upper() + formula.description[1:]
    both = (formula, formula.derivation)
    if markup == "latex":
        comments = [f"% {line}" for line in "\n".join([title, *closing]).splitlines()]
        return "\n".join([*comments, *(each.latex(environment="align*") for each in both)])
    if markup == "markdown":
        quoted = "```text\n" + "\n".join(closing) + "\n```"
        result, steps = (f"$$\n{each.latex()}\n$$" for each in both)
        return "\n\n".join([f"`{title}`", result, "Steps:", steps, quoted])
    return "\n\n".join([f"{title}\n{formula}", f"Steps\n{formula.derivation}", *closing])


def check(arguments: Namespace) -> int:
    started = time.monotonic()
    is_json = arguments.format == "json"

    def show(found: CheckedClaim | Fault) -> None:
        line = str(found) if isinstance(found, Fault) else found.summary()
        if not is_json:
            print(line, file=sys.stderr if isinstance(found, Fault) else sys.stdout, flush=True)
        elif time.monotonic() - started > _QUIET_SECONDS:
            print(line.splitlines()[0], file=sys.stderr)

    results = sm.check(*arguments.files, seconds=arguments.seconds, progress=show)
    if is_json:
        print(json.dumps(results.as_json(), indent=2))
    else:
        for skipped in results.skipped:
            print(skipped.summary())
        print(results.tally())
    return _exit_status(results.ok, has_bad_input=bool(results.faults))


def review(arguments: Namespace) -> int:
    last_shown, count = time.monotonic(), 0

    def show(finding: Finding) -> None:
        nonlocal last_shown, count
        count += 1
        if time.monotonic() - last_shown > _QUIET_SECONDS:
            last_shown = time.monotonic()
            print(f"{count} steps so far, at {finding.place}", file=sys.stderr, flush=True)

    result = sm.review(*arguments.files, seconds=arguments.seconds, progress=show)
    for fault in result.faults:
        print(fault, file=sys.stderr)
    if arguments.format == "json":
        _emit(arguments, json.dumps(result.as_json(), indent=2))
    elif result.findings or not result.faults:
        if arguments.format == "html":
            _emit(arguments, result.html())
        else:  # the faults have been printed already
            _emit(arguments, replace(result, faults=[]).report(arguments.all))
    return _exit_status(result.ok, has_bad_input=bool(result.faults))


def compile(arguments: Namespace) -> int:
    cells = _pairs(arguments.cells, "--cells r=B1 n=B2")
    source = _formula(arguments).source(
        arguments.to, name=arguments.name, cells=cells, let=arguments.let
    )
    _emit(arguments, source)
    named = [
        f"{cell} for {name}"
        for name, cell in getattr(source, "names", {}).items()
        if cell not in cells.values()
    ]
    if named:
        print(
            f"Name these cells in the workbook, or give --cells: {', '.join(named)}.",
            file=sys.stderr,
        )
    return 0


def publish(arguments: Namespace) -> int:
    document = sm.publish(
        arguments.file,
        arguments.to,
        output=arguments.output,
        seconds=arguments.seconds,
        symbols=_pairs(arguments.symbols, r"--symbols r=i tau=T"),
        actuarialsymbol=arguments.actuarialsymbol,
    )
    if not arguments.output:
        _emit(arguments, document)
    if not document.ok:
        print(
            f"A claim did not come out as stated: see symmakeham check {arguments.file}",
            file=sys.stderr,
        )
    return _exit_status(document.ok)
