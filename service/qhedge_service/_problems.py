"""Every way in which the service refuses a request, as RFC 9457 problems."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

from qhedge import QHedgeError

# code: (HTTP status, title)
KINDS = {
    "malformed_body": (400, "The body is not JSON"),
    "unauthorized": (401, "An API key is needed"),
    "not_found": (404, "No such route"),
    "surface_not_found": (404, "Unknown or expired surface"),
    "method_not_allowed": (405, "The route does not take this method"),
    "body_too_large": (413, "The body is too large"),
    "invalid_input": (422, "Invalid input"),
    "limit_exceeded": (422, "Past a limit"),
    "untrusted_solve": (422, "The solve cannot be trusted"),
    "internal_error": (500, "Internal error"),
    "overloaded": (503, "Too many solves are waiting"),
    "unavailable": (503, "No solver is available"),
    "timeout": (504, "Out of time"),
}


class FieldError(NamedTuple):
    field: str
    message: str


class ProblemError(Exception):
    def __init__(self, code: str, detail: str, errors: Sequence[FieldError] = ()) -> None:
        super().__init__(code, detail, errors)
        self.code = code
        self.detail = detail
        self.errors = errors
        self.status, self.title = KINDS[code]

    def __str__(self) -> str:
        return self.detail

    @classmethod
    def of_fields(cls, code: str, errors: Sequence[FieldError]) -> "ProblemError":
        detail = "; ".join(": ".join(filter(None, error)) for error in errors)
        return cls(code, detail, errors)

    @classmethod
    def of(cls, error: "QHedgeError | ProblemError") -> "ProblemError":
        if isinstance(error, ProblemError):
            return error
        if error.field is None:
            return cls(error.code, error.message)
        return cls.of_fields(error.code, [FieldError(error.field, error.message)])

    @classmethod
    def from_dict(cls, data: dict[str, Any]) -> "ProblemError":
        errors = [FieldError(**error) for error in data.get("errors", ())]
        return cls(data["code"], data["detail"], errors)

    def under(self, parent_of: Callable[[str], str]) -> "ProblemError":
        """The same problem, for input whose fields lie inside others."""
        errors = [
            FieldError(f"{parent_of(field)}.{field}".rstrip("."), message)
            for field, message in self.errors
        ]
        return self.of_fields(self.code, errors) if errors else self

    def to_dict(self) -> dict[str, Any]:
        body: dict[str, Any] = {
            "type": f"urn:qhedge:problem:{self.code}",
            "title": self.title,
            "status": self.status,
            "detail": _printable(self.detail),
            "code": self.code,
        }
        if self.errors:
            body["errors"] = [
                {"field": _printable(field), "message": _printable(message)}
                for field, message in self.errors
            ]
        return body


REFUSALS = (ProblemError, QHedgeError)
"""What to catch for a request that fails cleanly. `ProblemError.of` takes either."""


def stopping() -> ProblemError:
    return ProblemError("unavailable", "the service is stopping; send the request again")


def bug() -> ProblemError:
    return ProblemError("internal_error", "the log has it, under the X-Request-Id")


@contextmanager
def inside(parent: str) -> Iterator[None]:
    """Report the library's complaints about an argument as being about `parent.argument`."""
    try:
        yield
    except QHedgeError as error:
        raise type(error)(f"{parent}.{error.field}", error.message) from None


def _printable(text: str) -> str:
    """Input may hold lone surrogates, which no encoding takes."""
    return text.encode(errors="backslashreplace").decode()
