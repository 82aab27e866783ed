"""A proof is data. `check` replays it against a statement, and alone makes a `Theorem`."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from symmakeham.proof.checker.context import Context
from symmakeham.proof.checker.rules import infer
from symmakeham.proof.checker.terms import (
    Rejected,
    Term,
    abstract,
    both,
    defined,
    gap,
    implies,
    instantiate,
    need,
    node,
)


@dataclass(frozen=True)
class Statement:
    """For all real values of its variables, and all sequences: the hypotheses imply the goal."""

    hypotheses: tuple[Term, ...]
    goal: Term


@dataclass(frozen=True, init=False)
class Theorem:
    """The statement is true wherever the conditions hold."""

    statement: Statement
    conditions: tuple[Term, ...]

    def __init__(self) -> None:
        raise TypeError("only `check` makes a theorem")

    def formula(self) -> Term:
        return implies(both(*self.statement.hypotheses, *self.conditions), self.statement.goal)


@dataclass(frozen=True)
class Apply:
    """Learn the conclusion of a rule, all of whose premises are evident."""

    rule: str
    args: tuple[object, ...]


@dataclass(frozen=True)
class Suppose:
    """Learn that `assumption` implies each conclusion, for every value of `variable` if named."""

    variable: Term | None
    assumption: Term
    steps: tuple[Step, ...]
    conclusions: tuple[Term, ...]


@dataclass(frozen=True)
class Use:
    """Learn an earlier theorem, with `values` for its names, as an implication."""

    theorem: Theorem
    values: tuple[tuple[Term, Term], ...]


@dataclass(frozen=True)
class Keep:
    """From here on a term that has a value is an unknown of the ring."""

    term: Term


@dataclass(frozen=True)
class Rewrite:
    """From here on the left side of an equation has the normal form of its right side."""

    equation: Term


@dataclass(frozen=True)
class Reduce:
    """From here on normal forms are reduced by an equation, such as sin^2 + cos^2 = 1."""

    equation: Term


Step = Apply | Suppose | Use | Keep | Rewrite | Reduce


def check(statement: Statement, conditions: Iterable[Term], steps: Iterable[Step]) -> Theorem:
    """The theorem that the steps prove. Raises `Rejected` at the first that does not follow."""
    theorem = object.__new__(Theorem)
    try:
        statement = Statement(tuple(statement.hypotheses), statement.goal)  # a list could change
        object.__setattr__(theorem, "statement", statement)
        object.__setattr__(theorem, "conditions", tuple(conditions))
        need(not theorem.formula().loose, "the statement has a stray variable")
        assumption, goal = theorem.formula().args
        names = both(*statement.hypotheses, goal).names
        need(assumption.names <= names, "a condition has a name that the statement has not")
        _replay(Context(), Suppose(None, assumption, tuple(steps), (goal,)))
    except (TypeError, ValueError, LookupError, AttributeError, ArithmeticError) as failure:
        raise Rejected(f"the proof is malformed: {failure!r}") from failure
    return theorem


def _replay(context: Context, step: Step) -> None:
    match step:
        case Apply(rule, args):
            premises, conclusion = infer(rule, args)
            for premise in premises:
                need(context.is_evident(premise), f"a premise of `{rule}` is not shown")
            context.learn(conclusion)
        case Suppose():
            _suppose(context, step)
        case Use(theorem, values):
            need(type(theorem) is Theorem, "only a theorem can be used")
            context.learn(instance(theorem, values))
        case Keep(term):
            need(context.is_evident(defined(term)), "an unknown must have a value")
            context.set_form(term, context.ring.atom(term))
        case Rewrite(equation):
            need(equation.op == "=" and context.is_evident(equation), "this is no known equation")
            context.set_form(equation.args[0], context.form(equation.args[1]))
        case Reduce(equation):
            need(equation.op == "=" and context.is_evident(equation), "this is no known relation")
            if (relation := context.form(gap(equation))).constant != 0:
                context.relations.append(relation)
        case _:
            raise Rejected("this is no step")


def _suppose(context: Context, block: Suppose) -> None:
    inner = Context(context)
    inner.assume(block.assumption)
    for step in block.steps:
        _replay(inner, step)
    for conclusion in block.conclusions:
        need(inner.is_evident(conclusion), "the steps do not reach their conclusion")
        fact = implies(block.assumption, conclusion)
        if block.variable is not None:
            need(block.variable.data not in context.assumed, "a general variable must be new")
            fact = node("all", abstract(fact, block.variable))
        context.learn(fact)


def instance(theorem: Theorem, values: Iterable[tuple[Term, Term]]) -> Term:
    """A variable's value must exist. A sequence is taken as 0 wherever its formula has none."""
    chosen = {name: node("or_zero", value) if name.args else value for name, value in values}
    exists = (defined(value) for name, value in chosen.items() if not name.args)
    return implies(both(*exists), instantiate(theorem.formula(), chosen))
