"""Phrases that the reports of `check` and `review` share."""


def counted(count: int, noun: str) -> str:
    """The count with its noun.

    >>> counted(1, "step"), counted(0, "step")
    ('1 step', '0 steps')
    """
    return f"1 {noun}" if count == 1 else f"{count} {noun}s"


def place_in_file(file: str, line: int | None, cell: int | None) -> str:
    """As an editor can follow it.

    >>> place_in_file("a.ipynb", 3, 2)
    'a.ipynb:3 (cell 2)'
    """
    place = f"{file}:{line}" if line else file
    return f"{place} (cell {cell})" if cell else place
