"""A proof file as a LaTeX document, an HTML page or a notebook."""

import html
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path
from types import NoneType
from typing import Literal

from symmakeham.errors import Error, InputError
from symmakeham.files import write_text
from symmakeham.notation.printing.latex import RELATION_SIGNS, Printer
from symmakeham.proof.prover import SECONDS
from symmakeham.proof.verdict import Phrase
from symmakeham.prooftext.checker import Checker
from symmakeham.prooftext.documents import Document, read_document
from symmakeham.prooftext.fences import Block
from symmakeham.prooftext.library import NO_PROOF, Fault, checked_blocks
from symmakeham.prooftext.results import MARKS, CheckedClaim
from symmakeham.prooftext.script import read_block
from symmakeham.render import html_page, latex_page, notebook_page
from symmakeham.render.breaking import lines
from symmakeham.render.equations import Style, chain_rows, phrase_rows
from symmakeham.render.width import width

TARGETS = ("latex", "html", "notebook")
_PAGE_EMS = 38  # the article's line, less an equation number
_INLINE_SHARE = 0.7  # of a line; a wider formula would leave TeX no good place to break
_SENTENCE_EMS, _STEP_EMS = 36, 32  # in HTML, where a step has its reason beside it


@dataclass
class Section:
    """A proof block, the definitions that it shares with later ones, and its claims."""

    source: str
    definitions: list[Phrase]
    claims: list[CheckedClaim] = field(default_factory=list)


class Publication(str):
    """The text of the document. `ok` says whether every claim came out as stated."""

    ok: bool


def publish(
    path: str | os.PathLike[str],
    to: Literal["latex", "html", "notebook"] = "latex",
    *,
    output: str | os.PathLike[str] | None = None,
    symbols: Mapping[str, str] | None = None,
    actuarialsymbol: bool = False,
    seconds: float = SECONDS,
) -> Publication:
    r"""Check a proof file and typeset it, each claim with its verdict.

    path: a Markdown file or a notebook.
    to: an article for pdflatex, a page that needs no script or network, or a notebook.
    output: a file to write. The text is returned in any case, with the attribute `ok`.
    symbols: your own LaTeX for names, as in {"r": r"\rho"}.
    actuarialsymbol: whether an article uses the macros of that package.
    seconds: the processor time allowed for one step.

    >>> import pathlib, tempfile
    >>> import symmakeham as sm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "sum.md")
    ...     _ = path.write_text("At 4½%:\n```proof\nx + x = 2*x\n```", "utf-8")
    ...     page = sm.publish(path, "html")
    >>> page.ok, "<p>At 4½%:</p>" in page
    (True, True)
    """
    if not isinstance(path, (str, os.PathLike)) or not isinstance(
        output, (str, os.PathLike, NoneType)
    ):
        raise InputError("Name the proof file, and any output, by a string or a path.")
    if to not in TARGETS:
        raise InputError(f"The target is one of {', '.join(TARGETS)}, not {to!r}.")
    try:
        source = read_document(Path(path))
    except Error as failure:
        raise _refusal(Fault.of(Path(path), failure)) from None
    if output is not None and os.path.exists(output) and os.path.samefile(output, path):
        raise InputError(f"The output would replace {path} itself: choose another name.")
    sections = _sections(Path(path), source, seconds)
    claims = [claim for section in sections for claim in section.claims]
    if not claims:
        raise _refusal(Fault(str(path), NO_PROOF))
    style = Style(
        environment="align*",
        symbols=symbols,
        actuarialsymbol=actuarialsymbol and to == "latex",
        width=_PAGE_EMS,
    )
    write = {"latex": _latex, "html": _html, "notebook": _notebook}[to]
    document = Publication(write(source, sections, style))
    document.ok = all(claim.ok for claim in claims)
    if output is not None:
        write_text(output, document)
    return document


def _refusal(fault: Fault) -> InputError:
    return InputError(f"{fault.place}: {fault.message}")


def _sections(path: Path, source: Document, seconds: float) -> list[Section]:
    sections: list[Section] = []
    for found in checked_blocks(path, source, seconds):
        if isinstance(found, Fault):
            raise _refusal(found)
        if isinstance(found, Block):
            sections.append(Section(found.text or "", []))
        elif isinstance(found, CheckedClaim):
            sections[-1].claims.append(found)
    shared = Checker()
    for section in sections:
        for script in (each for each in read_block(section.source) if not each.chain):
            before = dict(shared.lets)
            shared.check(script)
            section.definitions += [
                let.phrase() for key, let in shared.lets.items() if before.get(key) is not let
            ]
    return sections


def _interleaved(prose: list[str], proofs: Iterable[str]) -> str:
    return prose[0] + "".join(proof + after for proof, after in zip(proofs, prose[1:], strict=True))


