"""Reports made from recorded events: the stories of `aemi explain` and tables of `aemi export`."""
