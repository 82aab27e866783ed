"""What the commands and characters of LaTeX mean to a reader of formulas."""

from symmakeham.notation.symbols.names import GREEK, GREEK_NAMES


def _commands(names: str) -> tuple[str, ...]:
    return tuple(f"\\{name}" for name in names.split())


def _all_mean(meaning: str, names: str, characters: str = "") -> dict[str, str]:
    return dict.fromkeys((*_commands(names), *characters), meaning)


DOTS, IMPLIES, ARROW, GAP, ROW = r"\cdots", r"\Rightarrow", r"\to", r"\quad", "\\\\"
APPROXIMATELY, DEFINED_AS = r"\approx", r"\equiv"

# One spelling for each sign.
SAME_AS = {
    **_all_mean("-", "textminus", "−–—‐‑‒﹣－"),
    **_all_mean(r"\cdot", "times centerdot bullet cdotp", "×·⋅∙•"),
    **_all_mean("*", "ast star *", "∗"),
    **_all_mean("/", "div slash", "÷∕⁄"),
    **_all_mean("|", "vert mid lvert rvert textbar shortmid", "∣"),
    **_all_mean("(", "lparen", "（"),
    **_all_mean(")", "rparen", "）"),
    **_all_mean("[", "lbrack"),
    **_all_mean("]", "rbrack"),
    **_all_mean(r"\{", "lbrace"),
    **_all_mean(r"\}", "rbrace"),
    **_all_mean(r"\rceil", "urcorner", "⌉⌝┐"),
    **_all_mean("<", "lt"),
    **_all_mean(">", "gt"),
    **_all_mean(r"\le", "leq leqslant leqq", "≤⩽"),
    **_all_mean(r"\ge", "geq geqslant geqq", "≥⩾"),
    **_all_mean(r"\ne", "neq", "≠"),
    **_all_mean("=", "", "＝"),
    **_all_mean(",", "", "，、"),
    **_all_mean(".", "ldotp", "。"),
    **_all_mean(":", "colon", "："),
    **_all_mean("'", "prime", "′’"),
    **_all_mean("%", "% percent", "％"),
    **_all_mean(APPROXIMATELY, "simeq cong doteq thickapprox approxeq fallingdotseq", "≈≃≅≐"),
    **_all_mean(DEFINED_AS, "triangleq coloneqq coloneq eqqcolon defeq", "≡≔"),
    **_all_mean(DOTS, "dots ldots dotsb dotsc dotsm dotso hdots vdots textellipsis", "…⋯"),
    **_all_mean(IMPLIES, "implies iff Leftrightarrow Longrightarrow Longleftrightarrow", "⇒⇔⟹⟺∴"),
    **_all_mean(
        IMPLIES,
        "therefore leftrightarrow longleftrightarrow Leftarrow impliedby Updownarrow Downarrow",
    ),
    **_all_mean(ARROW, "rightarrow longrightarrow uparrow downarrow nearrow searrow", "→"),
    **_all_mean(GAP, "qquad hfill"),
    **_all_mean(ROW, "cr newline"),
    **_all_mean(r"\infty", "infin", "∞"),
    **_all_mean(r"\sum", "", "∑"),
    **_all_mean(r"\int", "", "∫"),
    **_all_mean(r"\sqrt", "", "√"),
    **_all_mean(r"\partial", "", "∂"),
    **_all_mean(r"\in", "", "∈"),
    **_all_mean(r"\frac", "dfrac tfrac cfrac nicefrac sfrac"),
    **_all_mean(r"\binom", "dbinom tbinom"),
    **_all_mean(r"\hat", "widehat"),
    **_all_mean(r"\tilde", "widetilde"),
    **_all_mean(r"\ddot", '" Ddot'),
    **_all_mean(r"\bmod", "mod"),
    **_all_mean(r"\wedge", "land"),
    **_all_mean(r"\vee", "lor"),
    **_all_mean("i", "imath"),
    **_all_mean("l", "ell"),
    **{f"\\var{name}": f"\\{name}" for name in ("epsilon", "phi", "rho", "theta", "Delta")},
    **{letter: f"\\{name}" for letter, name in GREEK.items()},
}
GREEK_LETTERS = frozenset(f"\\{name}" for name in GREEK_NAMES)
COMBINING = {"\u0308": r"\ddot", "\u0304": r"\bar", "\u0305": r"\bar"}
ACCENTS = _commands("ddot dot bar overline hat tilde underline vec check mathring breve")
ARGUMENTS = {r"\frac": 2, r"\binom": 2, r"\sqrt": 1, **dict.fromkeys(ACCENTS, 1)}

