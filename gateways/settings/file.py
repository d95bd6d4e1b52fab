"""A configuration's keys as its files give them: the TOML, and the CSV lists that it names."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from exchange.model.settings import MemberSettings, SymbolSettings
from gateways.settings.csv_lists import columns_of, read_list
from gateways.settings.lenient_toml import read_toml
from gateways.system.bounded_files import MIB, read_text

CONFIGURATION_SIZE_MAX = 16 * MIB

# The file and line of each entry that has come from a list, by its key and its place.
Origins = dict[tuple[int | str, ...], str]
T = TypeVar("T")


def read_keys(path: Path, session_keys: Mapping[str, object]) -> tuple[dict[str, Any], Origins]:
    """`session_keys` are a member's further keys, with their types. Raises `ValueError`."""
    keys = in_lower_case(_read(path, read_toml))
    origins: Origins = {}
    for key, columns in (
        ("symbols", columns_of(SymbolSettings, {})),
        ("members", columns_of(MemberSettings, session_keys)),
    ):
        names = [keys.pop(key)] if isinstance(keys.get(key), str) else []
        for name in (*names, keys.get(f"{key}_file")):
            if isinstance(name, str) and isinstance(keys.setdefault(key, []), list):
                file = path.parent / Path(name).expanduser()
                for line, cells in _read(file, partial(read_list, columns=columns)):
                    origins[key, len(keys[key])] = f"{file}: line {line}"
                    keys[key].append(cells)
    return keys, origins


def in_lower_case(table: dict[str, Any]) -> dict[str, Any]:
    """Two keys that differ only in case are left for validation to refuse."""
    lowered = {key.lower(): value for key, value in table.items()}
    return lowered if len(lowered) == len(table) else table


def _read(path: Path, parse: Callable[[str], T]) -> T:
    try:
        return parse(read_text(path, CONFIGURATION_SIZE_MAX))
    except OSError as error:
        raise ValueError(f"{path}: {error.strerror}") from None
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