def _heading(claim: CheckedClaim) -> tuple[str, str]:
    """The title and the outcome, each as a sentence."""
    title = (claim.title or claim.name or "Claim").rstrip(".")
    outcome = claim.outcome()
    return f"{title}.", f"{outcome[0].upper()}{outcome[1:]}."


def _printer_for(phrase: Phrase, style: Style) -> Printer:
    return style.printer(part for part in phrase if not isinstance(part, str))


def _paragraph(phrase: Phrase, printer: Printer, style: Style) -> str:
    """Running text, or a display if a formula in it is too long to sit in a line."""
    parts = [
        latex_page.text(part) if isinstance(part, str) else f"${printer.doprint(part)}$"
        for part in phrase
    ]
    if all(
        width(typeset) < _INLINE_SHARE * style.width
        for part, typeset in zip(phrase, parts, strict=True)
        if not isinstance(part, str)
    ):
        return "".join(parts) + "\n"
    return style.display([f"&{row}" for row in phrase_rows(phrase, printer, style.width)]) + "\n"


def _latex(source: Document, sections: list[Section], style: Style) -> str:
    def typeset(section: Section) -> str:
        parts = [_paragraph(each, _printer_for(each, style), style) for each in section.definitions]
        parts += [_claim_as_latex(claim, style) for claim in section.claims]
        return "\n".join(parts) + "\n\n"

    body = _interleaved(latex_page.prose(source.tokens), map(typeset, sections))
    return latex_page.document(body, style.actuarialsymbol)


def _claim_as_latex(claim: CheckedClaim, style: Style) -> str:
    printer = style.printer(claim.context())
    title, outcome = map(latex_page.text, _heading(claim))
    rows = chain_rows(None, claim.links(MARKS, with_notes=False), printer, style)
    if re.fullmatch(r"[A-Za-z0-9._-]+", claim.name):
        rows[-1] += rf" \label{{{claim.name}}}"
    chain = Style(environment="align" if claim.name else "align*").display(rows)
    premises = "".join(_paragraph(each, printer, style) for each in claim.premises())
    notes = "".join(_paragraph(each, printer, style) for each in claim.verdict.details())
    return f"\\claim{{{title}}}\n{premises}{chain}\n\\emph{{{outcome}}} {notes}"


def _html(source: Document, sections: list[Section], style: Style) -> str:
    def typeset(section: Section) -> str:
        parts = [
            f"<p>{_sentence(each, _printer_for(each, style))}</p>" for each in section.definitions
        ]
        parts += [_claim_as_html(claim, style) for claim in section.claims]
        return "\n".join(parts) + "\n"

    return html_page.document(_interleaved(html_page.prose(source.tokens), map(typeset, sections)))


def _sentence(phrase: Phrase, printer: Printer) -> str:
    return "".join(
        html.escape(part)
        if isinstance(part, str)
        else "".join(map(html_page.mathml, lines(part, printer, _SENTENCE_EMS)))
        for part in phrase
    )


def _claim_as_html(claim: CheckedClaim, style: Style) -> str:
    printer, (title, outcome) = style.printer(claim.context()), _heading(claim)
    rows = [("", claim.start, "", "")]
    rows += [
        (html_page.mathml(RELATION_SIGNS[step.relation]), step.expression, step.status, step.reason)
        for step in claim.steps
    ]
    table = "\n".join(
        f'<tr class="{status}"><td>{sign}</td>'
        f"<td>{'<br>'.join(map(html_page.mathml, lines(expr, printer, _STEP_EMS)))}</td>"
        f'<td class="mark" title="{status}"></td>'
        f'<td class="reason">{html.escape(reason)}</td></tr>'
        for sign, expr, status, reason in rows
    )
    premises, notes = (
        " ".join(_sentence(each, printer) for each in group)
        for group in (claim.premises(), claim.verdict.details())
    )
    anchor = f' id="{html.escape(claim.name)}"' if claim.name else ""
    return (
        f'<section class="claim {claim.status}"{anchor}>\n'
        f"<p><strong>{html.escape(title)}</strong> {premises}</p>\n"
        f"<table>\n{table}\n</table>\n"
        f"<p><em>{html.escape(outcome)}</em> {notes}</p>\n</section>"
    )


def _notebook(source: Document, sections: list[Section], style: Style) -> str:
    import nbformat  # slow to import, and only notebooks need it
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

    cells = [new_code_cell("%load_ext symmakeham")]
    for prose, section in zip_longest(notebook_page.prose(source.tokens), sections):
        if prose:
            cells.append(new_markdown_cell(prose))
        if section is not None:
            shown = [
                new_output(
                    "display_data", {"text/plain": str(claim), "text/latex": claim._repr_latex_()}
                )
                for claim in section.claims
            ]
            cells.append(new_code_cell("%%proof\n" + section.source.strip("\n"), outputs=shown))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # the default is random, which would change the file each time
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.validate(notebook)
    return nbformat.writes(notebook) + "\n"
