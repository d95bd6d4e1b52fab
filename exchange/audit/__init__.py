"""An independent check of recorded events against the rules. It uses none of the matching code."""
