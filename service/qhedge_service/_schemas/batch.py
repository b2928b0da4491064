"""Many price requests in one body, and the fields that they share."""

import re
from typing import TYPE_CHECKING, Annotated, Any, Optional

from pydantic import BeforeValidator, Field, WrapValidator, create_model
from typing_extensions import TypeAliasType

from .fields import RequestSchema, at_most, example
from .market import SharedMarket, market_has_dates
from .parsing import validate
from .requests import PRICE_EXAMPLE, PriceRequest

MAX_BATCH_ITEMS = 10_000
_MAX_ID_LENGTH = 200
# An item's own field replaces the default of its alternative too. Only the command takes budgets.
_ALTERNATIVES = (
    {"maturity", "expiry_date"},
    {"max_shares", "share_range"},
    {"probability", "budget"},
)


def usable_id(value: object) -> str | int | None:
    if isinstance(value, str) and len(value) <= _MAX_ID_LENGTH:
        return value if value.encode(errors="replace").decode() == value else None
    return value if type(value) is int and abs(value) < 2**63 else None


def _check_id(value: object) -> object:
    if usable_id(value) is None:
        raise ValueError(f"must be an integer, or text of at most {_MAX_ID_LENGTH} characters")
    return value


ItemId = TypeAliasType("ItemId", str | int)


class WholeItem(PriceRequest):
    """An item with its defaults filled in."""

    id: Annotated[ItemId | None, BeforeValidator(_check_id)] = None
    """Your own label, returned with the result."""


def _optional_fields(whole: type[RequestSchema]) -> dict[str, Any]:
    """No field is required, and none has a default value, which a generated client would send."""
    fields = {}
    for name, field in whole.model_fields.items():
        checked: Any = (
            Annotated[field.annotation, *field.metadata] if field.metadata else field.annotation
        )
        fields[name] = (Optional[checked], Field(None, description=field.description))  # noqa: UP045
    return fields


if TYPE_CHECKING:
    BatchItem = RequestSchema
else:
    BatchItem = create_model(
        "BatchItem",
        __base__=RequestSchema,
        __doc__="A price request within a batch. With the defaults it must make a whole one.",
        **_optional_fields(WholeItem),
    )

# This lets items through unchecked. `Defaults.request` validates each later, so that a bad item
# fails alone. Pydantic's SkipValidation would do the same, but lose the item's name in the schema.
_VALIDATED_LATER = WrapValidator(lambda item, _: item)


class BatchRequest(RequestSchema):
    """Many price requests. A bad item fails alone."""

    model_config = example(
        {"defaults": PRICE_EXAMPLE, "items": [{"id": "a"}, {"id": "b", "probability": 0.8}]}
    )

    items: Annotated[
        list[Annotated[BatchItem, _VALIDATED_LATER]],
        Field(max_length=MAX_BATCH_ITEMS),
        at_most(MAX_BATCH_ITEMS),
    ]
    """The requests. Results come back in this order."""
    defaults: BatchItem | None = None
    """Fields that each item may leave out, such as a market with a large table. An item's own field
    replaces the default whole, unless it is null. Its maturity or expiry_date replaces both. A
    valuation_date here is only for the items that have dates."""


class Defaults:
    """Those of one batch, checked once for all its items."""

    def __init__(self, given: BatchItem | None) -> None:
        self._fields = {name: value for name, value in given or () if value is not None}
        if market := self._fields.get("market"):
            self._fields["market"] = SharedMarket.of(market)

    def request(self, item: object) -> WholeItem:
        if self._fields and isinstance(item, dict):
            item = with_defaults(item, self._fields)
        return validate(WholeItem, item)

    def holds(self, item: object, field: str) -> bool:
        """Whether this field of an item, such as market.volatility, came from the defaults."""
        name = re.split(r"[.\[]", field)[0]
        return name in self._fields and isinstance(item, dict) and name not in _own(item)


def with_defaults(item: dict[str, Any], defaults: dict[str, Any]) -> dict[str, Any]:
    """The item, with a default filled in for each field that it leaves out or gives as null.

    A field takes no default if the item gives its alternative, such as expiry_date for maturity.
    """
    own = _own(item)
    taken = {name: value for name, value in defaults.items() if name not in own}
    whole = {name: value for name, value in item.items() if name not in defaults or name in own}
    whole |= taken
    has_dates = whole.get("expiry_date") is not None or market_has_dates(whole.get("market"))
    if "valuation_date" in taken and not has_dates:  # it would be refused beside a maturity
        del whole["valuation_date"]
    return whole


def _own(item: dict[str, Any]) -> set[str]:
    """The fields that an item takes no default for."""
    own = {name for name, value in item.items() if value is not None}
    return own.union(*(either for either in _ALTERNATIVES if own & either))
