"""The order types, a module for each. `table` lists them; `base` has what each may define."""
