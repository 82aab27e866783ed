import ast
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "symmakeham"
LAYERS = [  # from the bottom, as in docs/architecture.md
    "errors budget balls files",
    "notation",
    "algebra",
    "proof",
    "numeric render",
    "formula prooftext",
    "valuation",
    "loans",
    "reviewing",
    "cli commands magics __init__ __main__",
]
LEVELS = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (each.name for each in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{each.name}" for each in node.names)


def test_imports_point_down():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        own = LEVELS[Path(path.relative_to(PACKAGE).parts[0]).stem]
        for package, name, *_ in (f"{each}.".split(".") for each in imported(path)):
            if package == "symmakeham" and LEVELS.get(name, len(LAYERS) - 1) > own:
                upward.append((path.name, name))
    assert not upward


def test_the_search_for_proofs_does_not_use_the_deriver():
    used = {each for path in (PACKAGE / "proof/search").glob("*.py") for each in imported(path)}
    assert used and not [each for each in used if "symmakeham.algebra" in each]
