"""Spells out a module's `FrozenStruct` declarations as the plain classes that mypyc makes native.

Only the build runs this. mypyc would give a dataclass an interpreted constructor, so each class
gets an `__init__` that sets `Final` attributes, which are read-only once compiled, and the other
methods of `struct_methods`. A call of `declare_fields` follows it.
"""

import ast
from typing import Any

from exchange.model import terms
from exchange.model.frozen_struct import FrozenStruct
from exchange.model.struct_methods import argument, values_and_pack

_IMPORTS = "from typing import Final, final\nfrom mypy_extensions import mypyc_attr"
_STRUCT_IMPORTS = (
    "from exchange.model.frozen_struct import declare_fields, whole_number\n"
    "from exchange.model.packer import Packer"
)


class NativeStructs:
    """Expands modules one by one. A module must come after those that hold its base classes."""

    def __init__(self) -> None:
        # The fields of each struct seen so far, including those that it inherits.
        self._fields: dict[str, list[ast.AnnAssign]] = {FrozenStruct.__name__: []}

    def expand(self, source: str) -> str:
        """Return a module's source with its structs spelled out."""
        module = ast.parse(source)
        classes = [node for node in module.body if isinstance(node, ast.ClassDef)]
        bases = {ast.unparse(base) for node in classes for base in node.bases}
        imports = ast.parse(f"{_IMPORTS}\n{_STRUCT_IMPORTS}").body
        for node in classes:
            if node.name == FrozenStruct.__name__:
                # mypyc makes no class native that has `dataclass_transform`.
                del node.decorator_list[0]
            elif node.bases and ast.unparse(node.bases[0]) in self._fields:
                completion = self._expand_class(node, is_base=node.name in bases)
                place = module.body.index(node)
                module.body[place : place + 1] = [*imports, node, *completion]
                imports = []
        return ast.unparse(module)

    def _expand_class(self, node: ast.ClassDef, is_base: bool) -> list[ast.stmt]:
        """Rewrite a class in place, and return the statements that complete it."""
        options = {keyword.arg: ast.literal_eval(keyword.value) for keyword in node.keywords}
        tag, is_public = options.get("tag", ""), options.get("is_public", False)
        inherited = self._fields[ast.unparse(node.bases[0])]
        own = [line for line in node.body if isinstance(line, ast.AnnAssign)]
        self._fields[node.name] = inherited + own
        hints = {_name(field): self._hint(field) for field in inherited + own}
        arguments = {name: argument(name, hint, is_public) for name, hint in hints.items()}
        methods = f"{_constructor(inherited, own, arguments)}\n{values_and_pack(tag, hints)}"

        node.keywords = []
        node.body = [line for line in node.body if line not in own] + ast.parse(methods).body
        if is_base:
            # Other modules add commands of their own, and these need not be compiled.
            decorators = [f"mypyc_attr(acyclic=True, allow_interpreted_subclasses={not hints})"]
        else:
            decorators = ["final", "mypyc_attr(acyclic=True, free_list_len=1)"]
        node.decorator_list = [ast.parse(text, mode="eval").body for text in decorators]

        annotations = {_name(field): ast.unparse(field.annotation) for field in own}
        defaults = "".join(f"{ast.unparse(field.value)}, " for field in own if field.value)
        # mypyc drops docstrings, and these are shown by `help` and in the OpenAPI document.
        arguments_of_call = f"{tag!r}, {annotations}, ({defaults}), {ast.get_docstring(node)!r}"
        return ast.parse(f"declare_fields({node.name}, {arguments_of_call})").body

    def _hint(self, field: ast.AnnAssign) -> object:
        """Return a field's type, as far as it decides how the field is packed."""
        structs: dict[str, Any] = dict.fromkeys(self._fields, FrozenStruct)
        try:
            return eval(ast.unparse(field.annotation), vars(terms) | structs)
        except NameError:
            return object


def _constructor(
    inherited: list[ast.AnnAssign], own: list[ast.AnnAssign], arguments: dict[str, str]
) -> str:
    """Return the source of `__init__`. `arguments` has the expression that each field is set to."""
    parameters = []
    for field in inherited + own:
        name = _name(field)
        annotation = ast.unparse(field.annotation) if arguments[name] == name else "object"
        default = f" = {ast.unparse(field.value)}" if field.value else ""
        parameters.append(f"{name}: {annotation}{default}")
    lines = [f"super().__init__({', '.join(map(_name, inherited))})"] if inherited else []
    lines += [
        f"self.{_name(field)}: Final[{ast.unparse(field.annotation)}] = {arguments[_name(field)]}"
        for field in own
    ]
    header = f"def __init__(self, {', '.join(parameters)}) -> None:"
    return "\n    ".join([header, *(lines or ["pass"])])


def _name(field: ast.AnnAssign) -> str:
    return ast.unparse(field.target)
