"""ClOrdIDs that FIX accepts, and that mean something else to a shell, a line, a page or a sheet."""

AWKWARD_NAMES = [
    *("my order", "twin", " twin", "twin ", " ", "a = b", "name=x", "a #b", "a, b", "a/b", "%41"),
    *('"', '"twin"', "it's", "back\\slash", "a\\x00b", "a.BUY b", 'name:="twin"', "<b>x</b>"),
    *("\x00", "a\tb", "two\r\nlines", "\x1b[2J", "\x85\xa0", "café", "ÿ" * 64, "=1+1", "@x"),
    *("-1", "--json", "none", "last", "007", "..", "true"),
]
