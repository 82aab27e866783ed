"""Make the README's picture: `python docs/picture.py [FILE.png]`. Needs pdflatex and pdftoppm."""

import shutil
import subprocess
import sys
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory

import symmakeham as sm

DOTS_PER_INCH = 200  # the README shows it reduced, so that it stays sharp on a fine screen
LINE_WIDTH = 40  # in ems: enough for each step and its reason to share a line

PAGE = Template(r"""\documentclass[border=10pt]{standalone}
\usepackage{amsmath}
\begin{document}
$$\displaystyle $derivation$$
\end{document}
""")


def document() -> str:
    value = sm.present_value(sm.CashFlow("t", horizon="n"), rate="i")
    return PAGE.substitute(derivation=value.derivation.latex(width=LINE_WIDTH))


def draw(picture: Path) -> None:
    typeset = ["pdflatex", "-interaction=batchmode", "-halt-on-error", "page.tex"]
    rasterize = ["pdftoppm", "-png", "-singlefile", "-r", str(DOTS_PER_INCH), "page.pdf", "page"]
    with TemporaryDirectory() as folder:
        Path(folder, "page.tex").write_text(document(), encoding="utf-8")
        for command in (typeset, rasterize):
            subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        shutil.copyfile(Path(folder, "page.png"), picture)


if __name__ == "__main__":
    draw(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).with_name("derivation.png"))
