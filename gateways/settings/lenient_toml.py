"""Parses TOML, forgiving two common typing mistakes and giving hints for others."""

import re
import tomllib
from typing import Any

# Strings and comments are matched only so that their contents are left unchanged.
_TYPOS = re.compile(
    r'"""(?:\\.|[^\\"]|"(?!""))*+(?:""")?|\'\'\'.*?\'\'\'|"(?:\\.|[^"\\\n])*+"?|\'[^\'\n]*\'|#[^\n]*'
    r"|(?P<boolean>\b(?:true|false)\b)|(?P<space>[\u00a0\u202f])",
    re.IGNORECASE | re.DOTALL,
)
# tomllib's time and memory grow with the square of the parts of a dotted key.
_LONG_KEY = re.compile(
    r"""(?:^|[{,])[ \t\[]*+(?:(?:[\w-]++|"(?:\\.|[^"\\\n])*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){100}""",
    re.MULTILINE,
)
# Advice to add to a syntax error, by a pattern that the faulty line matches.
_HINTS = {
    "[\u201c\u201d\u2018\u2019]": 'write straight quotes (") instead of curly ones',
    r'"[^"]*\\': "within double quotes, write a backslash twice, or / instead",
    r"^\s*[\w.]+\s*=\s*[0-9]+,[0-9]": "write a number with a decimal point, and no comma",
    r"^\s*[\w.]+\s*=\s*(?!true|false)([A-Za-z]|[0-9.]+:)": "put quotes around text",
    r"^\s*[^\s#\[=][^=]*$": "a line that is not `key = value` or a [table] begins with #",
}


def read_toml(text: str) -> dict[str, Any]:
    """Parse TOML, accepting booleans in any letter case and no-break spaces as spaces.

    Raises `ValueError` with the line and the cause.
    """
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"line {line}: a key has too many dots")
    try:
        return _read_leniently(text)
    except RecursionError:
        raise ValueError("its arrays or tables are nested too deeply") from None


def _read_leniently(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        text = _TYPOS.sub(_fix_typo, text)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        found = re.search(r"at line (?P<line>[0-9]+)", str(error))
        line = text.split("\n")[int(found["line"]) - 1 if found else -1][:1_000]
        hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
        raise ValueError("; ".join([str(error), *hints[:1]])) from None


def _fix_typo(found: re.Match[str]) -> str:
    return " " if found["space"] else found[0].lower() if found["boolean"] else found[0]
