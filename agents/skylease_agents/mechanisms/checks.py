"""The rules for what a user's mechanism returns."""

from pydantic import ValidationError

from skylease_models.base.plugin import FlawError, instance, number
from skylease_protocol.fields import Model
from skylease_protocol.messages.hiring import Reply, Request

_LEAST_POWER_W = 1e-9


def a_real(value: object, /, *_: object, **__: object) -> float:
    return number(value)


def a_power(value: object, /, *_: object, **__: object) -> float:
    return number(value, _LEAST_POWER_W)


def a_reason(value: object, /, *_: object, **__: object) -> object:
    instance(value, str, or_none=True)
    return value


def a_reply(value: object, /, *_: object, **__: object) -> Model | None:
    instance(value, Reply, or_none=True)
    return None if value is None else _sendable(value, Reply)


def a_request(value: object, /, *_: object, **__: object) -> Model:
    instance(value, Request)
    return _sendable(value, Request)


def _sendable(body: object, kind: type[Model]) -> Model:
    """`model_copy` checks nothing, so a message that has the right type may yet be refused."""
    try:
        return kind.model_validate(vars(body))
    except ValidationError as error:
        first = error.errors()[0]
        rule = f"no {kind.__name__} may carry: {first['msg'].replace('Input', 'it')}"
        raise FlawError(first["input"], rule, ".".join(map(str, first["loc"]))) from None
