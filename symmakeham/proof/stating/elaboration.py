"""From a claim as people write it to a statement that leaves nothing implicit."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from symmakeham.errors import InputError
from symmakeham.notation.domain import Domain
from symmakeham.notation.syntax import Node
from symmakeham.proof.checker.replay import Statement
from symmakeham.proof.checker.terms import (
    BINDERS,
    RELATIONS,
    TRUE,
    Term,
    abstract,
    both,
    defined,
    function,
    implies,
    node,
    variable,
    whole,
)
from symmakeham.proof.search.polynomials import has, subterms
from symmakeham.proof.stating import roles
from symmakeham.proof.stating.reading import Definition, Reading, Source, from_sympy
from symmakeham.proof.stating.showing import Shown
from symmakeham.proof.stating.ties import Hypothesis, Ties

TIME = variable("t")
_DOUBTFUL = ("j", "k", "q", "i", "s", "u", "x")  # may be meant as "every", in a sequence
_WHOLE_VALUED = ("add", "mul", "mod", "min", "max", "abs")


@dataclass(frozen=True)
class Remark:
    """A part of the domain that a reader may not expect. It is shown if a proof needs `facts`."""

    words: str
    facts: tuple[Term, ...] = ()


@dataclass(frozen=True)
class Claim:
    """`steps` together are the goal of the statement."""

    statement: Statement
    steps: tuple[Term, ...]
    remarks: tuple[Remark, ...] = ()
    rate: Term | None = None
    rate_bounds: frozenset[Term] = frozenset()
    domain: Domain = field(default_factory=Domain)
    bound_names: Mapping[Term, str] = field(default_factory=dict)

    def about(self, *steps: Term) -> "Claim":
        """The same hypotheses and domain, with only these steps as the goal."""
        statement = Statement(self.statement.hypotheses, both(*steps))
        return Claim(
            statement,
            steps,
            self.remarks,
            self.rate,
            self.rate_bounds,
            self.domain,
            self.bound_names,
        )


def elaborate(
    goals: Sequence[Source],
    given: Sequence[Source],
    domain: Domain,
    *,
    rate: str | None = None,
    definitions: Mapping[tuple[str, int], Definition] | None = None,
    by_convention: bool = True,
    also: Sequence[Term] = (),
) -> Claim:
    """`domain` is what the caller declared. With `by_convention`, names and roles add to it.

    The names of `also` belong to the claim too.
    """
    reading = Reading(definitions or {})
    hypotheses = [each for source in given for each in _hypotheses(reading, source)]
    if ties := Ties.of(hypotheses).equations:
        reading = Reading(definitions or {}, Ties(ties))
        hypotheses = [each for source in given for each in _hypotheses(reading, source)]
    steps = tuple(reading.read(goal) for goal in goals)
    if by_convention:
        _refuse_doubt(hypotheses, list(steps))
    names = _Names([*steps, *also], hypotheses, domain, by_convention)
    functions = _Functions([*steps], hypotheses, names.wholes)
    facts = [*names.facts(), *functions.facts()]
    bounds = []
    if rate is not None and (rate, 0) not in (definitions or {}) and variable(rate) in names.free:
        bounds.append(variable(rate) > -1)
    known = (Reading().read(from_sympy(each)) for each in (*domain.requires, *domain.assumed))
    facts += [*bounds, *(each for each in known if roles.variables(each) <= names.free)]
    facts += [functions.closed(each) for each in hypotheses]
    remarks = [*names.remarks(), *functions.remarks()]
    remarks += [
        Remark(f"{x} goes to its limit through the integers") for x in sorted(reading.whole_limits)
    ]
    statement = Statement(tuple(x for x in dict.fromkeys(facts) if x is not TRUE), both(*steps))
    return Claim(
        statement,
        steps,
        tuple(remarks),
        variable(rate) if bounds else None,
        frozenset(bounds),
        domain,
        reading.bound_names,
    )


def _conjuncts(formula: Term) -> Iterator[Term]:
    if formula.op == "and":
        for part in formula.args:
            yield from _conjuncts(part)
    else:
        yield formula


def _hypotheses(reading: Reading, source: Source) -> list[Hypothesis]:
    tree, clauses = source.tree, []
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
        where += [] if bounds is name else _conjuncts(bounds)
    found = []
    for part in _conjuncts(formula):
        is_timed = TIME in roles.places([part]) and TIME not in single
        variables = tuple(dict.fromkeys([*every, TIME] if is_timed else every))
        found.append(
            _Written(
                part,
                variables,
                tuple(where),
                tuple(single),
                TIME in variables and TIME not in every,
            )
        )
    return list(found)


@dataclass(frozen=True)
class _Written(Hypothesis):
    single: tuple[Term, ...] = ()  # said to be one value
    is_implicit: bool = False  # its t means "every t", unsaid


def _quantified(formula: Term, bounds: Term, taken: list[Term]) -> Term:
    """The name that `for ...` is about."""
    if bounds.op == "variable":
        return bounds
    parts = list(_conjuncts(bounds)) if bounds.kind == "b" else []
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
    if len(candidates) != 1:
        raise InputError(
            "It is not clear which name `for` is about. Write a range of one index that the "
            "hypothesis has, as in `C(t) = 0 for t > n`, or `for all k`."
        )
    return candidates[0]


def _refuse_doubt(hypotheses: list[Hypothesis], goals: list[Term]) -> None:
    """An index that only the hypotheses have may mean one value or every value."""
    in_goals = roles.variables(*goals)
    written = [each for each in hypotheses if isinstance(each, _Written)]
    settled = in_goals | {name for each in written for name in each.single}
    plain = [each.formula for each in written if not roles.places([each.formula])]
    for each in written:
        shown = Shown().text(each.formula) if each.formula.op in RELATIONS else "..."
        if each.is_implicit and TIME not in settled:
            if bounds := [x for x in plain if TIME.data in x.names]:
                where = " & ".join(map(Shown().text, bounds))
                raise InputError(
                    f"In `{shown}`, t means every t, and `{where}` would not limit it. Write "
                    f"`{shown} for {where}` for a range, or `{shown} for one t` for one value."
                )
        for name in sorted(roles.places([each.formula]) - settled - set(each.variables), key=repr):
            is_fixed = any(x.op == "=" and name.data in x.names for x in plain)
            if name.data in _DOUBTFUL and not is_fixed:
                raise InputError(
                    f"In `{shown}`, {name.data} may be one value or every value. Write "
                    f"`{shown} for all {name.data}`, or `{shown} for one {name.data}`."
                )


class _Names:
    """The domain of each free name."""

    def __init__(
        self, goals: list[Term], hypotheses: list[Hypothesis], domain: Domain, by_convention: bool
    ) -> None:
        self.free = roles.variables(*goals)
        for each in hypotheses:
            self.free |= roles.variables(each.formula, *each.where) - set(each.variables)
        self.counts = {variable(each.name) for each in domain.counts} & self.free
        self.integers = {variable(each.name) for each in domain.integers} & self.free
        self.dates: set[Term] = set()  # integers from 0
        self.lengths: set[Term] = set()  # positive reals
        self.expected = self.counts | self.integers
        if by_convention:
            parts = [x for each in hypotheses for x in (each.formula, *each.where)]
            self._by_convention([*goals, *parts], domain)
        self.wholes = self.counts | self.integers

    def _by_convention(self, terms: list[Term], domain: Domain) -> None:
        real = {
            variable(own.name)
            for own in domain.own
            if own.is_integer is False or own.is_rational is False or (own.is_real and own.is_integer is None)
        }  # fmt: skip
        continuous, limits = roles.continuous(terms), roles.limits_of_sums(terms)
        by_role = (limits | roles.periods(terms)) & self.free
        named = {each for each in self.free if each.data in roles.COUNTS}
        counts = (named - real - continuous) | by_role | (roles.frequencies(terms) & self.free)
        places = roles.places(terms) | roles.signs_of_powers(terms)
        indices = {x for x in places if x.data in roles.INDICES} | ({TIME} & by_role)
        indices = (indices & self.free) - continuous - real - self.counts
        # An index that is a limit, as in Sum(..., (q, t + 1, n)), may be 0 as well.
        self.dates = indices & by_role
        self.lengths = (named & continuous) - by_role
        self.counts = (self.counts | counts) - indices - self.integers
        self.integers |= indices
        self.expected |= limits | roles.frequencies(terms) | (roles.annuity_terms(terms) & named)

    def _facts(self, name: Term) -> tuple[Term, ...]:
        if name in self.counts:
            return whole(name), name >= 1
        if name in self.integers:
            return (whole(name), name >= 0) if name in self.dates else (whole(name),)
        return (name > 0,) if name in self.lengths else ()

    def facts(self) -> Iterator[Term]:
        for name in sorted(self.free, key=repr):
            yield from self._facts(name) or (defined(name),)

    def remarks(self) -> Iterator[Remark]:
        for name in sorted(self.free - self.expected, key=repr):
            if facts := self._facts(name):
                kind = "a positive integer" if name in self.counts else "an integer"
                kind = "positive" if name in self.lengths and name not in self.wholes else kind
                yield Remark(
                    f"{name.data} is {kind}" + (" from 0" if name in self.dates else ""), facts
                )


class _Functions:
    """Which sequences are read between the integers, and which of those must be smooth."""

    def __init__(self, goals: list[Term], hypotheses: list[Hypothesis], wholes: set[Term]) -> None:
        self.real: set[object] = set()
        self.smooth: dict[object, None] = {}
        self.hypotheses = hypotheses
        self.has_timed_goal = TIME in roles.variables(*goals)
        equations = [x.formula for x in hypotheses if x.variables and x.formula.op == "="]
        self.with_equations = {x.data for x in subterms(*equations) if x.op == "call"}
        self._seen: set[Term] = set()
        for goal in goals:
            self._visit(goal, wholes, {})
        for each in hypotheses:
            self._visit(each.formula, wholes | set(each.variables), {})

    def _visit(self, term: Term, wholes: set[Term], moving: dict[object, str]) -> None:
        if term in self._seen or not has(term, "call"):
            return
        self._seen.add(term)
        if term.op == "call":
            if not all(_is_whole(arg, wholes) for arg in term.args):
                self.real.add(term.data)
            ways = {moving[name] for name in term.names if name in moving}
            is_needed = "derivative" in ways or (ways and term.data not in self.with_equations)
            if is_needed and len(term.args) == 1:
                self.smooth[term.data] = None
        for arg in term.args:
            if arg.op in BINDERS:
                name = variable((term.op, len(wholes), len(moving)))
                if term.op in ("sum", "product", "limit_whole"):
                    self._visit(arg(name), wholes | {name}, moving)
                else:
                    self._visit(arg(name), wholes, {**moving, name.data: term.op})
            else:
                self._visit(arg, wholes, moving)

    def _smooth(self, name: object) -> Term:
        return node("smooth", function(lambda x: Term("call", (x,), name)))

    def facts(self) -> Iterable[Term]:
        return map(self._smooth, self.smooth)

    def remarks(self) -> Iterator[Remark]:
        for name in self.smooth:
            yield Remark(f"{name} is a smooth function", (self._smooth(name),))
        bounded = any(TIME.data in x.formula.names and not x.variables for x in self.hypotheses)
        for each in self.hypotheses:
            if isinstance(each, _Written) and each.is_implicit and bounded:
                words = f"{Shown().text(each.formula)} holds for every t"
                yield Remark(words, (self.closed(each),))

    def closed(self, hypothesis: Hypothesis) -> Term:
        """It holds wherever its sides have values."""
        formula = hypothesis.formula
        if not hypothesis.variables:
            return formula
        calls = {x.data for x in subterms(formula) if x.op == "call"}
        sides = formula.args if formula.op in RELATIONS else ()
        guards = [*hypothesis.where, *(defined(side) for side in sides if side.op != "number")]
        for name in reversed(hypothesis.variables):
            sort = [] if calls & self.real else [whole(name)]
            formula, guards = (
                node("all", abstract(implies(both(*sort, *guards), formula), name)),
                [],
            )
        return formula


def _is_whole(term: Term, wholes: set[Term]) -> bool:
    if term.op == "pow":
        return (term.args[1].integer or 0) > 0 and _is_whole(term.args[0], wholes)
    if term.op in _WHOLE_VALUED:
        return all(_is_whole(arg, wholes) for arg in term.args)
    return term in wholes or term.integer is not None or term.op in ("floor", "ceiling")


def relation(op: str, left: Source, right: Source) -> Source:
    """Of two sides, either of which may be typed."""
    return Source(Node("relation", 0, op, (left.tree, right.tree)), left.rate or right.rate)
