r"""The tokens of a formula as what a reader sees: colours, boxes, sizes and braces are gone.

>>> from symmakeham.notation.tex.tokens import tokenize
>>> print(typeset(atoms_of(tokenize(r"\boxed{\left(\dfrac12\right)}\ax**{\angln}"))))
( \frac{1}{2} ) \ddot{a} _{\overline{n} |}
"""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from pylatexenc.latex2text import LatexNodes2Text

from symmakeham.errors import ParseError
from symmakeham.notation.tex import commands
from symmakeham.notation.tex.commands import DEFINED_AS, DOTS, GAP, ROW
from symmakeham.notation.tex.tokens import PARAGRAPH, SPACE, Stream, Token, spelled, tokenize

MAX_DEPTH = 40
TIGHT_COMMA = "{,}"
_PAIRS = {
    (":", "="): DEFINED_AS, ("=", ":"): DEFINED_AS, ("<", "="): r"\le", (">", "="): r"\ge",
    (r"\not", "="): r"\ne", ("=", ">"): commands.IMPLIES, ("=", "="): "=", (DOTS, "."): DOTS,
    (DOTS, DOTS): DOTS, (".", "."): DOTS, (r"\cdot", r"\cdot"): DOTS, (DOTS, r"\cdot"): DOTS,
}  # fmt: skip
# As our own printer sets them: plain names that look like standard symbols, and rare functions.
_SET_APART = {
    *((r"\mathit", letter) for letter in ("v", "d", "e", r"\delta")),
    *((r"\operatorname", letter) for letter in "FLH"),
}
_SHORT_SCALES = {"k": "thousand", "K": "thousand", "m": "million", "M": "million", "B": "billion"}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻ⁿ"
_LENGTH = re.compile(r" ?[-+]?[\d.]+ ?(pt|em|ex|mu|mm|cm|in|bp)")
_LONGEST_LENGTH = 15  # tokens
_WIDE_SPACE = re.compile(r"(?<![-.\d])[1-9][\d.]* ?(em|cm|in)|\d\d|\.\d+ ?(cm|in)")


class Unreadable(ParseError):
    """`token` is what stopped the reader, and `at` its place."""

    def __init__(self, cause: str, token: str, at: int) -> None:
        super().__init__(cause)
        self.token, self.at = token, at


@dataclass(frozen=True)
class Atom:
    """Its kind is "letter", "number", "sign", "word", "text", "script", "command" or "group".

    A script holds its atoms, and a command holds a group for each argument.
    """

    kind: str
    text: str
    start: int
    end: int
    parts: tuple["Atom", ...] = ()
    spaced: bool = False  # a space comes before it
    is_unbraced: bool = False  # as in x^24, which TeX sets as x^2 4

    def is_sign(self, *signs: str) -> bool:
        return self.kind == "sign" and self.text in signs

    def is_script(self, *marks: str) -> bool:
        return self.kind == "script" and self.text in (marks or "^_")

    def is_command(self, *names: str) -> bool:
        return self.kind == "command" and self.text in names

    def argument(self, place: int = 0) -> tuple["Atom", ...]:
        return self.parts[place].parts


Atoms = Sequence[Atom]


def atoms_of(tokens: Iterable[Token]) -> list[Atom]:
    return _Cleaner(tokens, 0).atoms()


def plain(atoms: Atoms) -> str:
    """Its letters, digits and signs run together, for a name or a comparison."""
    return "".join(atom.text + plain(atom.parts) for atom in atoms)


def typeset(atoms: Atoms) -> str:
    return " ".join(map(_typeset, atoms))


def _typeset(atom: Atom) -> str:
    match atom.kind:
        case "script" | "group":
            return f"{atom.text}{{{typeset(atom.parts)}}}"
        case "command" if atom.text == "cases":
            return rf"\begin{{cases}} {typeset(atom.argument())} \end{{cases}}"
        case "command":
            return atom.text + "".join(map(_typeset, atom.parts))
        case "word" | "text":
            return r"\text{" + re.sub(r"([%_&#$])", r"\\\1", re.sub(r"[\\{}]", "", atom.text)) + "}"
        case "number":
            return atom.text.replace(";", ",").replace(",", TIGHT_COMMA).replace(" ", r"\,")
    return r"\%" if atom.text == "%" else atom.text