ANGLES = _commands("angl actuarialangle lcroof annuityangle actangle")
SHORT_ANGLES = {r"\angln": "n", r"\anglr": "r", r"\anglk": "k"}
# The symbols of the actuarialsymbol package. One star gives a bar, and two give dots.
ACTUARIAL = {r"\ax": "a", r"\sx": "s", r"\Ia": "Ia", r"\Is": "Is", r"\Da": "Da", r"\Ds": "Ds"}

SPACES = (
    *_commands(", ; : > thinspace enspace medspace thickspace space"),
    "\\ ",
    "\\\n",
    "\\\t",
    "~",
)
SIZES = _commands(
    "left right middle big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr Biggl Biggr bigm Bigm"
)
CURRENCIES = (
    *_commands("$ pounds euro EUR textdollar texteuro textsterling yen mathdollar mathsterling"),
    *_commands("textyen textwon textpeso textnaira rupee dollar"),
    *"$€£¥₹￥₩₱₦₽₺₫฿¢",
)
# These change only how a formula looks.
SILENT = _commands(
    "! displaystyle textstyle scriptstyle scriptscriptstyle limits nolimits nonumber notag "
    "negthinspace allowbreak displaybreak strut mathstrut relax protect xspace hline qed qedhere "
    "bf it rm sf cal boldmath tiny scriptsize footnotesize small normalsize large Large LARGE huge "
    "Huge centering noindent checkmark square blacksquare Box"
)
# The number of arguments to drop; the content, if there is any, comes after them.
DROPS = {
    **dict.fromkeys(_commands("label tag color phantom vphantom hphantom vspace noalign"), 1),
    **dict.fromkeys(_commands("textcolor colorbox raisebox scalebox cancelto overset"), 1),
    **dict.fromkeys(
        _commands("underset stackrel require eqref ref footnote footnotetext cline mspace"), 1
    ),
    **dict.fromkeys(_commands("fcolorbox resizebox rule"), 2),
    **dict.fromkeys(_commands("boxed Aboxed ensuremath smash bbox"), 0),
    **dict.fromkeys(_commands("mathclap mathllap mathrlap mathop mathrel mathbin mathord"), 0),
    **dict.fromkeys(_commands("lefteqn shoveleft shoveright num numprint substack hl alert"), 0),
}
STRIKES = _commands("cancel bcancel xcancel")
BRACES = _commands("underbrace overbrace underbracket overbracket")
FONTS = _commands("mathrm mathit mathbf mathsf mathtt mathcal mathbb mathscr boldsymbol bm pmb")
TEXTS = _commands(
    "text textrm textit textbf textsf texttt textsc textup textnormal emph mbox hbox fbox "
    "framebox operatorname"
)
DISPLAYS = (
    "equation", "align", "alignat", "flalign", "gather", "multline", "eqnarray", "displaymath",
    "empheq", "dmath", "IEEEeqnarray", "xalignat",
)  # fmt: skip
ROWS = (*DISPLAYS, "aligned", "alignedat", "gathered", "split", "multlined", "array", "math")
WITH_ARGUMENT = ("alignat", "alignedat", "xalignat", "array", "empheq", "IEEEeqnarray")
CASES = ("cases", "dcases", "rcases")


def is_basic(command: str) -> bool:
    """Whether an author who defines it anew changes only its look."""
    basic = (r"\frac", r"\sum", r"\int", r"\sqrt", r"\left", r"\right", r"\begin", r"\end", r"\ln")
    layout = _commands("[ ] ( ) section subsection chapter item input include text overline")
    return command in (*basic, *layout, *SHORT_ANGLES)
