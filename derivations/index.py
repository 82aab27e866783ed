"""Writes README.md from the verdicts on this folder: python derivations/index.py

A claim cites its sources in square brackets at the end of its title.
"""

import re
from collections import defaultdict
from pathlib import Path

import symmakeham as sm
from symmakeham.prooftext.library import Results
from symmakeham.prooftext.results import CheckedClaim

FOLDER = Path(__file__).parent
HEAD = """\
# The theory, checked

Each file here is one topic, in the [proof format](../docs/proof-format.md).
`symmakeham check derivations` checks them all, and `python derivations/index.py` writes this page.

| Status | Meaning |
|---|---|
| proved | The checker proves it, under the conditions that it reports. |
| refuted as printed | It has a counterexample. The sources are transcriptions, so no fault is laid on an author. |
| cited | Its algebra is proved, and one step rests on a named theorem of analysis. |
| numbers only | It agrees with direct sums, and has no proof here. |
| checked to order k | An approximation, whose error is proved to vanish with its first k derivatives. |
| definition | It states no identity. |
"""  # noqa: E501


def _numbered(last: int, prefix: str = "") -> list[str]:
    return [f"({prefix}{number})" for number in range(1, last + 1)]


def _each(numbers: str, status: str) -> dict[str, str]:
    return {f"({number})": status for number in numbers.split()}


_APPENDICES = {"A.": 2, "B.": 12, "C.": 6, "D.": 8, "E.": 4}
# For each source: its title, what must be in the index, and what is no checked claim.
SOURCES = {
    "Jensen 2025": (
        "Makeham's formula: a tribute on its 150th year birthday",
        ["Proposition 1", "Proposition 2", "Theorem 1", "Theorem 2", "Theorem 3", "Conjecture 1"]
        + _numbered(87)
        + [each for prefix, last in _APPENDICES.items() for each in _numbered(last, prefix)],
        {
            **_each("6 15 38 43 44 46 69 74 75 77 B.4 B.6", "definition"),
            "Conjecture 1, one peak for the annuity and the serial loan": "numbers only",
        },
    ),
    "Jensen 1999": (
        "On Makeham's formula and fixed income mathematics",
        ["Theorem 1", "Theorem 2", *_numbered(54)],
        {
            **_each("5 6 7 15 18 19 21 46 51 52", "definition"),
            **_each("30 31", "numbers only"),
            "(29)": "numbers only: 0.1305, where 0.1371 is printed",
            "(32)": "empty",
        },
    ),
    "Buser and Jensen 2017": (
        "The first difference property of the present value operator",
        ["Proposition 1", "Proposition 2", "Theorem 1", "Theorem 2", *_numbered(126)],
        {
            **_each("1 2 3 11 14 20 28 32 34 61 63 64 89 115 122", "definition"),
            "(102)": "no equation has this number",
        },
    ),
    "Magni 2013": (
        "Generalized Makeham's formula and economic profitability. Its formulas are "
        "reconstructed, so only the equation numbers that its prose cites are listed",
        [f"Proposition {n}" for n in "2.1 2.2 3.1 3.2 4.1 4.2 4.3 4.4 4.5".split()]  # noqa: SIM905
        + ["Corollary 2.1", "Corollary 2.2"],
        {},
    ),
    "Slides": ("Lecture slides on fixed-interest securities", [], {}),
}


def _citations(title: str) -> list[tuple[str, str]]:
    cited = re.search(r"\[(.*)\]$", title)
    found = []
    for part in cited[1].split("; ") if cited else []:
        [source] = [name for name in SOURCES if part.startswith(name)]
        found += [(source, item) for item in part[len(source) :].strip(", ").split(", ")]
    return found


def _status(claims: list[CheckedClaim]) -> str:
    statuses = {claim.status for claim in claims}
    order = re.search(r"to order \d+", claims[0].title)
    if order and statuses == {"proved"}:
        return f"checked {order[0]}"
    holds = "cited" if "cited" in statuses else "proved" if "proved" in statuses else ""
    if "refuted" in statuses:
        return "refuted as printed" + f"; {holds} as corrected" * bool(holds)
    return holds


def page(results: Results) -> str:
    """Raises KeyError for a result of a source that nothing accounts for."""
    if not results.ok:
        raise ValueError(results.tally())
    claims = defaultdict(list)
    for claim in results.claims:
        for citation in _citations(claim.title):
            claims[citation].append(claim)
    lines = [HEAD]
    for source, (title, required, unclaimed) in SOURCES.items():
        lines += [
            f"## {source}",
            "",
            f"{title}.",
            "",
            "| Result | Status | Claims |",
            "|---|---|---|",
        ]
        cited = [item for name, item in claims if name == source]
        for item in dict.fromkeys([*required, *cited, *unclaimed]):
            own = claims.get((source, item), [])
            status = _status(own) if own else unclaimed[item]
            links = ", ".join(f"[{claim.name}]({Path(claim.file).name})" for claim in own)
            lines.append(f"| {item} | {status} | {links} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    (FOLDER / "README.md").write_text(page(sm.check(FOLDER)), encoding="utf-8")
