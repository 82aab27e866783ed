"""A proof file as a LaTeX document, an HTML page or a notebook."""

import html
import os
import re
from collections.abc import Mapping
from pathlib import Path

from symmakeham.errors import InputError
from symmakeham.files import write_text
from symmakeham.notation.latex import RELATION_SIGNS, Printer, escape
from symmakeham.proof.prover import SECONDS
from symmakeham.proof.verdict import Phrase
from symmakeham.prooftext.checker import Checker
from symmakeham.prooftext.documents import Part
from symmakeham.prooftext.library import Fault, checked_parts
from symmakeham.prooftext.results import MARKS, CheckedClaim
from symmakeham.prooftext.script import read_block
from symmakeham.render import pages
from symmakeham.render.breaking import lines
from symmakeham.render.equations import Style, chain_rows, phrase_rows
from symmakeham.render.width import width

Section = tuple[
    Part, list[Phrase], list[CheckedClaim]
]  # a part, its shared definitions, its claims
TARGETS = ("latex", "html", "notebook")


class Publication(str):
    """The text of the document. `ok` says whether every claim came out as stated."""

    ok: bool


def publish(
    path: str | os.PathLike[str],
    to: str = "latex",
    *,
    output: str | os.PathLike[str] | None = None,
    symbols: Mapping[str, str] | None = None,
    actuarialsymbol: bool = False,
    seconds: float = SECONDS,
) -> Publication:
    """Check a proof file and typeset it, each claim with its verdict."""
    if to not in TARGETS:
        raise InputError(f"The target is one of {', '.join(TARGETS)}, not {to!r}.")
    if output is not None and Path(output).resolve() == Path(path).resolve():
        raise InputError(f"The output would replace {path} itself: choose another name.")
    sections: list[Section] = []
    shared = Checker()
    for found in checked_parts(Path(path), seconds):
        if isinstance(found, Fault):
            raise InputError(str(found).replace(": error: ", ": "))
        if isinstance(found, Part):
            sections.append((found, [], []))
        else:
            sections[-1][2].append(found)
    for part, definitions, _ in sections:
        for script in (
            (each for each in read_block(part.text) if not each.chain) if part.is_proof else ()
        ):
            before = dict(shared.lets)
            shared.check(script)
            definitions += [
                let.phrase() for key, let in shared.lets.items() if before.get(key) is not let
            ]
    claims = [claim for _, _, own in sections for claim in own]
    if not claims:
        raise InputError(f"{path} holds no proof. A proof is a ```proof block, or a %%proof cell.")
    style = Style(
        environment="align*",
        symbols=symbols,
        actuarialsymbol=actuarialsymbol and to == "latex",
        width=38,
    )
    write = {"latex": _latex, "html": _html, "notebook": _notebook}[to]
    document = Publication(write(sections, style))
    document.ok = all(claim.ok for claim in claims)
    if output is not None:
        write_text(output, document)
    return document


def _heading(claim: CheckedClaim) -> tuple[str, str]:
    outcome = claim.outcome()
    return (claim.title or claim.name or "Claim").rstrip(
        "."
    ) + ".", f"{outcome[0].upper()}{outcome[1:]}."


def _paragraph(phrase: Phrase, printer: Printer, style: Style) -> str:
    """Running text, or a display if a formula in it is too long to sit in a line."""
    parts = [
        escape(part) if isinstance(part, str) else f"${printer.doprint(part)}$" for part in phrase
    ]
    if all(
        width(typeset) < 0.7 * style.width
        for part, typeset in zip(phrase, parts, strict=True)
        if not isinstance(part, str)
    ):
        return "".join(parts) + "\n"
    return style.display([f"&{row}" for row in phrase_rows(phrase, printer, style.width)]) + "\n"


def _latex(sections: list[Section], style: Style) -> str:
    body = []
    for part, definitions, claims in sections:
        if not part.is_proof:
            body.append(pages.prose_as_latex(part.text))
        body += [_paragraph(each, style.printer(each[1:2]), style) for each in definitions]
        for claim in claims:
            printer, (title, outcome) = style.printer(claim.context()), _heading(claim)
            rows = chain_rows(None, claim.links(MARKS, with_notes=False), printer, style)
            rows[-1] += (
                rf" \label{{{claim.name}}}" if re.fullmatch(r"[A-Za-z0-9._-]+", claim.name) else ""
            )
            chain = Style(environment="align" if claim.name else "align*").display(rows)
            premises = "".join(_paragraph(each, printer, style) for each in claim.premises())
            notes = "".join(_paragraph(each, printer, style) for each in claim.verdict.details())
            body.append(
                f"\\claim{{{escape(title)}}}\n{premises}{chain}\n\\emph{{{escape(outcome)}}} "
                f"{notes}"
            )
    return pages.latex_document(body, style.actuarialsymbol)


def _html(sections: list[Section], style: Style) -> str:
    def sentence(phrase: Phrase, printer: Printer) -> str:
        return "".join(
            html.escape(part)
            if isinstance(part, str)
            else "".join(map(pages.mathml, lines(part, printer, 36)))
            for part in phrase
        )

    body = []
    for part, definitions, claims in sections:
        if not part.is_proof:
            body.append(pages.prose_as_html(part.text))
        body += [f"<p>{sentence(each, style.printer(each[1:2]))}</p>" for each in definitions]
        for claim in claims:
            printer, (title, outcome) = style.printer(claim.context()), _heading(claim)
            rows = [("", claim.start, "", "")]
            rows += [
                (pages.mathml(RELATION_SIGNS[s.relation]), s.expression, s.status, s.reason)
                for s in claim.steps
            ]
            table = "\n".join(
                f'<tr class="{status}"><td>{sign}</td>'
                f"<td>{'<br>'.join(map(pages.mathml, lines(expr, printer, 32)))}</td>"
                f'<td class="mark" title="{status}"></td>'
                f'<td class="reason">{html.escape(reason)}</td></tr>'
                for sign, expr, status, reason in rows
            )
            premises, notes = (
                " ".join(sentence(each, printer) for each in group)
                for group in (claim.premises(), claim.verdict.details())
            )
            anchor = f' id="{html.escape(claim.name)}"' if claim.name else ""
            body.append(
                f'<section class="claim {claim.status}"{anchor}>\n'
                f"<p><strong>{html.escape(title)}</strong> {premises}</p>\n"
                f"<table>\n{table}\n</table>\n"
                f"<p><em>{html.escape(outcome)}</em> {notes}</p>\n</section>"
            )
    return pages.html_document(body)


def _notebook(sections: list[Section], style: Style) -> str:
    import nbformat  # slow to import, and only notebooks need it
    from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

    cells = [new_code_cell("%load_ext symmakeham")]
    for part, _, claims in sections:
        if not part.is_proof:
            cells.append(new_markdown_cell(pages.prose_for_notebook(part.text.strip())))
            continue
        shown = [
            new_output("display_data", {"text/plain": str(c), "text/latex": c._repr_latex_()})
            for c in claims
        ]
        cells.append(new_code_cell("%%proof\n" + part.text.strip("\n"), outputs=shown))
    for number, cell in enumerate(cells):
        cell.id = f"cell-{number}"  # the default is random, which would change the file each time
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    notebook = new_notebook(cells=cells, metadata={"kernelspec": kernel})
    nbformat.validate(notebook)
    return nbformat.writes(notebook) + "\n"
