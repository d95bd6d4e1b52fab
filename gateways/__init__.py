"""Everything that touches the outside. Only the names in `__all__` are public."""

__all__: list[str] = []
