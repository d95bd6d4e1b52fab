"""Builds the OpenAPI schemas and operations from the command, query and view classes."""

from inspect import cleandoc
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from msgspec import Struct, json

from exchange.model.command_syntax import VERBS, keys_of
from exchange.model.frozen_struct import FrozenStruct, field_defaults, field_hints
from exchange.model.prices import format_price
from exchange.model.times import SECOND
from gateways.access import credentials
from gateways.control.drill_commands import DRILLS
from gateways.control.participants import Me
from gateways.control.permissions import MEMBERS_VERBS, SPECIALISTS_VERBS
from gateways.control.views import VIEWS, View

Schema = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_COMMANDS: dict[str, type[FrozenStruct]] = {**VERBS, **DRILLS}
_DECIMAL, _TEXT, _LIST = ["string", "number"], "string", ["string", "array"]
# A key's JSON type and description, by its field's Python type or that type's `Annotated` tag.
_JSON_TYPES: dict[object, tuple[object, str]] = {
    int: ("integer", ""),
    bool: ("boolean", ""),
    "price": (_DECIMAL, "Dollars, such as 25.01"),
    "amount": (_DECIMAL, "A decimal number, such as 0.25"),
    "offset": (_DECIMAL, "Dollars, which may be negative, such as -0.01"),
    "expiry": (
        _TEXT,
        "A time today, a date, or both, such as 15:30:00, 2026-03-20 or 2026-03-20T15:30:00. "
        "It is in New York, unless a date with a time names its zone.",
    ),
    "percent": (_DECIMAL, "A percentage, such as 1.5"),
    "duration": (_DECIMAL, "Seconds, such as 2.5"),
    "name": (_TEXT, "1 to 64 printable ASCII characters, with no space"),
    "order_name": (_TEXT, "A ClOrdID: 1 to 64 Latin-1 characters but SOH. Every space counts."),
    "symbol": (_TEXT, "A symbol"),
    "names": (_LIST, "Names, such as ANN,BOB"),
    "sizes": (_LIST, "Sizes at prices, such as 500@3.11,200@3.10"),
    "bands": (_LIST, "An amount, then any from-price:amount, such as 0.05,5.00:0.15"),
    "allotments": (_LIST, "Names with their shares, such as ANN:500,BOB:300"),
    "ratio": (_TEXT, "New shares for old, such as 3:2"),
}
_ERROR_DESCRIPTIONS = {
    400: "The request is malformed",
    401: "The token is missing or wrong",
    403: "This token, Host or Origin is not allowed",
    404: "The symbol, trade or session is unknown",
    413: "The body is over 64 KiB",
    422: "The exchange refused the command, and `code` says why",
    429: "Too many of this token's requests are waiting",
}


class Error(Struct):
    """Why a request failed. `code` is present when the exchange refused a command."""

    error: str
    code: str = ""


class Answer(Struct):
    """The events that a command caused.

    Each event has `event`, `time_ns`, `symbol`, `words`, and the fields of its kind. `skipped` is
    true if there were more events than an answer holds. `token` is a member's new token.
    """

    events: list[dict[str, Any]]
    token: str = ""
    skipped: bool = False


def schemas() -> Schema:
    """Return the document's `components.schemas`: every response type and every command."""
    types = [Me, Error, Answer, *(_response_type(view) for view in VIEWS.values())]
    _, found = json.schema_components(types, ref_template=_SCHEMAS + "{name}")
    return found | {f"command.{verb}": _command_schema(verb) for verb in _COMMANDS}


def responses(response_type: type, *error_statuses: int) -> Schema:
    """Return an operation's `responses` and `security`. 401, 403 and 429 are always listed."""
    described = {"200": {"description": "Done", "content": _content(response_type)}}
    for status in sorted({401, 403, 429, *error_statuses}):
        described[str(status)] = {
            "description": _ERROR_DESCRIPTIONS[status],
            "content": _content(Error),
        }
    return {"responses": described, "security": [{"token": []}]}


def commands_operation() -> Schema:
    """Return the request body and responses of `POST /api/commands`."""
    mapping = {verb: f"{_SCHEMAS}command.{verb}" for verb in _COMMANDS}
    schema = {
        "oneOf": [{"$ref": ref} for ref in mapping.values()],
        "discriminator": {"propertyName": "command", "mapping": mapping},
    }
    body = {"required": True, "content": {"application/json": {"schema": schema}}}
    return responses(Answer, 400, 413, 422) | {"requestBody": body}


def view_operation(view: View) -> Schema:
    """Return the parameters and responses of a view's GET route."""
    parameters = []
    for name, schema in view.query.model_json_schema()["properties"].items():
        is_in_path = "{" + name in view.path
        place = "path" if is_in_path else "query"
        parameters.append({"name": name, "in": place, "required": is_in_path, "schema": schema})
    return responses(_response_type(view), 400, 404) | {"parameters": parameters}


def _response_type(view: View) -> Any:
    return get_type_hints(view.build)["return"]


def _content(response_type: type) -> Schema:
    return {"application/json": {"schema": {"$ref": _SCHEMAS + response_type.__name__}}}


def _command_schema(verb: str) -> Schema:
    kind = _COMMANDS[verb]
    hints, defaults = field_hints(kind), field_defaults(kind)
    keys = {
        key: _key_schema(hints[name], defaults.get(name)) for key, name in keys_of(kind).items()
    }
    required = [key for key, name in keys_of(kind).items() if name not in defaults and key != "by"]
    if "by" in keys:
        keys["by"]["description"] = "The member. A member's token implies it."
    if verb == "member":
        for key, description in credentials.CREDENTIAL_KEYS.items():
            keys[key] = {"type": "string", "description": description, "writeOnly": True}
    sender = "The operator"
    if verb in MEMBERS_VERBS | SPECIALISTS_VERBS:
        sender += ", or a member" if verb in MEMBERS_VERBS else ", or the symbol's specialist"
    return {
        "title": verb,
        "description": f"{cleandoc(kind.__doc__ or '')}\n\nSent by: {sender}.".strip(),
        "type": "object",
        "properties": {"command": {"const": verb}, **keys},
        "required": ["command", *required],
        "additionalProperties": False,
    }


def _key_schema(hint: object, default: Any) -> Schema:
    """Return the schema of one key of a command, from its field's type hint and default."""
    if get_origin(hint) in (Union, UnionType):
        hint = next(choice for choice in get_args(hint) if choice is not NoneType)
    tag = hint
    if get_origin(hint) is Annotated:
        _, tag, *_ = get_args(hint)
    schema: Schema
    if get_origin(hint) is Literal:
        schema = {"type": "string", "enum": list(get_args(hint))}
    else:
        kind, description = _JSON_TYPES.get(tag, (_TEXT, ""))
        schema = {"type": kind, "description": description} if description else {"type": kind}
    if default and not isinstance(default, tuple):
        scale = {"duration": SECOND, "percent": 100}.get(str(tag))
        is_price = tag in ("price", "amount", "offset")
        schema["default"] = (
            format_price(default) if is_price else default / scale if scale else default
        )
    return schema
