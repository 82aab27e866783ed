"""A review as HTML that runs nothing: the errors, then every step in the document's order."""

from collections.abc import Sequence
from contextlib import suppress
from html import escape
from itertools import groupby

from symmakeham.errors import InputError
from symmakeham.render.html_page import mathml
from symmakeham.render.prose_math import portable
from symmakeham.reviewing.findings import Finding

_STYLE = """
.sm-review { font: 15px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 0 auto; }
.sm-review .step { display: grid; grid-template-columns: 7.5em minmax(0, 1fr); gap: 0 1em;
  border-left: 4px solid #999; padding: 0.5em 0.8em; margin: 0.4em 0; }
.sm-review .formula { overflow: auto hidden; padding: 0.3em 0; font-size: 1.15em; }
.sm-review .note, .sm-review .place { opacity: 0.75; font-size: 0.9em; overflow-wrap: anywhere; }
.sm-review .refuted, .sm-review .conflict { border-color: #c62828; background: #c6282814; }
.sm-review .refuted .note, .sm-review .conflict .note { opacity: 1; }
.sm-review .proved, .sm-review .rounded { border-color: #2e7d32; }
.sm-review .undecided, .sm-review .unread, .sm-review .remark { border-color: #d08700; }
"""
_MARKS = {
    "proved": "✓",
    "rounded": "✓",
    "refuted": "✗",
    "conflict": "✗",
    "undecided": "?",
    "unread": "?",
}


def _formula(step: Finding) -> str:
    if latex := portable(step.typeset):
        with suppress(InputError):
            return mathml(latex)
    return f"<code>{escape(step.latex)}</code>"


def _row(step: Finding, with_file: bool) -> str:
    place = f"{escape(step.file)}:{step.line}" if with_file else f"line {step.line}"
    if step.cell:
        place += f", cell {step.cell}"
    notes = []
    if step.read_as:
        notes.append(f"Read as <code>{escape(step.read_as)}</code>")
    if step.message:
        notes.append(escape(step.message))
    if step.mend:
        notes.append(f"<b>Mended:</b> <code>{escape(step.mend)}</code>")
    kind = "remark" if step.is_remark else step.status
    return (
        f'<div class="step {kind}"><div><b>{_MARKS.get(step.status, "")} {step.status}</b>'
        f'<div class="place">{place}</div></div><div><div class="formula">{_formula(step)}</div>'
        + "".join(f'<div class="note">{note}</div>' for note in notes)
        + "</div></div>"
    )


def body(steps: Sequence[Finding], tally: str, notices: Sequence[str]) -> str:
    parts = [f"<style>{_STYLE}</style>", "<h1>Review</h1>", f"<p>{escape(tally)}</p>"]
    parts += [f"<p>{escape(notice)}</p>" for notice in notices]
    has_files = len({step.file for step in steps}) > 1
    if errors := [step for step in steps if step.is_error]:
        parts += ["<h2>Errors</h2>", *(_row(step, has_files) for step in errors)]
    for file, own in groupby(steps, lambda step: step.file):
        parts += [f"<h2>{escape(file)}</h2>", *(_row(step, False) for step in own)]
    # Jupyter would look for formulas between the dollars of our text.
    return '<div class="sm-review tex2jax_ignore mathjax_ignore">\n' + "\n".join(parts) + "\n</div>"


def document(content: str) -> str:
    head = '<meta charset="utf-8">\n<meta name="viewport" content="width=device-width">'
    page = f"<head>\n{head}\n<title>Review</title>\n</head>\n<body>\n{content}\n</body>"
    return f'<!DOCTYPE html>\n<html lang="en">\n{page}\n</html>\n'
