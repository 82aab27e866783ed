"""Whether a verdict on a claim is right, by evaluating the claim.

An alarm needs a certain failure, which is still there when every estimate is refined.
"""

import random
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from tests.claims import balls, points, reading
from tests.claims.balls import NoValue, Unsure
from tests.claims.evaluator import SIGNS
from tests.claims.points import shown
from tests.claims.trees import Product, name, node, oo, tree

RIGHT, WRONG, UNJUDGED = "right", "wrong", "unjudged"
TRUE, FALSE, UNKNOWN = "true", "false", "unknown"
_CAREFUL = 3
_WINDOWS = {1: 5, _CAREFUL: 70}  # how far a "for every" is checked, by care
_ANALYSIS = {"Integral", "Limit", "Derivative", "oo"}


@dataclass(frozen=True)
class Ruling:
    """`truth` is of the claim at the points tried: for a proof, those that meet its conditions."""

    truth: str
    outcome: str = RIGHT
    why: str = ""


def judge(claim, verdict):
    if verdict.status == "proved":
        return _proof(claim, [reading.read(each) for each in verdict.conditions])
    if verdict.status == "refuted":
        return _refutation(claim, verdict.counterexample)
    return Ruling(truth(claim))


def truth(claim):
    """Whether it holds at those of the points tried where it has a value, and has one at some."""
    seen = set()
    for point in _points(claim, []):
        try:
            if _holds(point, claim.goal):
                seen.add(TRUE)
            elif len(claim.rules) < 2 or _is_admitted(point, [], _CAREFUL):  # two may clash far out
                return FALSE
        except NoValue:
            seen.add(FALSE)
        except Unsure:
            seen.add(UNKNOWN)
    return TRUE if TRUE in seen else FALSE if seen == {FALSE} else UNKNOWN


def _points(claim, conditions):
    """The same points at each call, which meet the hypotheses and the conditions."""
    pick, seen = random.Random(repr(claim.tree)), set()
    wanted = 12 if claim.tree.ops & _ANALYSIS else 16 if claim.rules else 36
    for _ in range(5 * wanted):
        with suppress(NoValue, Unsure):
            point = points.draw(claim, pick)
            key = tuple(point.names.values())
            if key in seen and not claim.sequences:
                continue
            seen.add(key)
            if _is_admitted(point, conditions):
                yield point
                wanted -= 1
        if not wanted:
            return


def _is_admitted(point, conditions, care=1):
    return (
        all(point.holds(each, care) for each in point.claim.ground)
        and all(point.breach(rule, _WINDOWS[care]) is None for rule in point.claim.rules)
        and all(_meets(point, each, care) for each in conditions)
    )


def _meets(point, condition, care):
    if condition.op in ("and", "or"):
        found = (_meets(point, part, care) for part in condition.args)
        return all(found) if condition.op == "and" else any(found)
    if condition.op == "ForEvery":
        return all(_meets(point, each, care) for each in _instances(point, condition, care))
    try:
        if condition.op == "<" and condition.args[1] == oo:
            point.value(condition.args[0], care)
            return True
        return point.holds(_cut_short(condition, 40 * care), care)
    except NoValue:
        return False


def _instances(point, condition, care):
    """A "for every" at the places of a window that are in its range."""
    (where, formula), sort = condition.args[0].args, condition.args[1]
    index, parts = name(condition.label), 4 if sort.op == "real" else 1
    reach = _WINDOWS[care] * parts
    places = (tree(Fraction(place, parts)) for place in range(-reach, reach + 1))
    return (formula.put(index, x) for x in places if _meets(point, where.put(index, x), care))


def _cut_short(condition, count):
    """That no factor of an endless product is zero is checked for the first few."""
    if condition.op != "!=" or (left := condition.args[0]).op != "Product" or left.args[2] != oo:
        return condition
    body, first, _ = left.args
    return node("!=", Product(body, name(left.label), first, first + count), condition.args[1])


