"""The time to review made-up notes, beside the time that pylatexenc takes to load them."""

import random
import tempfile
import time
from pathlib import Path

from pylatexenc.latexwalker import LatexWalker

import symmakeham as sm

_TRUE = (
    r"K a_{\overline{n+M}|} = K\frac{1-v^{n+M}}{i} = K a_{\overline{n}|} + Kv^n a_{\overline{M}|}",
    r"\sum_{t=1}^n (t+K)v^t = \frac{\ddot a_{\overline{n}|} - nv^n}{i} + K a_{\overline{n}|}",
    r"Kv^M + Kv^{M+1} + \cdots + Kv^{n+M} = Kv^M \ddot a_{\overline{n+1}|}",
    r"K s_{\overline{n+M}|} = K(1+i)^{n+M} a_{\overline{n+M}|}",
    r"K a_{\overline{M}|5\%} = VALUE",
)
_FALSE = r"K(v + v^2 + \cdots + v^n) = K\frac{1-v^{n+1}}{i}"


def notes(count: int) -> str:
    """Each display has numbers of its own, so that no proof is used twice. One in 20 is wrong."""
    chance, lines = random.Random(count), []
    for place in range(count):
        amount, term = 2 + place, chance.randint(2, 9)
        value = sum(amount / 1.05**date for date in range(1, term + 1))
        formula = _FALSE if place % 20 == 19 else chance.choice(_TRUE)
        for mark, number in (("K", amount), ("M", term), ("VALUE", f"{value:.2f}")):
            formula = formula.replace(mark, f"{number} ")
        lines += [r"\section{Annuities}"] * (place % 10 == 0) + [rf"We have \[{formula}.\]"]
    return "\n".join(lines)


def main() -> None:
    for count in (200, 2_000):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "notes.tex")
            path.write_text(notes(count))
            start = time.perf_counter()
            LatexWalker(path.read_text()).get_latex_nodes()
            loaded = time.perf_counter()
            tally = sm.review(path).tally()
            seconds = time.perf_counter() - loaded
        ratio = seconds / (loaded - start)
        print(f"{count} displays: {seconds:.1f} s, {ratio:.0f} times pylatexenc's; {tally}")


if __name__ == "__main__":
    main()
