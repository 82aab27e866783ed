"""The sums and products that remain, as atoms with a standard upper limit."""

from flint import fmpq

from symmakeham.proof.checker.ring import Ratio
from symmakeham.proof.checker.rules import algebra as laws
from symmakeham.proof.checker.rules import logic, sums
from symmakeham.proof.checker.terms import Term, abstract, node, nonzero, whole
from symmakeham.proof.detours import Open
from symmakeham.proof.parts import has
from symmakeham.proof.search import facts
from symmakeham.proof.search.facts import decide
from symmakeham.proof.search.guess import Guess
from symmakeham.proof.search.polynomials import constant_term, is_polynomial, is_zero
from symmakeham.proof.search.ranges import as_function
from symmakeham.proof.search.scope import Scope

MAX_OFFSET = 2_000  # terms that are taken off the end one by one
_STRIDE = 8  # offsets are reached in strides, to keep the recursion shallow


def running(scope: Scope, term: Term) -> Ratio:
    """S(n + 1) is S(n) and one term."""
    algebra, (letter, last) = scope.algebra, term.args
    end = scope.normal(last)
    if is_zero(end):
        return scope.by(sums.running_start, term)
    if letter not in scope.letters and (form := _in_standard_form(scope, term)) is not None:
        return form
    canonical = algebra.term(end)
    if canonical is not last:
        return scope.by(logic.congruence, term, (letter, canonical))
    offset = constant_term(end) if is_polynomial(end) else fmpq(0)
    is_compounded = letter in scope.work.hints.compounded.values() and term.op == "running_product"
    if offset and abs(offset) <= MAX_OFFSET and not is_compounded:
        direction = 1 if offset > 0 else -1
        for done in range(_STRIDE, int(abs(offset)), _STRIDE):
            scope.normal(node(term.op, letter, algebra.term(end - offset + done * direction)))
        link = letter(last) if offset > 0 else letter(last + 1)
        if _is_link(scope, term, link):
            return scope.by(sums.running_step, term, offset < 0)
    if term not in scope.busy and (form := _by_binomial_theorem(scope, term)) is not None:
        return form
    scope.apply(laws.has_value, term)
    form = scope.keep(term)
    if term.op == "running_product" and not scope.is_sketch:
        facts.note(scope, scope.apply(laws.bounds, term))
    return form


def _is_link(scope: Scope, term: Term, link: Term) -> bool:
    if not scope.manages(lambda: scope.normal(link)):
        return False
    if term.op == "running_sum":
        return True
    return not is_zero(scope.normal(link)) and (scope.is_sketch or scope.shows(nonzero(link)))


def _in_standard_form(scope: Scope, term: Term) -> Ratio | None:
    """A running sum whose term has changed, by a substitution, through standard ones."""
    letter, last = term.args
    block, index = scope.enter()
    block.assume(whole(index))
    sketch = block.sketch()
    guess = Guess(sketch, index)
    value = sketch.normal(letter(index))
    if term.op == "running_sum":
        total = as_function(block, [x for x in guess.antidifference(value) if not is_zero(x)])
    else:
        total = abstract(guess.antiquotient(value), index)
    if letter in scope.letters:
        return None
    if scope.manages(lambda: scope.by(sums.running_total, term, total)):
        return scope.forms[term]
    if not decide(scope, last >= 0):
        raise Open("a sum runs backwards through terms that may have no value")
    with scope.own():
        return scope.by(sums.running_forward, term)


def _by_binomial_theorem(scope: Scope, term: Term) -> Ratio | None:
    """If the term is a multiple of binomial(n, k) z^k, and the sum ends at n."""
    algebra, (letter, n) = scope.algebra, term.args
    is_candidate = term.op == "running_sum" and n.names and n.names <= letter.names
    if scope.is_sketch or not is_candidate or not has(letter, "running_product"):
        return None
    block, index = scope.enter()
    sketch = block.sketch(index)
    z = sketch.normal(letter(index) / letter(index - 1) * index / (n - index + 1))
    if algebra.varying(z, index) or not scope.shows(n >= 0):
        return None

    def derive(aside: Scope) -> Term:
        with aside.working_on(term), aside.own():
            theorem = aside.apply(sums.binomial_theorem, n, algebra.term(z))
            return facts.solved_for(aside, theorem, term)

    return scope.rewrite(scope.lemma(derive))
