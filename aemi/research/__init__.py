"""Running the rules in virtual time, from a program or a notebook."""
