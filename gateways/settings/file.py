"""Reads a configuration's raw keys from its TOML file and from the CSV files that it names."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from exchange.model.settings import MemberSettings, SymbolSettings
from gateways.settings.csv_lists import columns_of, parse_csv
from gateways.settings.lenient_toml import read_toml
from gateways.system.bounded_files import MIB, read_text

CONFIGURATION_SIZE_MAX = 16 * MIB

# The file and line of each entry from a CSV file, by (key, index), such as ("symbols", 3).
Origins = dict[tuple[int | str, ...], str]
T = TypeVar("T")


def read_keys(path: Path, session_keys: Mapping[str, object]) -> tuple[dict[str, Any], Origins]:
    """Return a configuration's unvalidated keys, and the origin of each entry from a CSV file.

    `session_keys` are the keys that a member has beyond `MemberSettings`, with their types. Raises
    `ValueError` with the file's name and the cause.
    """
    keys = lower_case_keys(_parse_file(path, read_toml))
    origins: Origins = {}
    for key, columns in (
        ("symbols", columns_of(SymbolSettings, {})),
        ("members", columns_of(MemberSettings, session_keys)),
    ):
        names = [keys.pop(key)] if isinstance(keys.get(key), str) else []
        for name in (*names, keys.get(f"{key}_file")):
            if isinstance(name, str) and isinstance(keys.setdefault(key, []), list):
                file = path.parent / Path(name).expanduser()
                for line, cells in _parse_file(file, partial(parse_csv, columns=columns)):
                    origins[key, len(keys[key])] = f"{file}: line {line}"
                    keys[key].append(cells)
    return keys, origins


def lower_case_keys(table: dict[str, Any]) -> dict[str, Any]:
    """Return a table with its keys in lower case.

    If two keys differ only in case, the table is returned unchanged for validation to refuse.
    """
    lowered = {key.lower(): value for key, value in table.items()}
    return lowered if len(lowered) == len(table) else table


def _parse_file(path: Path, parse: Callable[[str], T]) -> T:
    try:
        return parse(read_text(path, CONFIGURATION_SIZE_MAX))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
