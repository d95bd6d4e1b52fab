"""The parameters of each view, from a GET's path and query string or from a stream message."""

from typing import Annotated, Literal

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from exchange.model.prices import format_price, parse_price

LIST_LENGTH_MAX = 1_000

Name = Annotated[str, Field(max_length=64)]
Symbol = Annotated[str, Field(max_length=64), AfterValidator(str.upper)]
Limit = Annotated[int, Field(ge=1, le=LIST_LENGTH_MAX)]
Kinds = Annotated[frozenset[Name], Field(max_length=64)]
Number = Annotated[int, Field(ge=0, lt=10**18)]
Price = Annotated[Name, AfterValidator(lambda text: text and format_price(parse_price(text)))]


class Query(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)


class Page(Query):
    match: Name = Field(default="", description="Only names that contain this, in any case")
    offset: Number = 0
    limit: Limit = 100


class SymbolPage(Page):
    auto_ex: bool | None = Field(default=None, description="Only those with auto-ex on, or off")


class OneSymbol(Query):
    symbol: Symbol


class AtPrice(OneSymbol):
    price: Price = Field(default="", description="Preview the pair-off at this price")


class Orders(Query):
    symbol: Symbol = ""
    member: Name = Field(default="", description="A member's token sees only its own")
    status: Literal["open", "all"] = Field(default="open", description="`all` needs a member")
    limit: Limit = 100


class Trades(Query):
    symbol: Symbol = ""
    before: Number = Field(default=0, description="Only trades with a lower id")
    limit: Limit = 100


class OneId(Query):
    id: Number


class EventFilter(Query):
    """Which events a stream's client wants."""

    symbol: Symbol = ""
    # Event kinds. A non-empty `only` selects kinds; `without` excludes them.
    only: Kinds = frozenset()
    without: Kinds = frozenset()
