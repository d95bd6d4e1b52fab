"""The OpenAPI document's own parts, drawn from the commands, queries and views themselves."""

from inspect import cleandoc
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, get_type_hints

from msgspec import NODEFAULT, Struct, json, structs

from exchange.model.command_syntax import VERBS, keys_of
from exchange.model.prices import format_price
from exchange.model.times import SECOND
from gateways.access import credentials
from gateways.control.drill_commands import DRILLS
from gateways.control.participants import Me
from gateways.control.permissions import MEMBERS_VERBS, SPECIALISTS_VERBS
from gateways.control.views import VIEWS, View

Schema = dict[str, Any]

_SCHEMAS = "#/components/schemas/"
_COMMANDS: dict[str, type[Struct]] = {**VERBS, **DRILLS}
_DECIMAL, _TEXT, _LIST = ["string", "number"], "string", ["string", "array"]
# By the tag of the field's type.
_SPELLINGS: dict[object, tuple[object, str]] = {
    int: ("integer", ""),
    bool: ("boolean", ""),
    "price": (_DECIMAL, "Dollars, such as 25.01"),
    "amount": (_DECIMAL, "A decimal number, such as 0.25"),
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
_FAULTS = {
    400: "It cannot be read",
    401: "The token is missing or wrong",
    403: "Not for this token, Host or Origin",
    404: "There is no such thing",
    413: "The body is over 64 KiB",
    422: "The exchange refused it, and `code` says why",
    429: "Too many of this token's requests are waiting",
}


class Error(Struct):
    error: str
    code: str = ""


class Answer(Struct):
    """Each event has `event`, `time_ns`, `symbol`, `words`, and the fields of its kind.

    `skipped` says that there were more events than an answer holds.
    """

    events: list[dict[str, Any]]
    token: str = ""
    skipped: bool = False


def schemas() -> Schema:
    shapes = [Me, Error, Answer, *(_shape(view) for view in VIEWS.values())]
    _, found = json.schema_components(shapes, ref_template=_SCHEMAS + "{name}")
    return found | {f"command.{verb}": _command(verb) for verb in _COMMANDS}


def responses(shape: type, *faults: int) -> Schema:
    described = {"200": {"description": "Done", "content": _content(shape)}}
    for status in sorted({401, 403, 429, *faults}):
        described[str(status)] = {"description": _FAULTS[status], "content": _content(Error)}
    return {"responses": described, "security": [{"token": []}]}


def of_commands() -> Schema:
    mapping = {verb: f"{_SCHEMAS}command.{verb}" for verb in _COMMANDS}
    schema = {
        "oneOf": [{"$ref": ref} for ref in mapping.values()],
        "discriminator": {"propertyName": "command", "mapping": mapping},
    }
    body = {"required": True, "content": {"application/json": {"schema": schema}}}
    return responses(Answer, 400, 413, 422) | {"requestBody": body}


def of_view(view: View) -> Schema:
    parameters = []
    for name, schema in view.query.model_json_schema()["properties"].items():
        is_in_path = "{" + name in view.path
        place = "path" if is_in_path else "query"
        parameters.append({"name": name, "in": place, "required": is_in_path, "schema": schema})
    return responses(_shape(view), 400, 404) | {"parameters": parameters}


def _shape(view: View) -> Any:
    return get_type_hints(view.make)["return"]


def _content(shape: type) -> Schema:
    return {"application/json": {"schema": {"$ref": _SCHEMAS + shape.__name__}}}


def _command(verb: str) -> Schema:
    kind = _COMMANDS[verb]
    fields = {field.name: field for field in structs.fields(kind)}
    hints = get_type_hints(kind, include_extras=True)
    keys = {key: _key(hints[name], fields[name].default) for key, name in keys_of(kind).items()}
    required = [key for key, name in keys_of(kind).items() if fields[name].required and key != "by"]
    if "by" in keys:
        keys["by"]["description"] = "The member. A member's token implies it."
    if verb == "member":
        for key, words in credentials.KEYS.items():
            keys[key] = {"type": "string", "description": words, "writeOnly": True}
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


def _key(hint: object, default: Any) -> Schema:
    if get_origin(hint) in (Union, UnionType):
        hint = next(choice for choice in get_args(hint) if choice is not NoneType)
    tag = get_args(hint)[1] if get_origin(hint) is Annotated else hint
    schema: Schema
    if get_origin(hint) is Literal:
        schema = {"type": "string", "enum": list(get_args(hint))}
    else:
        kind, words = _SPELLINGS.get(tag, (_TEXT, ""))
        schema = {"type": kind, "description": words} if words else {"type": kind}
    if default is not NODEFAULT and default and not isinstance(default, tuple):
        scale = {"duration": SECOND, "percent": 100}.get(str(tag))
        is_price = tag in ("price", "amount")
        schema["default"] = (
            format_price(default) if is_price else default / scale if scale else default
        )
    return schema
