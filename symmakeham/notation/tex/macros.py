r"""An author's macros. They only replace text, and only so much of it.

>>> spelled(Macros().expanded(Stream(tokenize(r"\def\sq#1{#1^2}\sq{x}"))))
'x^2'
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

from symmakeham.notation.tex.commands import ACTUARIAL, ANGLES, is_basic
from symmakeham.notation.tex.tokens import SPACE, Stream, Token, spelled, tokenize

MAX_EXPANSION = 20_000  # tokens that one use of a macro may give
MAX_TOTAL = 5_000_000  # and that all uses in a document may
_MOST_ARGUMENTS = 9  # as in TeX
_LONGEST_NAME = 41  # tokens of an environment's name, with its braces
_NEW = (r"\newcommand", r"\renewcommand", r"\providecommand", r"\DeclareRobustCommand")
_DEF = (r"\def", r"\gdef", r"\edef", r"\xdef")
_XPARSE = (r"\NewDocumentCommand", r"\RenewDocumentCommand", r"\DeclareDocumentCommand")
_ENVIRONMENT = (r"\newenvironment", r"\renewenvironment")
DEFINING = (*_NEW, *_DEF, *_XPARSE, *_ENVIRONMENT, r"\let", r"\DeclareMathOperator")
_RULES = ({r"\hrule", r"\vrule"}, {r"\hline", "|"}, {r"\overline", r"\vrule"})


@dataclass(frozen=True)
class Macro:
    """Each of `endings` closes one argument, or is empty for a braced one."""

    body: list[Token]
    endings: tuple[str, ...] = ()
    default: list[Token] | None = None  # of a first argument in square brackets
    opening: str = ""  # what must follow its name, as the ( of \def\f(#1)

    def applied(self, use: Token, stream: Stream) -> list[Token]:
        arguments = []
        if self.opening:
            stream.take_if(self.opening)
        for place, ending in enumerate(self.endings):
            if place == 0 and self.default is not None:
                given = stream.option()
                moved = [Token(x.text, use.start, use.end) for x in self.default]
                arguments.append(moved if given is None else given)
            else:
                arguments.append((stream.up_to(ending) or []) if ending else stream.argument())
        result: list[Token] = []
        body = iter(self.body)
        for token in body:
            text = next(body, token).text if token.text == "#" else token.text
            if token.text == "#" and text in tuple("123456789")[: len(arguments)]:
                result += arguments[int(text) - 1]
            else:
                result.append(Token(text, use.start, use.end))
            if len(result) > MAX_EXPANSION:
                break
        return result


@dataclass
class Macros:
    known: dict[str, Macro] = field(default_factory=dict)
    total: int = 0

    def expanded(self, stream: Stream) -> Iterator[Token]:
        """A macro that gives too much is forgotten, and stays in the text as its name."""
        while stream:
            token = stream.take()
            if (macro := self.macro_at(token, stream)) is not None:
                yield from self.replacement(token, macro, stream)
            elif token.text in DEFINING:
                self.define(token.text, stream)
            else:
                yield token

    def macro_at(self, token: Token, stream: Stream) -> Macro | None:
        if token.text not in (r"\begin", r"\end"):
            return self.known.get(token.text)
        name = spelled(stream.ahead(_LONGEST_NAME)).partition("}")[0]
        if (macro := self.known.get(token.text + name)) is not None:
            stream.argument()
        return macro

    def replacement(self, use: Token, macro: Macro, stream: Stream) -> list[Token]:
        first = macro.applied(use, stream)
        # What the author wrote in the arguments does not count as given by the macro.
        allowed, given, rest = MAX_EXPANSION + len(first), len(first), len(stream)
        stream.put_back(first)
        found: list[Token] = []
        while len(stream) > rest:
            token = stream.take()
            if token.text in DEFINING:
                self.define(token.text, stream)
            elif (inner := self.macro_at(token, stream)) is None:
                found.append(token)
            else:
                more = inner.applied(token, stream)
                given += len(more) + 1
                rest = min(rest, len(stream))
                stream.put_back(more)
            if given > min(allowed, MAX_EXPANSION * 2) or self.total + given > MAX_TOTAL:
                del stream.pending[rest:]
                self.known.pop(use.text, None)
                found = [use]
        self.total += given
        return found

    def define(self, command: str, stream: Stream) -> None:
        stream.take_if("*")
        name = spelled(stream.argument()).strip()
        if command in _ENVIRONMENT:
            self.define_environment(name, stream)
            return
        if command in _DEF:
            macro = _primitive(stream)
        elif command in _XPARSE:
            macro = _by_signature(stream)
        elif command == r"\let":
            stream.take_if("=")
            other = stream.argument()
            macro = self.known.get(spelled(other), Macro(other))
        elif command == r"\DeclareMathOperator":
            macro = Macro([*tokenize(r"\operatorname{"), *stream.argument(), *tokenize("}")])
        else:
            macro = _with_count(stream)
        is_provided = command == r"\providecommand" and name in self.known
        # A home-made \angl is boxes and rules, which say less than its name does.
        is_ours = is_basic(name) or (name in (*ANGLES, *ACTUARIAL) and _is_drawn(macro))
        if name.startswith("\\") and not (is_provided or is_ours or name in DEFINING):
            self.known[name] = Macro(tokenize(r"\angl{#1}"), ("",)) if _is_angle(macro) else macro

    def define_environment(self, name: str, stream: Stream) -> None:
        """Only one that opens a formula: any other is known better by its name."""
        opening, closing = _with_count(stream), Macro(stream.argument())
        words = (r"\[", "$", "equation", "align", "gather", "eqnarray", "multline", "math}")
        if any(word in spelled(closing.body) for word in words) and "flush" not in name:
            self.known["\\begin{" + name], self.known["\\end{" + name] = opening, closing


def _with_count(stream: Stream) -> Macro:
    count = spelled(stream.option() or []).strip()
    default = stream.option()
    endings = ("",) * int(count) if count in tuple("123456789") else ()
    return Macro(stream.argument(), endings, default)


def _primitive(stream: Stream) -> Macro:
    endings: list[str] = []
    opening = ""
    while stream and stream.next_text() not in ("{", ""):
        text = stream.take().text
        if text == "#" and stream:
            stream.take()
            endings.append("")
        elif endings:
            endings[-1] = text
        elif text != SPACE:
            opening = text
    return Macro(stream.argument(), tuple(endings[:_MOST_ARGUMENTS]), opening=opening)


def _by_signature(stream: Stream) -> Macro:
    signature, default, count = Stream(stream.argument()), None, 0
    while kind := spelled(signature.argument()):
        if kind in ("o", "O") and count == 0:
            default = signature.argument() if kind == "O" else []
        count += 1
    return Macro(stream.argument(), ("",) * min(count, _MOST_ARGUMENTS), default)


def _is_angle(macro: Macro) -> bool:
    used = {token.text for token in macro.body}
    is_alone = len(macro.endings) == 1 and "_" not in used
    return is_alone and any(rules <= used for rules in _RULES)


def _is_drawn(macro: Macro) -> bool:
    """Whether it is made of more than the plain signs of an angle."""
    plain = (r"\overline", r"\ddot", r"\bar", r"\vert", r"\mid", r"\rceil", *ANGLES)
    commands = (x.text for x in macro.body if x.text[0] == "\\" and x.text[1:].isalpha())
    return any(command not in plain for command in commands)
