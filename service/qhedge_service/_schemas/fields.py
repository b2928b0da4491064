"""Field types that take what people really send, and say why when they cannot."""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import Annotated, Any, ClassVar, NamedTuple

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    FiniteFloat,
    GetPydanticSchema,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    model_validator,
)
from pydantic_core import PydanticKnownError, core_schema

from qhedge import InvalidInputError, years_between
from qhedge._api.internal import is_missing

from .advice import advise

_WORD_BREAK = re.compile(r"[\s-]+")
_POWER_OF_TEN = re.compile(r"\d(\.\d+)?[eE]\+?\d\d?")  # such as 1e7
_COMMA = re.compile(r"[-+]?[\d.,]*,[\d.,]*")


def _plain_number(value: object) -> object:
    if type(value) is float:
        return value
    if isinstance(value, bool):
        raise ValueError(f"must be a number, got {str(value).lower()}")
    if isinstance(value, str):
        value = value.strip()
        if value.endswith("%"):
            raise ValueError(f"must be a decimal, not the percentage {value[:20]!r}: 20% is 0.2")
        if _COMMA.fullmatch(value):
            raise ValueError(
                f"must have a decimal point and no comma or thousands separator, got {value[:20]!r}"
            )
    return value


def _plain_count(value: object) -> object:
    value = _plain_number(value)
    return float(value) if isinstance(value, str) and _POWER_OF_TEN.fullmatch(value) else value


def _many_numbers(values: object, check_each: ValidatorFunctionWrapHandler) -> object:
    """Skips the checks per element when they cannot find anything that the library would not."""
    if isinstance(values, list) and values and set(map(type, values)) <= {float, int}:
        with suppress(OverflowError):
            return list(map(float, values))
    return check_each(values)


def _no_count(value: object) -> object:
    """Says what a number in place of a date most likely is."""
    if type(value) in (int, float):
        try:
            years_between(str(value), str(value))
        except InvalidInputError as error:
            raise ValueError(error.message) from None
    return value


def one_of(choices: Sequence[str]) -> GetPydanticSchema:
    """A Literal whose values the library lists."""
    return GetPydanticSchema(lambda *_: core_schema.literal_schema(list(choices)))


def at_most(limit: int) -> BeforeValidator:
    """Refuses a long list before any of its entries is looked at."""

    def check(values: object) -> object:
        if isinstance(values, list) and len(values) > limit:
            sizes = {"field_type": "List", "max_length": limit, "actual_length": len(values)}
            raise PydanticKnownError("too_long", sizes)
        return values

    return BeforeValidator(check)


def example(body: dict[str, Any]) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [body]})


def fold_case(value: object) -> object:
    return _WORD_BREAK.sub("_", value.strip().lower()) if isinstance(value, str) else value


Number = Annotated[FiniteFloat, BeforeValidator(_plain_number)]
Count = Annotated[int, BeforeValidator(_plain_count)]
Numbers = Annotated[list[Number], Field(min_length=1, fail_fast=True), WrapValidator(_many_numbers)]
NumbersWithGaps = Annotated[
    list[Number | None], Field(min_length=1, fail_fast=True), WrapValidator(_many_numbers)
]
Quoted = Annotated[Number | None, BeforeValidator(lambda cell: None if is_missing(cell) else cell)]
"""A number from a data vendor, who may write "-" or "N/A" for none."""
Moment = Annotated[str, BeforeValidator(_no_count)]
AnyCase = BeforeValidator(fold_case)
UpperCase = BeforeValidator(lambda v: v.strip().upper() if isinstance(v, str) else v)


class UnknownField(NamedTuple):
    """Stands in for the value of an unknown field, to carry advice into the error."""

    advice: str


class Schema(BaseModel):
    """A field's docstring is its description in the OpenAPI document."""

    model_config = ConfigDict(use_attribute_docstrings=True)


class RequestSchema(Schema):
    """Unknown fields are refused, and null means that a field is left out."""

    model_config = ConfigDict(extra="forbid")
    _names: ClassVar[frozenset[str]]

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls._names = frozenset(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _tidy(cls, data: object) -> object:
        if not isinstance(data, dict) or (data.keys() <= cls._names and None not in data.values()):
            return data
        tidy = {
            key: value for key, value in data.items() if key in cls._names and value is not None
        }
        for key in [key for key in data if key not in cls._names][:10]:
            shown = key[:60].encode(errors="backslashreplace").decode()
            tidy[shown] = UnknownField(advise(shown, tuple(sorted(cls._names))))
        return tidy