def _holds(point, relation, care=1):
    """Sides that agree as far as they are known meet =, <= and >=."""
    left, right = (point.value(side, care) for side in relation.args)
    gap, allowed = left - right, SIGNS[relation.op]
    if 0 in allowed and not balls.is_exact(gap) and not balls.least(gap):
        if balls.most(gap) < 1e-3 * (1 + balls.least(left)):
            return True
    return balls.sign(gap) in allowed


def _failure(point, care=1):
    """What is amiss with the claim at the point, if anything."""
    goal = point.claim.goal
    try:
        if _holds(point, goal, care):
            return None
    except NoValue as reason:
        return f"a side has no value ({reason})"
    return "the sides are " + " and ".join(shown(point.value(side, care)) for side in goal.args)


def _proof(claim, conditions):
    if strays := node("and", *conditions).free - claim.tree.free - {claim.rate}:
        why = f"a condition has a name that is not free in the claim: {', '.join(sorted(strays))}"
        return Ruling(truth(claim), WRONG, why)
    ruling = Ruling(UNKNOWN, UNJUDGED, "no point was found that meets the conditions")
    for point in _points(claim, conditions):
        try:
            if not _failure(point):
                ruling = Ruling(TRUE)
            elif _is_admitted(point, conditions, _CAREFUL) and (why := _failure(point, _CAREFUL)):
                return Ruling(FALSE, WRONG, f"{why} at {point}")
        except (NoValue, Unsure) as reason:
            ruling = ruling if ruling.truth == TRUE else Ruling(UNKNOWN, UNJUDGED, str(reason))
    return ruling


def _refutation(claim, found):
    if found is None:
        return Ruling(truth(claim), WRONG, "there is no counterexample")
    try:
        why = _flaw(claim, found, 1) and _flaw(claim, found, _CAREFUL)
    except (NoValue, Unsure) as reason:
        return Ruling(truth(claim), UNJUDGED, str(reason))
    return Ruling(truth(claim), WRONG, f"{why} at {found.point}") if why else Ruling(FALSE)


def _flaw(claim, found, care):
    """What is amiss with a counterexample, if anything."""
    point, listed = reading.counterexample(claim, found)
    reported = [reading.number(side) for side in (found.lhs, found.rhs)]
    if why := _outside(point, listed, care):
        return why
    point.formulas |= points.definitions(claim)  # which may depend on a derivative's variable
    try:
        sides = [point.value(side, care) for side in claim.goal.args]
    except NoValue as reason:
        return f"a side has no value ({reason})"
    values = " and ".join(map(shown, sides))
    if not any(all(map(_agree, sides, order)) for order in (reported, reported[::-1])):
        return f"the sides are {values}, not {found.lhs} and {found.rhs},"
    if balls.sign(sides[0] - sides[1]) in SIGNS[claim.goal.op]:
        return f"the claim holds, with sides {values},"
    return None


def _outside(point, listed, care):
    """Why the point is not one that the claim is about, if it is not."""
    claim = point.claim
    for label, domain in claim.domains.items():
        if label in point.names and not points.is_in(domain, point.names[label]):
            return f"{label} is outside its domain ({domain})"
    for label, (index, formula) in point.formulas.items():
        for place, value in listed.get(label, {}).items():
            if not _agree(value, point.value(formula.put(index, place))):
                return f"{label}({place}) is given two values"
    for rule in claim.rules:
        if (place := point.breach(rule, _WINDOWS[_CAREFUL])) is not None:
            return f"a hypothesis fails for {rule.index.label} = {place}"
    try:
        if not all(_holds(point, each, care) for each in claim.ground):
            return "a hypothesis fails"
    except NoValue:
        return "a hypothesis has no value"
    return None


def _agree(x, y):
    return balls.least(x - y) <= 1e-6 * (1 + balls.most(x))
