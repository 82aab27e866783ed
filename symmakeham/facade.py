"""Public classes whose own plumbing stays out of the user's completion list."""

from abc import ABCMeta
from collections.abc import Iterable


class _Listing(ABCMeta):  # so that a Mapping can be one
    hidden_names: frozenset[str]

    def __dir__(cls) -> list[str]:
        return [name for name in super().__dir__() if name not in cls.hidden_names]


class Facade(metaclass=_Listing):
    """The `internal` members serve other modules. They can be called, but `dir` leaves them out.

    >>> class Bond(Facade, internal=["legs"]):
    ...     coupon, legs = 0.05, ()
    >>> [name for name in dir(Bond()) if not name.startswith("_")]
    ['coupon']
    """

    hidden_names = frozenset({"hidden_names"})

    def __init_subclass__(cls, internal: Iterable[str] = ()) -> None:
        inherited = (base.hidden_names for base in cls.__bases__ if issubclass(base, Facade))
        cls.hidden_names = frozenset(internal).union(*inherited)

    def __dir__(self) -> list[str]:
        return [name for name in super().__dir__() if name not in self.hidden_names]
