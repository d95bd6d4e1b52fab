"""The FIX acceptor: members' messages become commands, and events become their reports."""
