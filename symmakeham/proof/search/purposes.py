"""Why the search made a formula a condition, which says what may lie outside it."""

from enum import Enum, auto


class Purpose(Enum):
    VALUE = auto()  # outside it, the claim has no value
    ORDER = auto()  # the limits of one of the claim's sums are in order
    PART = auto()  # it gives a value to a part that may do without it, or may not count
    ROOT = auto()  # the base of a power is positive, though 0 or a whole exponent may do
    DECAY = auto()  # a power dies away
    METHOD = auto()  # a rule or a lemma asks for it, and the claim may not
