"""A guard for hot code that unpacks all of an event's fields with one `fields_of` call."""

from exchange.model.events import Event


def require_fields(event_type: type[Event], names: str) -> None:
    """Raise `TypeError` unless the event's fields are exactly `names`, separated by spaces.

    Call this as a module loads. Otherwise a field added to the event would break the unpacking
    only at run time, where the sequencer contains the error and trading goes on without the feed.
    """
    if list(event_type.__struct_fields__) != names.split():
        raise TypeError(
            f"{event_type.__name__} now has the fields `{' '.join(event_type.__struct_fields__)}`, "
            f"but the feed unpacks `{names}`; update the unpacking and this check"
        )
