"""What each version of FIX allows in the messages that we take.

The facts are in `tables/`, a line each:

    types 0 1 2 ...                every MsgType of the version
    field 54 Side char 1 2 ...     a tag, its name, its format, and its values if they are listed
    block D 11! 1 78>NoAllocs ...  the tags of a message or group: ! required, > opens a group
"""

from __future__ import annotations

from functools import cache
from importlib.resources import files
from typing import Final, final

from mypy_extensions import i64

from gateways.wire.fix.extensions import OWN_TAGS

STRING: Final = 0
CHAR: Final = 1
INT: Final = 2
FLOAT: Final = 3
BOOLEAN: Final = 4
TIMESTAMP: Final = 5
DATE: Final = 6
WORDS: Final = 7
_FORMATS: Final = ["string", "char", "int", "float", "boolean", "timestamp", "date", "words"]

USER_TAGS_START: Final = 5_000
_TABLES_FOLDER: Final = files("gateways.wire.fix") / "tables"
_TABLES: Final = {"FIX.4.2": "fix42.txt", "FIX.4.4": "fix44.txt", "FIXT.1.1": "fix50sp2.txt"}
BEGIN_STRINGS: Final = list(_TABLES)
_EXEC_INST: Final = 18


@final
class Field:
    def __init__(self, name: str, form: i64, values: list[str]) -> None:
        self.name: Final = name
        self.form: Final = form
        self.values: Final = {value.encode() for value in values}
        # For a value of one byte, whether each byte is allowed. Empty if any is.
        self.chars: Final = bytes([chr(byte) in values for byte in range(256 if values else 0)])


@final
class Entry:
    """A field's place in a block."""

    def __init__(self, field: Field, required: bool, group: Block | None) -> None:
        self.field: Final = field
        self.required: Final = required
        self.group: Final = group
        # The number of the last walk through its block that met it.
        self.seen_in: i64 = 0


@final
class Block:
    """A header, a message's body, a trailer, or one repetition of a group."""

    def __init__(self, entries: dict[int, Entry]) -> None:
        self.first: Final[i64] = next(iter(entries))
        self.required: Final = [tag for tag, entry in entries.items() if entry.required]
        # How many of them the latest walk has met.
        self.required_met: i64 = 0
        self.walks: i64 = 0
        self._by_tag: Final = [entries.get(tag) for tag in range(max(entries) + 1)]

    def entry(self, tag: i64) -> Entry | None:
        return self._by_tag[tag] if tag >= 0 and tag < len(self._by_tag) else None


@final
class Dictionary:
    def __init__(self, begin_string: str, table: str) -> None:
        self.begin_string: Final = begin_string
        self.is_42: Final = begin_string == "FIX.4.2"
        self.is_fixt: Final = begin_string == "FIXT.1.1"
        self.types: Final[set[str]] = set()
        self.fields: Final[dict[int, Field]] = {}
        self.blocks: Final[dict[str, Block]] = {}
        for line in table.splitlines():
            words = line.split()
            if words[0] == "types":
                self.types.update(words[1:])
            elif words[0] == "field":
                tag = int(words[1])
                # Every venue takes `f` for an intermarket sweep, though it came only with 5.0.
                values = [*words[4:], "f"] if tag == _EXEC_INST else words[4:]
                self.fields[tag] = Field(words[2], _FORMATS.index(words[3]), values)
            elif words[0] == "block":
                self.blocks[words[1]] = self._block(words[2:])
        self.header: Final = self.blocks["header"]
        self.trailer: Final = self.blocks["trailer"]
        # Beyond its base tags, 5.0 SP2 has those of any number of extension packs.
        self.others_start: Final[i64] = max(self.fields) + 1 if self.is_fixt else USER_TAGS_START
        self.own_fields: Final = {
            own.tag: Field(own.name, _FORMATS.index(own.form), own.values.split())
            for own in OWN_TAGS
        }

    def name(self, tag: int) -> str:
        field = self.fields.get(tag) or self.own_fields.get(tag)
        return f"tag {tag}" if field is None else f"{field.name} ({tag})"

    def _block(self, words: list[str]) -> Block:
        entries = {}
        for word in words:
            head, _, group = word.partition(">")
            tag = int(head.rstrip("!"))
            entries[tag] = Entry(self.fields[tag], head.endswith("!"), self.blocks.get(group))
        return Block(entries)


@cache
def dictionary_of(begin_string: str) -> Dictionary:
    table = _TABLES_FOLDER / _TABLES[begin_string]
    return Dictionary(begin_string, table.read_text("ascii"))
