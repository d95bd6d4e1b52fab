"""The guard on the feed's unpacking of events."""

import pytest

from exchange.model.events import Indicated
from gateways.marketdata.event_fields import require_fields


@pytest.mark.parametrize("names", ["time_ns symbol low", "time_ns symbol high low"])
def test_an_added_or_moved_field_is_refused(names):
    require_fields(Indicated, "time_ns symbol low high")
    with pytest.raises(TypeError, match="Indicated now has the fields `time_ns symbol low high`"):
        require_fields(Indicated, names)
