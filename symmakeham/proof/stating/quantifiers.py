"""Which names of a hypothesis mean "for every". Unwritten, only t does."""

from symmakeham.errors import InputError
from symmakeham.notation.parsing.trees import Node
from symmakeham.proof.checker.terms import (
    RELATIONS,
    Term,
    variable,
)
from symmakeham.proof.parts import conjuncts, has, subterms
from symmakeham.proof.stating import roles
from symmakeham.proof.stating.reading import Reading
from symmakeham.proof.stating.showing import Shown
from symmakeham.proof.stating.sources import Source
from symmakeham.proof.stating.ties import Hypothesis

TIME = variable("t")
_DOUBTFUL = ("t", "j", "k", "q", "i", "s", "u", "x")  # may be meant as "every", in a sequence


def hypotheses_of(reading: Reading, source: Source) -> list[Hypothesis]:
    tree = source.tree
    clauses: list[Node] = []
    while tree.kind == "for":
        clauses.insert(0, tree)
        tree = tree.parts[0]
    formula = reading.read(Source(tree, source.rate))
    if formula.kind != "b":
        raise InputError(
            f"The hypothesis {Shown().text(formula)} states nothing: write an equation or an "
            "inequality, such as C(n+1) = 0."
        )
    every: list[Term] = []
    single: list[Term] = []
    where: list[Term] = []
    for clause in clauses:
        bounds = reading.read(Source(clause.parts[1], source.rate))
        name = _quantified(formula, bounds, every)
        if clause.text == "one" and bounds is not name:
            raise InputError(
                f"Write `for one {name.data}`, and its range as a hypothesis of its own."
            )
        (single if clause.text == "one" else every).append(name)
        if bounds is not name:
            where += conjuncts(bounds)
    found = []
    for part in conjuncts(formula):
        is_timed = TIME in roles.places([part]) and TIME not in single
        variables = tuple(dict.fromkeys([*every, TIME] if is_timed else every))
        found.append(
            Hypothesis(
                part,
                variables,
                tuple(where),
                tuple(single),
                TIME in variables and TIME not in every,
            )
        )
    return found


def _quantified(formula: Term, bounds: Term, taken: list[Term]) -> Term:
    """The name that `for ...` is about."""
    if bounds.op == "variable":
        return bounds
    parts = conjuncts(bounds) if bounds.kind == "b" else []
    relations = [x for x in subterms(*parts) if x.op in RELATIONS]
    candidates = [
        name
        for name in dict.fromkeys(
            x for each in relations for x in subterms(each) if x.op == "variable"
        )
        if name.data in formula.names and name not in taken
    ]
    for is_preferred in (
        lambda x: x is TIME,
        lambda x: all(x.data in each.names for each in relations),
        lambda x: x.data not in roles.COUNTS,
        lambda x: x in roles.places([formula]),
    ):
        candidates = [x for x in candidates if is_preferred(x)] or candidates
    # In `C(m) = C(k) for m > k` the order says m, and the names say k.
    first = relations[0].args[0] if len(relations) == 1 else None
    is_rival = first in roles.places([formula]) and first not in (*candidates, *taken)
    if candidates == [TIME] and first is not None and first.data in roles.COUNTS:
        is_rival = False
    if len(candidates) != 1 or is_rival:
        raise InputError(
            "It is not clear which name `for` is about. Write a range of one index that the "
            "hypothesis has, as in `C(t) = 0 for t > n`, or `for all k`."
        )
    return candidates[0]


def _indices(hypothesis: Hypothesis) -> set[Term]:
    """The names that say where a sequence is read, also through a derivative or a sum up to t."""
    found = roles.places([hypothesis.formula])
    if hypothesis.defined is None:
        for part in (x for x in subterms(hypothesis.formula) if has(x, "call")):
            if part.op == "derivative":
                found |= roles.variables(part.args[1])
            elif part.op in ("sum", "product", "integral"):
                found |= roles.variables(*part.args[1:]) & {TIME}
    return found


def refuse_doubt(hypotheses: list[Hypothesis], goals: list[Term]) -> None:
    """An index that only the hypotheses have may mean one value or every value."""
    in_goals = roles.variables(*goals)
    settled = in_goals | {name for each in hypotheses for name in each.single}
    plain = [each.formula for each in hypotheses if not roles.places([each.formula])]
    for each in hypotheses:
        shown = Shown().text(each.formula) if each.formula.op in RELATIONS else "..."
        if each.is_implicit and TIME not in settled:
            if bounds := [x for x in plain if TIME.data in x.names]:
                where = " & ".join(map(Shown().text, bounds))
                raise InputError(
                    f"In `{shown}`, t means every t, and `{where}` would not limit it. Write "
                    f"`{shown} for {where}` for a range, or `{shown} for one t` for one value."
                )
        for name in sorted(_indices(each) - settled - set(each.variables), key=repr):
            others = (x for x in plain if x is not each.formula)
            is_fixed = any(x.op == "=" and name.data in x.names for x in others)
            if name.data in _DOUBTFUL and not is_fixed:
                raise InputError(
                    f"In `{shown}`, {name.data} may be one value or every value. Write "
                    f"`{shown} for all {name.data}`, or `{shown} for one {name.data}`."
                )
