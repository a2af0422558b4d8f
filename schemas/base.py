"""What all request models share: strict fields, forgiving spellings, and errors that follow the request's paths."""

import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, NoReturn, get_args

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    PlainValidator,
    ValidationError,
    ValidationInfo,
    model_validator,
)
from pydantic_core import CoreSchema, InitErrorDetails, PydanticCustomError, core_schema

from pricing import PricingError
from pricing.common.monitor import checkpoint
from pricing.inputs.readers import shown, slip_of
from schemas.hints import not_modelled

MOST_ERRORS = 20  # enough to mend a request by, and a bound on the answer


def invalid(message: str, kind: str = "invalid_input") -> PydanticCustomError:
    return PydanticCustomError(kind, "{message}", {"message": message})


def refuse(faults: Mapping[str, str] | Mapping[int, str], kind: str) -> NoReturn:
    """Fail at fields of the object being read, with a message for each."""
    errors = [InitErrorDetails(type=invalid(text, kind), loc=(field,), input=None) for field, text in faults.items()]
    raise ValidationError.from_exception_data("request", errors)


def _defaults_in_words(schema: dict[str, Any]) -> None:
    """Client generators take a field with a `default` for one that is always sent, so the description gives it."""
    for about in schema.get("properties", {}).values():
        if (default := about.pop("default", None)) is not None:
            words = default if isinstance(default, str) else json.dumps(default)
            about["description"] = f"{about.get('description', '')} Default: `{words}`.".lstrip()


class Schema(BaseModel):
    """Unknown fields are refused, and null stands for an absent field."""

    model_config = ConfigDict(extra="forbid", json_schema_extra=_defaults_in_words)
    _names: ClassVar[frozenset[str]] = frozenset()
    # For words that people type here though no field has them: where that figure goes.
    _elsewhere: ClassVar[Mapping[str, str]] = {}

    @classmethod
    def __pydantic_init_subclass__(cls, **kwargs: Any) -> None:
        cls._names = frozenset(cls.model_fields)

    @model_validator(mode="before")
    @classmethod
    def _read(cls, data: Any) -> Any:
        checkpoint()
        if not isinstance(data, dict):
            raise invalid(f"give an object with fields out of {', '.join(cls.model_fields)}, not {shown(data)}")
        if not cls._names.issuperset(data):
            unknown = [name for name in data if name not in cls._names][:MOST_ERRORS]
            refuse({name: cls._unknown(name, data) for name in unknown}, "extra_forbidden")
        return {name: value for name, value in data.items() if value is not None} if None in data.values() else data

    @classmethod
    def _unknown(cls, name: str, data: Mapping[str, object]) -> str:
        if hint := cls._elsewhere.get(name.strip().lower()):
            return f"unknown field; {hint}"
        if alike := slip_of(name, sorted(cls.model_fields, key=lambda field: data.get(field) is not None)):
            if data.get(alike) is not None:
                return f"unknown field; remove it, as {alike!r} is given already"
            return f"unknown field; did you mean {alike!r}?"
        if term := not_modelled(name):
            return f"{term} is not modelled, and a price without it would be that of another trade"
        return (
            "unknown field. If it is a term that bears on the price, that term is not modelled. "
            f"The fields here are {', '.join(cls.model_fields)}"
        )


@dataclass(frozen=True, eq=False)
class Reader:
    """Annotates a type with the one function that reads it, and with its JSON schema."""

    read: Callable[[Any], Any]
    json_schema: dict[str, Any]

    def __get_pydantic_core_schema__(self, *_: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.validate)

    def validate(self, value: object) -> Any:
        try:
            return self.read(value)
        except PricingError as error:
            raise invalid(error.message, error.code) from None

    def __get_pydantic_json_schema__(self, *_: object) -> dict[str, Any]:
        return dict(self.json_schema)


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


ANY_CASE = BeforeValidator(_lower)


def tagged(union: Any, tag: str) -> Callable[[Any, object], Any]:
    """Reads the member of a union that its `tag` field names. Pydantic's own way puts the tag into error paths."""
    members = {get_args(member.model_fields[tag].annotation)[0]: member for member in get_args(union)}

    def read(data: Any, context: object) -> Any:
        if not isinstance(data, dict):
            raise invalid(f"give an object whose {tag} is one of {', '.join(members)}, not {shown(data)}")
        name = _lower(data.get(tag))
        if not isinstance(name, str) or name not in members:
            given = "" if name is None else f", not {shown(data[tag])}"
            refuse({tag: f"give one of {', '.join(members)}{given}"}, "unknown_choice")
        return members[name].__pydantic_validator__.validate_python(data, context=context)

    return read


def one_of(union: Any, tag: str) -> PlainValidator:
    read = tagged(union, tag)

    def validate(data: Any, info: ValidationInfo) -> Any:
        return read(data, info.context)

    return PlainValidator(validate, json_schema_input_type=union)


def details(error: ValidationError | PricingError) -> list[dict[str, Any]]:
    """An error as the entries of `detail`. The input is never echoed whole."""
    if isinstance(error, PricingError):
        return [{"loc": list(error.location), "msg": error.message, "type": error.code}]
    return [
        {"loc": list(fault["loc"]), "msg": _message(fault["type"], fault["msg"]), "type": fault["type"]}
        for fault in error.errors(include_url=False, include_input=False, include_context=False)[:MOST_ERRORS]
    ]


def first_fault(error: ValidationError) -> PricingError:
    fault = details(error)[0]
    return PricingError(tuple(fault["loc"]), fault["msg"])


def _message(kind: str, message: str) -> str:
    if kind == "missing":
        return "this field is required; add it"
    return message.replace("Input should be", "give").replace("a valid dictionary", "an object")
