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
from symmakeham.notation.printing.text import text
from symmakeham.numeric.runtime.compiled import by_name
from symmakeham.prooftext.library import Fault
from symmakeham.prooftext.results import CheckedClaim, verdict_json
from symmakeham.reviewing.findings import Finding

_QUIET_SECONDS = 2  # a run longer than this reports its progress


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
    if not formula.definition.has(AppliedUndef) and at:
        by_name(formula.parameters, at)
    value = mpmath.nstr(formula.evaluate(at, digits=20), 15) if at else None
    verdict, report = formula.derivation.check(), formula.verify()
    point = ", ".join(f"{name} = {' '.join(each.split())}" for name, each in at.items())
    closing = [
        f"Proof: {verdict}",
        f"Numbers: {report}",
        *[f"At {point}: {formula.label} = {value}"] * bool(at),
    ]
    title = formula.description[0].upper() + formula.description[1:]
    if arguments.format == "json":
        checks = [
            {**vars(each), "ok": each.ok, "worst": each.worst if each.worst < 1e308 else None}
            for each in report.comparisons
        ]
        content = json.dumps(
            {
                "measure": arguments.measure,
                "expr": str(formula.expr),
                "latex": formula.latex(),
                "closed_form": formula.has_closed_form,
                "conditions": list(map(str, formula.conditions)),
                "steps": [
                    {"expr": text(step.expression), "reason": step.reason}
                    for step in formula.derivation
                ],
                "verdict": verdict_json(verdict),
                "verification": {"ok": report.ok, "comparisons": checks},
                "at": at,
                "value": value,
            },
            indent=2,
        )
    elif arguments.format == "latex":
        comments = [f"% {line}" for line in "\n".join([title, *closing]).splitlines()]
        content = "\n".join(
            [
                *comments,
                formula.latex(environment="align*"),
                formula.derivation.latex(environment="align*"),
            ]
        )
    elif arguments.format == "markdown":
        quoted = "```text\n" + "\n".join(closing) + "\n```"
        result, steps = (f"$$\n{each.latex()}\n$$" for each in (formula, formula.derivation))
        content = "\n\n".join([f"`{title}`", result, "Steps:", steps, quoted])
    else:
        content = "\n\n".join([f"{title}\n{formula}", f"Steps\n{formula.derivation}", *closing])
    _emit(arguments, content)
    return 0 if report.ok and (verdict or len(formula.derivation) == 1) else 1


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
    skipped = [each.summary() for each in results.skipped]
    print(
        json.dumps(results.as_json(), indent=2)
        if is_json
        else "\n".join([*skipped, results.tally()])
    )
    return 2 if results.faults else int(not results.ok)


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
        shown = replace(result, faults=[])
        _emit(
            arguments, result.html() if arguments.format == "html" else shown.report(arguments.all)
        )
    return 2 if result.faults else int(not result.ok)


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
    return int(not document.ok)
