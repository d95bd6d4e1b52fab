"""Constants for the hot path: the commonest command and event classes, and `fields_of`.

Compiled code looks an imported class up in a dictionary at each use, but reads a constant directly.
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

# Returns a struct's fields as a tuple, faster than compiled code reads them one by one.
fields_of: Final = astuple
