"""What the words around a formula say of it. English comes first, with the commonest others."""

import re

_NEARBY = 300  # characters before a formula that may still be about it
_LONGEST_SENTENCE = 400


def _words(options: str, before: str = r"(?<!\w)", after: str = r"(?!\w)") -> re.Pattern[str]:
    choices = "|".join(word.replace("_", " ") for word in options.split())
    return re.compile(f"(?i){before}(?:{choices}){after}")


_EXAMPLES = """
    examples? exercises? problems? questions? illustration homework quiz exemples? exercices?
    probl[eè]mes? beispiel aufgabe ejemplos? ejercicios? exemplos? esempio esercizio 例题? 习题
"""
_SOLUTIONS = (
    r"solutions? answers? explanation solved corrig[ée] r[ée]ponse l[öo]sung soluci[óo]n 解"
)
_NOT_A_LETTER = r"(?![^\W\d_])"
EXAMPLE = _words(f"{_EXAMPLES} exa?m?p?l? exe?r?c? prob exr exm", after=_NOT_A_LETTER)
SOLUTION = _words(f"{_SOLUTIONS} sol soln", after=_NOT_A_LETTER)
# At the start of a paragraph, as in "**Example 3.**"
_RUN_IN = r"\n[ \t]*\n[ \t*_#>-]{0,12}(?:worked |numerical )?", r"[ *_]{0,4}(?:\d|[.:：(*\n]|$)"
RUN_IN_EXAMPLE, RUN_IN_SOLUTION = _words(_EXAMPLES, *_RUN_IN), _words(_SOLUTIONS, *_RUN_IN)
APPROXIMATING = _words(r"approx\w* taylor neglect\w* ignor\w+ roughly first.order näherung\w*")

# Just before a formula, these make it a hypothesis.
SUPPOSING = _words(
    r"""if iff when whenever unless until suppose supposing assume assuming given provided case
    si lorsque supposons wenn falls sei cuando not whether """,
    after=r"(?: that| que| where| we have)?[\s:,*_]*$",
)
# Anywhere in its sentence, these make it an equation to solve, or no claim of the author's.
POSING = _words(
    r"""solv\w+ equat(?:e|es|ed|ing) set setting such_that satisf\w+ requir\w+ must want need find
    condition equation_of_value break-?even only_if false wrong incorrect\w* mistake\w* tempt\w+
    r[ée]soudre r[ée]solv\w+ tel(?:le)?_que trouver cherch\w+ l[öo]sen resolver"""
)
# Anywhere in its sentence, these say that it is false, or true only in a special case.
DISOWNING = _words(
    r"""not_(?:true|correct|the_case|valid|hold) (?:common|typical|frequent)_(?:mistake|error)
    wrongly incorrectly mistakenly erroneous\w* misconception fallacy at_zero_interest
    (?:no|zero)_interest special_case faux falsch"""
)
# Just before a lone symbol, these make it an unknown.
ASKING = _words(
    r"let find what solve calculate compute determine quel\w* trouve\w+ calcule\w+ soit",
    after=r"(?!\w)[^.!?]{0,80}$",
)
ITEM = re.compile(r"(\*\*|\n\s*[-*]|\n\s*\d+\.|\|)[^\n]*\s*$")  # of a list or a table
OPTION = re.compile(r"(?:^|\s)\(?[A-E][).][\s*]*$")  # of a multiple-choice question
NAMING = _words(r"let defin\w+ denot\w+ write put call\w* soit posons notons d[ée]fini\w*")
LISTING = re.compile(r"(?i)\s*(,|,? ?(and|or|et|und|y))\s*")  # it shares the cue of the one before
QUALIFYING = _words(r"for if when whenever pour si", before=r"^[\s,]*")
# These bring in another case, where a name may well have another formula.
NEW_CASE = _words(
    r"""if when suppose assum\w+ now instead case cases otherwise whereas while but however another
    other second new similarly likewise analogous\w* consider let for with under due advance
    beginning immediate arrears continuous\w* simple compound\w* perpetu\w+ deferred approximat\w+
    redefine\w* si pour avec lorsque cas maintenant supposons début fin wenn für falls para"""
)
CONCLUDING = _words(r"gives? giving yields? so thus hence therefore whence get obtain donc soit")
RESTATING = _words(
    r"""so hence thus therefore equivalent\w* rewrit\w+ rearrang\w+ simplif\w+ recall\w* again
    summar\w+ that_is i\.e\. or also alternative\w* as_before above earlier restat\w+ same
    donc ainsi rappel\w* ou"""
)
_PERCENTAGE = re.compile(r"(\d{1,3}(?:[.,]\d{1,9})?)\s*\\?(?:%|per ?cent)")


def nearby(prose: str) -> str:
    return prose[-_NEARBY:]


def last_sentence(prose: str) -> str:
    return re.split(r"[.!?]\s+(?=\S)", prose[-_LONGEST_SENTENCE:])[-1]


def percentages(prose: str) -> list[str]:
    """Each as a typed number, such as "4.5%"."""
    return [f"{digits.replace(',', '.')}%" for digits in _PERCENTAGE.findall(prose)]
