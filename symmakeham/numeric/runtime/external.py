"""Running generated C and spreadsheet formulas in the real thing, for verification."""

import math
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape
from zipfile import ZipFile

from symmakeham.errors import UnsupportedError

Rows = Sequence[Sequence[float]]
_SECONDS = 180
# These are names fixed by the file formats; nothing is fetched from them.
_OPEN_XML = "http://schemas.openxmlformats.org"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def _run(program: str, needed: str, *arguments: object) -> str:
    if shutil.which(program) is None:
        raise UnsupportedError(
            f"This check needs {needed}: install it, so that {program} is on the PATH."
        )
    try:
        done = subprocess.run(
            [program, *map(str, arguments)], capture_output=True, text=True, timeout=_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise UnsupportedError(f"{program} did not finish within {_SECONDS} s.") from None
    if done.returncode:
        raise UnsupportedError(f"{program} failed: {done.stderr.strip()[:500]}")
    return done.stdout


def run_c(source: str, name: str, rows: Rows) -> list[float]:
    calls = (f'printf("%.17g\\n", {name}({", ".join(map(repr, row))}));' for row in rows)
    with tempfile.TemporaryDirectory() as folder:
        own, main, program = (Path(folder, each) for each in ("formula.h", "main.c", "program"))
        own.write_text(source)
        main.write_text(
            '#include "formula.h"\n#include <stdio.h>\nint main(void) {\n'
            + "\n".join(calls)
            + "\n}\n"
        )
        _run(
            "cc",
            "a C compiler",
            "-std=c99",
            "-O2",
            "-Wall",
            "-Werror",
            "-pedantic",
            main,
            "-o",
            program,
            "-lm",
        )
        return [float(line) for line in _run(str(program), "the program").split()]


def addresses(row: int, count: int) -> list[str]:
    """Where `recalculate` puts the values of a row: from column B on."""
    letters = [a + b for a in ("", *"ABC") for b in "ABCDEFGHIJKLMNOPQRSTUVWXYZ"]
    return [f"{letter}{row + 1}" for letter in letters[1 : count + 1]]


def recalculate(
    formulas: Sequence[str], rows: Rows, names: dict[str, str] | None = None
) -> list[float]:
    """What LibreOffice makes of each formula, in an Excel workbook. An error is NaN."""
    lines = []
    for place, (formula, row) in enumerate(zip(formulas, rows, strict=True)):
        cells = zip(addresses(place, len(row)), row, strict=True)
        values = "".join(f'<c r="{cell}"><v>{value!r}</v></c>' for cell, value in cells)
        # As a number, a small result would be saved with only 20 decimal places.
        spelled = escape(f'TEXT({formula[1:]},"0.00000000000000E+00")')
        lines.append(f'<row r="{place + 1}"><c r="A{place + 1}"><f>{spelled}</f></c>{values}</row>')
    defined = "".join(
        f'<definedName name="{name}">S!{cell}</definedName>' for name, cell in (names or {}).items()
    )
    with tempfile.TemporaryDirectory() as folder:
        book = Path(folder, "book.xlsx")
        _write_workbook(book, "".join(lines), defined)
        profile = f"-env:UserInstallation={Path(folder, 'profile').as_uri()}"
        _run(
            "soffice",
            "LibreOffice Calc",
            profile,
            "--headless",
            "--convert-to",
            "fods",
            "--outdir",
            folder,
            book,
        )
        table = ElementTree.parse(book.with_suffix(".fods")).getroot()
    found: list[float] = []
    for row_element in table.iter(f"{_TABLE}table-row"):
        found.append(float(row_element[0].get(f"{_OFFICE}string-value") or math.nan))
    return found[: len(rows)]


def _write_workbook(path: Path, rows: str, names: str) -> None:
    sheets = f'xmlns="{_OPEN_XML}/spreadsheetml/2006/main"'
    links = f"{_OPEN_XML}/officeDocument/2006/relationships"
    kind = "application/vnd.openxmlformats-officedocument.spreadsheetml"

    def relation(role: str, target: str) -> str:
        link = f'<Relationship Id="a" Type="{links}/{role}" Target="{target}"/>'
        return (
            f'<Relationships xmlns="{_OPEN_XML}/package/2006/relationships">{link}</Relationships>'
        )

    parts = {
        "[Content_Types].xml": f'<Types xmlns="{_OPEN_XML}/package/2006/content-types">'
        '<Default Extension="rels" '
        'ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
        f'<Override PartName="/xl/workbook.xml" ContentType="{kind}.sheet.main+xml"/>'
        f'<Override PartName="/xl/sheet.xml" ContentType="{kind}.worksheet+xml"/></Types>',
        "_rels/.rels": relation("officeDocument", "xl/workbook.xml"),
        "xl/_rels/workbook.xml.rels": relation("worksheet", "sheet.xml"),
        "xl/workbook.xml": f'<workbook {sheets} xmlns:r="{links}"><sheets>'
        '<sheet name="S" sheetId="1" r:id="a"/></sheets>'
        f"<definedNames>{names}</definedNames></workbook>",
        "xl/sheet.xml": f"<worksheet {sheets}><sheetData>{rows}</sheetData></worksheet>",
    }
    with ZipFile(path, "w") as book:
        for name, text in parts.items():
            book.writestr(name, text)
