"""Compiling LaTeX, and reading the result back."""

import re
import subprocess

from tests.programs import require_program


def compiled(document, folder):
    """The text of the PDF. An overfull line or a missing character fails."""
    (folder / "page.tex").write_text(document, encoding="utf-8")
    options = ["-interaction=nonstopmode", "-halt-on-error"]
    command = [require_program("pdflatex"), *options, "page.tex"]
    run = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert run.returncode == 0, run.stdout[-1500:]
    log = (folder / "page.log").read_text(errors="replace")
    assert not re.findall(r"(?:Overfull|Missing character).*\n.*", log)
    command = [require_program("pdftotext"), "page.pdf", "-"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, check=True).stdout
