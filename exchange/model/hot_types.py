"""The commands and events that every order meets, and their reader, as constants for the hot path.

Compiled code looks an imported class up in a dictionary each time, and a constant never.
"""

from typing import Final

from msgspec.structs import astuple

from exchange.model import commands, events

NEW_ORDER: Final = commands.NewOrder
CANCEL: Final = commands.Cancel
REPLACE: Final = commands.Replace

ORDER_STATE: Final = events.OrderState
ACCEPTED: Final = events.Accepted
CANCELLED: Final = events.Cancelled
DAY_STARTED: Final = events.DayStarted
FILED: Final = events.Filed
FILLED: Final = events.Filled
PUBLISHED: Final = events.Published
REFUSED: Final = events.Refused
REVISED: Final = events.Revised

# One call reads a struct's fields faster than compiled code reads them one by one.
fields_of: Final = astuple
