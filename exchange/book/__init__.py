"""Price levels, and the order of priority within one."""
