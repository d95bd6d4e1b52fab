"""The exchange's configuration: its model, and loading it from TOML and CSV files."""

from gateways.settings.loading import load_settings
from gateways.settings.model import Settings
from gateways.settings.sections import (
    ClockSection,
    ControlSection,
    FeedSection,
    FixSection,
    JournalSection,
    MarketSection,
    MemberSection,
)
from gateways.settings.values import Address, SettingsError

__all__ = [
    "Address",
    "ClockSection",
    "ControlSection",
    "FeedSection",
    "FixSection",
    "JournalSection",
    "MarketSection",
    "MemberSection",
    "Settings",
    "SettingsError",
    "load_settings",
]
