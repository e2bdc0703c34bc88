"""The names of a result's series, ready to be written."""

from collections.abc import Callable

from tmfg_dbht._analysis.result import Result, once
from tmfg_dbht._io.write.text import Texts, needs_care, packed


@once
def _by_format(result: Result) -> dict[Callable[[str], str], Texts]:
    return {}


@once
def _plain_names(result: Result) -> Texts | None:
    """Most names are the same in every format."""
    return None if needs_care(result.names) else packed(result.names)


def names_in(result: Result, protect: Callable[[str], str]) -> Texts:
    if protect not in (known := _by_format(result)):
        known[protect] = _plain_names(result) or packed(result.names, protect)
    return known[protect]
