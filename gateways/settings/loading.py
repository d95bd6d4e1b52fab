"""From a file and flags to settings, or to an error that names the place."""

import tomllib
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import (
    ValidationError,
)

from gateways.settings.file import in_lower_case, read_keys
from gateways.settings.model import Settings
from gateways.settings.sections import MemberSection
from gateways.settings.values import SettingsError

_BUILT_IN = files("gateways.settings") / "built_in.toml"


def load_settings(path: Path | None, flags: dict[str, Any] | None = None) -> Settings:
    """Without a file, or from one that lists no symbols: the built-in market. Flags win."""
    try:
        keys, origins = read_keys(path, MemberSection.__annotations__) if path else ({}, {})
    except ValueError as error:
        raise SettingsError(error) from None
    for key, value in (flags or {}).items():
        is_table = isinstance(value, dict) and isinstance(keys.get(key), dict)
        keys[key] = in_lower_case(keys[key]) | value if is_table else value
    try:
        settings = Settings.model_validate(keys, context=path.parent if path else None)
    except ValidationError as error:
        fault = error.errors()[0]
        origin = origins.get(fault["loc"][:2])
        within = fault["loc"][2:] if origin else fault["loc"]
        parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in within)
        place = "".join(parts).lstrip(".")
        words = fault["msg"].removeprefix("Value error, ")
        file = "" if _is_flag(fault["loc"], flags or {}) else origin or str(path or "")
        raise SettingsError(": ".join(filter(None, [file, place, words]))) from None
    if settings.symbols:
        return settings
    text = _BUILT_IN.read_text("utf-8")
    built_in = Settings.model_validate(tomllib.loads(text))
    markets = settings.markets or built_in.markets
    return settings.model_copy(update={"symbols": built_in.symbols, "markets": markets})


def _is_flag(place: tuple[int | str, ...], flags: dict[str, Any]) -> bool:
    table = flags.get(str(place[0])) if len(place) > 1 else None
    return isinstance(table, dict) and place[1] in table
