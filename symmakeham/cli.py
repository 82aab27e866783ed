"""The command line: its arguments. SymPy is imported only once there is work to do."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from symmakeham import __version__
from symmakeham.errors import Error

_EXIT_CODES = "exit status: 0 if all came out as stated, 1 if something did not, 2 for bad input"
_MEASURES = ("value", "duration", "convexity")
_BAD_INPUT = 2
_INTERRUPTED, _PIPE_CLOSED = 130, 141  # as a shell reports SIGINT and SIGPIPE


def _add_stream_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("payment", help='the payment at time t, such as "t^2*(1+g)^t"')
    parser.add_argument(
        "--horizon", default="n", help="the last date: a number, an expression or oo (default: n)"
    )
    parser.add_argument("--start", default="1", help="the first date (default: 1)")
    parser.add_argument(
        "--rate", default="r", help="the effective rate for one period (default: r)"
    )
    parser.add_argument(
        "--measure", choices=_MEASURES, default="value", help="what to find (default: value)"
    )
    parser.add_argument("--modified", action="store_true", help="modified duration or convexity")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="symmakeham",
        description="Closed forms, proofs, LaTeX and compiled functions for present values.",
        epilog=_EXIT_CODES,
    )
    parser.add_argument("--version", action="version", version=f"symmakeham {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, purpose: str, example: str) -> argparse.ArgumentParser:
        return commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            allow_abbrev=False,
            epilog=f"example: symmakeham {name} {example}\n{_EXIT_CODES}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )

    derive = command(
        "derive",
        "derive, prove and verify the closed form of a payment stream",
        '"t^2" --at r=5% n=10',
    )
    _add_stream_arguments(derive)
    derive.add_argument(
        "--format",
        choices=("text", "latex", "markdown", "json"),
        default="text",
        help="(default: text)",
    )
    derive.add_argument(
        "--at",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=VALUE",
        help="also give the value at these numbers",
    )
    check = command(
        "check", "check the proofs in Markdown files, notebooks and folders", "derivations"
    )
    check.add_argument(
        "files", nargs="+", metavar="FILE", help="a Markdown file, a notebook or a folder"
    )
    check.add_argument("--format", choices=("text", "json"), default="text", help="(default: text)")
    review = command(
        "review", "find the mistakes in a document as its author wrote it", "paper.tex"
    )
    review.add_argument(
        "files",
        nargs="+",
        metavar="FILE",
        help="a LaTeX, Sweave, Markdown or reStructuredText file, a notebook or a folder",
    )
    review.add_argument(
        "--format", choices=("text", "json", "html"), default="text", help="(default: text)"
    )
    review.add_argument("--all", action="store_true", help="in text, show every step in full")
    review.add_argument(
        "--seconds", type=float, default=2, help="the time allowed for one proof (default: 2)"
    )
    source = command(
        "compile",
        "write a stream's value as Python, C or a spreadsheet formula",
        '"t^2" --to excel --cells r=B1 n=B2',
    )
    _add_stream_arguments(source)
    source.add_argument(
        "--to", choices=("python", "c", "excel"), default="python", help="(default: python)"
    )
    source.add_argument("--name", help="the name of the function")
    source.add_argument(
        "--cells",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=CELL",
        help="for Excel, where each value is",
    )
    source.add_argument("--let", action="store_true", help="for Excel 2021, name the parts by LET")
    publish = command(
        "publish", "typeset a proof file as a document", "proofs.md --to html -o proofs.html"
    )
    publish.add_argument("file", metavar="FILE", help="a Markdown file or a notebook")
    publish.add_argument(
        "--to", choices=("latex", "notebook", "html"), default="latex", help="(default: latex)"
    )
    publish.add_argument(
        "--symbols",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=LATEX",
        help="your own notation for a name",
    )
    publish.add_argument("--actuarialsymbol", action="store_true", help="use that package's macros")
    for each in (check, publish):
        each.add_argument(
            "--seconds", type=float, default=10, help="the time allowed for one step (default: 10)"
        )
    for each in (derive, review, source, publish):
        each.add_argument(
            "-o", "--output", metavar="FILE", help="write to this file, not to standard output"
        )
    return parser


def _set_encodings() -> None:
    """Redirected output is UTF-8, as with -o. A terminal keeps its own encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper) and not sys.stdout.isatty():
        sys.stdout.reconfigure(encoding="utf-8")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def _show_warning(message: Warning | str, *origin: object, **where: object) -> None:
    """A line of our source means nothing to someone at a terminal."""
    print(f"symmakeham: warning: {message}", file=sys.stderr)


def _shielded(word: str) -> str:
    """A leading space keeps "-t" or "-5%" from being taken for an option."""
    is_option = word.startswith("--") or word in ("-h", "-o", "-")
    return f" {word}" if word.startswith("-") and not is_option else word


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    _set_encodings()
    words = sys.argv[1:] if argv is None else argv
    arguments = _parser().parse_args([_shielded(word) for word in words])
    try:
        from symmakeham import commands

        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            status = getattr(commands, arguments.command)(arguments)
        sys.stdout.flush()
        return status
    except Error as failure:
        print(f"symmakeham: {failure}", file=sys.stderr)
    except BrokenPipeError:
        # Otherwise Python complains when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _PIPE_CLOSED
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception as failure:
        if os.environ.get("SYMMAKEHAM_DEBUG"):
            raise
        cause = f"{type(failure).__name__}: {failure}"
        print(
            f"symmakeham: this input could not be handled ({cause}). "
            "Set SYMMAKEHAM_DEBUG=1 for details.",
            file=sys.stderr,
        )
    return _BAD_INPUT
