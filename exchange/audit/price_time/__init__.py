"""The audit's checks of a symbol that has no floor. `checks` passes each event to the others."""