def _with_underscores_joined(atoms: Atoms) -> list[Atom]:
    r"""net\_value is one name."""
    found: list[Atom] = []
    for atom in atoms:
        is_part = atom.kind in ("letter", "word", "text") or atom.text.isdigit()
        is_named = bool(found) and found[-1].kind == "word" and "_" in found[-1].text
        if is_part and is_named and (found[-1].text.endswith("_") or not atom.spaced):
            found[-1] = replace(found[-1], text=found[-1].text + atom.text, end=atom.end)
        elif atom.is_sign(r"\_") and found and found[-1].kind in ("letter", "word", "text"):
            name = found.pop()
            while found and found[-1].kind == "letter" and not name.spaced:
                name = replace(found[-1], text=found.pop().text + name.text)
            found.append(replace(name, kind="word", text=f"{name.text}_", end=atom.end))
        else:
            found.append(atom)
    return found


class _Cleaner:
    def __init__(self, tokens: Iterable[Token], depth: int) -> None:
        self.stream, self.depth = Stream(tokens), depth
        self.found: list[Atom] = []
        self.spaced = False

    def atoms(self) -> list[Atom]:
        while self.stream:
            self.read(self.stream.take())
        for place, atom in enumerate(self.found):
            if atom.is_sign(r"\over", r"\choose"):
                halves = self.found[:place], self.found[place + 1 :]
                groups = tuple(replace(atom, kind="group", text="", parts=(*x,)) for x in halves)
                text = r"\frac" if atom.text == r"\over" else r"\binom"
                return [Atom("command", text, self.found[0].start, self.found[-1].end, groups)]
        return _with_underscores_joined(self.found)

    def inner(self, tokens: list[Token]) -> tuple[Atom, ...]:
        if tokens and self.depth >= MAX_DEPTH:
            cause = f"The formula is nested more than {MAX_DEPTH} deep, which is the limit."
            raise Unreadable(cause, "{", tokens[0].start)
        return tuple(_Cleaner(tokens, self.depth + 1).atoms())

    def add(self, kind: str, text: str, token: Token, parts: Atoms = ()) -> None:
        last = self.found[-1] if self.found else None
        end = max([token.end, *(part.end for part in parts)])
        if kind == "sign" and last and last.kind == "sign" and (last.text, text) in _PAIRS:
            self.found[-1] = replace(last, text=_PAIRS[last.text, text], end=end)
        else:
            self.found.append(Atom(kind, text, token.start, end, tuple(parts), self.spaced))
        self.spaced = False

    def splice(self, atoms: Atoms) -> None:
        if atoms:
            self.found += [replace(atoms[0], spaced=self.spaced or atoms[0].spaced), *atoms[1:]]
            self.spaced = False

    def write(self, token: Token, *pieces: str | list[Token]) -> None:
        """Put back other LaTeX in the place of a command."""
        tokens: list[Token] = []
        for piece in pieces:
            if isinstance(piece, str):
                piece = [Token(x.text, token.start, token.end) for x in tokenize(piece)]
            tokens += piece
        self.stream.put_back(tokens)

    def read(self, token: Token) -> None:
        text = commands.SAME_AS.get(token.text, token.text)
        if text in (SPACE, PARAGRAPH, *commands.SPACES):
            self.spaced = True
        elif text == "{":
            self.group(token)
        elif text in ("^", "_"):
            self.script(token)
        elif text in commands.ARGUMENTS:
            self.command(text, token)
        elif text in (*commands.TEXTS, *commands.FONTS):
            self.words(token)
        elif text in (r"\begin", r"\end"):
            self.environment(token)
        elif not (self.drops(text, token) or self.rewrites(text, token)):
            is_letter = (text.isalpha() and len(text) == 1) or text in commands.GREEK_LETTERS
            self.add("letter" if is_letter else "sign", text, token)

    def group(self, token: Token) -> None:
        inside = self.stream.up_to("}")
        if inside is None:
            self.add("sign", "{", token)
        elif spelled(inside) == ",":
            self.add("sign", TIGHT_COMMA, token)
        elif atoms := self.inner(inside):
            self.splice(atoms)
        elif self.stream.next_text() in ("_", "^"):
            self.add("group", "", token)

    def argument(self) -> tuple[Atom, ...]:
        """A group, or one token with whatever that takes."""
        if self.stream.next_text() in ("{", "}", ""):
            return self.inner(self.stream.argument())
        inner = _Cleaner([], self.depth + 1)
        inner.inner(self.stream.pending[-1:])  # which refuses if this is too deep
        inner.stream = self.stream
        while self.stream and not inner.found:
            inner.read(self.stream.take())
        return tuple(inner.found)

    def script(self, token: Token) -> None:
        is_braced = self.stream.next_text() == "{"
        parts, more = self.argument(), []
        if not is_braced and re.fullmatch(r"[-\d]", plain(parts)):
            while self.stream and self.stream.pending[-1].text.isdigit():
                more.append(self.stream.take())
            if not more and plain(parts) == "-":
                more = self.stream.argument()
        if token.text == "^" and parts and all(part.is_sign("'") for part in parts):
            self.splice(parts)
        elif parts:
            self.add("script", token.text, token, (*parts, *self.inner(more)))
            self.found[-1] = replace(self.found[-1], is_unbraced=bool(more))

    def command(self, text: str, token: Token) -> None:
        degree = self.stream.option() if text == r"\sqrt" else None
        if degree is not None:
            self.write(token, "(", self.stream.argument(), ")^{1/(", degree, ")}")
            return
        arguments = [self.argument() for _ in range(commands.ARGUMENTS[text])]
        if text == r"\underline" and any(x.kind != "letter" for x in arguments[0]):
            self.splice(arguments[0])
            return
        ends = (max([token.end, *(x.end for x in each)]) for each in arguments)
        groups = [Atom("group", "", token.start, *x) for x in zip(ends, arguments, strict=True)]
        self.add("command", text, token, groups)

    def words(self, token: Token) -> None:
        self.stream.take_if("*")
        tokens = self.stream.argument()
        source = spelled(tokens)
        letters = re.sub(r"\\(textcolor|color)\{\w+\}|\\[A-Za-z]+", " ", source)
        is_font = token.text in commands.FONTS
        is_worded = re.search(r"[^\W\d_]{2}|^[a-z]\.[a-z]|[^\x00-\u036f\W]$", letters)
        is_alone = re.fullmatch(r" [^\W\d_] ?", letters) and not is_font  # such as " y "
        is_after_number = bool(self.found) and self.found[-1].text.isdigit()
        if is_after_number and not is_font and source.strip() in _SHORT_SCALES:
            self.add("text", _SHORT_SCALES[source.strip()], Token("", token.start, tokens[-1].end))
            return
        if (token.text, source) in _SET_APART:
            self.add("word", source.lstrip("\\"), Token("", token.start, tokens[-1].end))
            return
        if not (is_worded or is_alone) or (is_font and re.search(r"[=+^_]|\\[a-z]{2}", source)):
            self.splice(self.inner([x for x in tokens if x.text != "$"]))
            return
        prose = LatexNodes2Text().latex_to_text(source) if "\\" in source else source
        prose = re.sub(r"[\s~]+", " ", re.sub("[{}$]", "", prose))
        is_word = re.fullmatch(r"\w+", prose) and (is_font or token.text == r"\operatorname")
        self.add("word" if is_word else "text", prose, Token("", token.start, tokens[-1].end))

    def environment(self, token: Token) -> None:
        name = spelled(self.stream.argument()).strip().rstrip("*")
        is_cases = name in commands.CASES or (
            name in commands.ROWS and self.found and self.found[-1].is_sign(r"\{")
        )
        if name not in (*commands.ROWS, *commands.CASES):
            if token.text == r"\begin":
                self.body()
            self.add("sign", f"{token.text}{{{name}}}", token)
        elif token.text == r"\begin":
            if name in ("aligned", "gathered", "array", "empheq", "alignedat"):
                self.placement(name)
            if name in commands.WITH_ARGUMENT:
                self.stream.argument()
            if is_cases:
                self.cases(token, name not in commands.CASES)

    def placement(self, name: str) -> None:
        option = self.stream.option()
        if option is not None and name != "empheq" and spelled(option) not in ("t", "b", "c"):
            self.write(option[0] if option else Token("", 0, 0), "[", option, "]")

    def body(self) -> list[Token]:
        """Take the rest of an environment, and give it up to its \\end."""
        tokens: list[Token] = []
        depth = 1
        while self.stream and depth:
            tokens.append(self.stream.take())
            if tokens[-1].text == r"\begin":
                depth += 1
            elif tokens[-1].text == r"\end":
                depth -= 1
        self.stream.argument()
        return tokens

    def cases(self, token: Token, is_braced: bool) -> None:
        tokens = self.body()
        if is_braced:
            self.found.pop()
            self.stream.take_if(r"\right")
            self.stream.take_if(r"\}", ".")
        rows = self.inner(tokens[:-1])
        end = tokens[-1].end if tokens else token.end
        self.add("command", "cases", token, [Atom("group", "", token.start, end, rows)])

    def drops(self, text: str, token: Token) -> bool:
        """Pass over what only changes the look."""
        if text in commands.SIZES:
            self.stream.take_if(".")
        elif text in commands.DROPS:
            self.stream.take_if("*")
            if commands.DROPS[text] or text == r"\bbox":
                self.stream.option()
            dropped = [spelled(self.stream.argument()) for _ in range(commands.DROPS[text])]
            if text in (r"\overset", r"\stackrel"):
                self.marked(dropped[0], token)
        elif text in commands.BRACES:
            self.splice(self.inner(self.stream.argument()))
            if self.stream.take_if("_", "^"):
                self.argument()
        elif text in (r"\kern", r"\mkern", r"\hskip", r"\mskip", r"\raise", r"\lower"):
            self.skip(_LENGTH)
        elif text == r"\hspace":
            self.stream.take_if("*")
            if _WIDE_SPACE.search(spelled(self.stream.argument())):
                self.add("sign", GAP, token)
        elif text == ROW:
            self.skip(re.compile(rf"\*|\[{_LENGTH.pattern} ?\]"))
            self.add("sign", ROW, token)
        else:
            return text in (*commands.SILENT, *commands.CURRENCIES)
        return True

    def marked(self, mark: str, token: Token) -> None:
        """A sign with something set over it."""
        if re.fullmatch(r"\.\.|\\cdot\\cdot", mark.replace(" ", "")):
            self.write(token, r"\ddot")
        elif re.search(r"(?i)def|\\Delta|triangle|!|\?", mark):
            base = self.stream.argument()
            self.write(token, DEFINED_AS + " " if spelled(base) == "=" else base)

    def skip(self, pattern: re.Pattern[str]) -> None:
        ahead = pattern.match(spelled(self.stream.ahead(_LONGEST_LENGTH)))
        for _ in ahead[0] if ahead else "":
            self.stream.take()

    def rewrites(self, text: str, token: Token) -> bool:
        """Spell a symbol of a package, or a pasted character, in plain LaTeX."""
        if text == r"\enclose":
            is_angle = "actuarial" in spelled(self.stream.argument())
            self.write(token, r"\angl" if is_angle else "")
        elif text in (*commands.ANGLES, *commands.SHORT_ANGLES):
            term = commands.SHORT_ANGLES.get(text) or self.stream.argument()
            self.write(token, r"{\overline{", term, "}|}")
        elif text in (*commands.ACTUARIAL, r"\actsymb"):
            self.actuarial_symbol(text, token)
        elif text in (r"\intertext", r"\shortintertext"):
            self.stream.argument()
            self.add("sign", ROW, token)
        elif text in (r"\SI", r"\qty"):
            self.stream.option()
            value, unit = self.stream.argument(), spelled(self.stream.argument())
            self.write(
                token, value, r"\%" if unit == r"\percent" else r"\text{ " + unit.lstrip("\\") + "}"
            )
        elif text in commands.STRIKES:
            struck = self.inner(self.stream.argument())
            self.splice(struck)
            if plain(struck)[-1:].isdigit() and self.stream.next_text().isdigit():
                self.add("sign", text, token)  # what follows may replace it or multiply it
        elif text == r"\prescript":
            above, below = self.stream.argument(), self.stream.argument()
            self.write(token, "{}^{", above, "}_{", below, "}")
        elif text in _SUPERSCRIPTS:
            while self.stream and self.stream.pending[-1].text in _SUPERSCRIPTS:
                text += self.stream.take().text
            self.write(token, f"^{{{unicodedata.normalize('NFKC', text)}}}")
        elif (parts := unicodedata.normalize("NFD", text))[1:] in commands.COMBINING:
            self.write(token, f"{commands.COMBINING[parts[1]]}{{{parts[0]}}}")
        else:
            return False
        return True

    def actuarial_symbol(self, text: str, token: Token) -> None:
        accent = ""
        if self.stream.take_if("*"):
            accent = r"\ddot" if self.stream.take_if("*") else r"\bar"
        lower_left, upper_left = self.stream.option() or [], self.stream.option() or []
        letters: str | list[Token] = commands.ACTUARIAL.get(text) or self.stream.argument()
        if isinstance(letters, str):
            shape, letter = letters[:-1], f"{accent}{{{letters[-1]}}}"
            letters = f"({shape}{letter})" if shape else letter
        is_open = self.stream.next_text() != "{"  # the scripts follow in the usual way
        below = [] if is_open else self.stream.argument()
        above = [] if is_open else self.placed_above()
        pieces: list[str | list[Token]] = [letters, "_{", below, "}^{", above, "}"]
        if re.search(r"\w", spelled(lower_left + upper_left)):
            pieces = ["{}_{", lower_left, "}^{", upper_left, "}", *pieces]
        self.write(token, *pieces)

    def placed_above(self) -> list[Token]:
        is_next = self.stream and self.stream.pending[-1].text == "["
        return (self.stream.option() if is_next else None) or []
