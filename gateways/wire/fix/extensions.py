"""AEMI's own tags, for what the standard has no tag for."""

from typing import Final, NamedTuple


class OwnTag(NamedTuple):
    tag: int
    name: str
    form: str
    messages: str
    values: dict[str, str]


OWN_TAGS: Final[list[OwnTag]] = []
