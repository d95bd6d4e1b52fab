"""Loads settings from a file and command-line flags, with errors that say where the mistake is."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gateways.settings.file import lower_case_keys, read_keys
from gateways.settings.model import Settings
from gateways.settings.sections import MemberSection
from gateways.settings.values import SettingsError

# Found from this module's own name, since `aemi.private_copy` loads it under another.
_BUILT_IN = files(__name__.rpartition(".")[0]) / "built_in.toml"


def load_settings(path: Path | None, flags: dict[str, Any] | None = None) -> Settings:
    """Return the settings in a file, overridden by `flags`, or raise `SettingsError`.

    With no file, or a file that lists no symbols, the built-in symbols are used, and so are the
    built-in away markets unless the file lists its own.
    """
    try:
        keys, origins = read_keys(path, MemberSection.__annotations__) if path else ({}, {})
    except ValueError as error:
        raise SettingsError(error) from None
    for key, value in (flags or {}).items():
        is_table = isinstance(value, dict) and isinstance(keys.get(key), dict)
        keys[key] = lower_case_keys(keys[key]) | value if is_table else value
    try:
        settings = Settings.model_validate(keys, context=path.parent if path else None)
    except ValidationError as error:
        first = error.errors()[0]
        origin = origins.get(first["loc"][:2])
        within = first["loc"][2:] if origin else first["loc"]
        parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in within)
        place = "".join(parts).lstrip(".")
        message = first["msg"].removeprefix("Value error, ")
        file = "" if _is_flag(first["loc"], flags or {}) else origin or str(path or "")
        raise SettingsError(": ".join(filter(None, [file, place, message]))) from None
    if settings.symbols:
        return settings
    text = _BUILT_IN.read_text("utf-8")
    built_in = Settings.model_validate(tomllib.loads(text))
    markets = settings.markets or built_in.markets
    return settings.model_copy(update={"symbols": built_in.symbols, "markets": markets})


def _is_flag(location: tuple[int | str, ...], flags: dict[str, Any]) -> bool:
    """Whether the key at a validation error's location was set by a flag, not by the file."""
    if len(location) < 2:
        return False
    section, key, *_ = location
    table = flags.get(str(section))
    return isinstance(table, dict) and key in table
