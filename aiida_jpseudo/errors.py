"""The one exception that means "the input is at fault"."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:
    from pydantic import BaseModel

Model = TypeVar("Model", bound="BaseModel")


class InputError(ValueError):
    """Bad input; the message is one sentence that names the cause."""


def validated(model: type[Model], values: dict[str, Any] | None, section: str) -> Model:
    """Build a settings model, turning pydantic's report into an `InputError`."""
    from pydantic import ValidationError

    try:
        return model.model_validate(values or {})
    except ValidationError as error:
        problem = error.errors()[0]
        path = [str(part) for part in problem["loc"]]
        key = ".".join([section, *path])
        if problem["type"] == "extra_forbidden":
            owner: Any = model
            for part in path[:-1]:
                owner = owner.model_fields[part].annotation
            known = ", ".join(owner.model_fields)
            raise InputError(f"Unknown setting '{key}'; known here: {known}.") from None
        reason = problem["msg"].removeprefix("Value error, ").rstrip(".")
        raise InputError(f"Invalid setting '{key}': {reason}.") from None
