"""The service's settings, read from QHEDGE_* environment variables."""

import os
import re
from difflib import get_close_matches
from typing import Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from ._cores import usable_cores
from ._redis.connection import check_url
from ._redis.keys import DEFAULT_PREFIX, Keys

_PREFIX = "QHEDGE_"
_LEAST_WORKER_TIMEOUT = 3.0  # seconds
_ORIGIN = re.compile(r"\*|[a-z][a-z\d+.-]*://[^/\s*]+")


class SettingsError(Exception):
    """Names the variables at fault, and never their values, which may be secret."""


class Settings(BaseSettings):
    """docs/operations.md explains each one."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    redis_prefix: str = Field(default=DEFAULT_PREFIX, pattern=r"^[\w.:/-]*[\w./-]:?$")
    executor: Literal["local", "celery"] = "local"
    api_keys: SecretStr | None = None
    workers: int = Field(default_factory=lambda: min(usable_cores(), 8), ge=1, le=256)
    max_queue: int = Field(default=256, ge=0)
    cache_bytes: int = Field(default=256 * 2**20, ge=2**20)
    cache_ttl: int = Field(default=86_400, ge=1, le=10**9)
    max_body_bytes: int = Field(default=16 * 2**20, ge=1024)
    solve_timeout: float = Field(default=150.0, gt=0, le=86_400)
    max_solve_bytes: int | None = Field(default=None, ge=2**20)
    request_timeout: float = Field(default=180.0, gt=0, le=86_400)
    redis_timeout: float = Field(default=0.5, gt=0, le=60)
    drain_timeout: float = Field(default=25.0, ge=0, le=86_400)
    keep_alive_timeout: int = Field(default=620, ge=1, le=86_400)
    root_path: str = ""
    cors_origins: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("executor", "log_level", mode="before")
    @classmethod
    def _fold_case(cls, value: str) -> str:
        return value.strip().lower()

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        if url:
            check_url(url.get_secret_value())
        return url

    @field_validator("root_path")
    @classmethod
    def _check_root_path(cls, text: str) -> str:
        path = f"/{text.strip().strip('/')}".rstrip("/")
        if not re.fullmatch(r"(/[\w.~-]+)*", path, re.ASCII):
            raise ValueError("must be a plain path, such as /pricing")
        return path

    @field_validator("cors_origins")
    @classmethod
    def _check_origins(cls, text: str) -> str:
        origins = [origin.lower().rstrip("/") for origin in _listed(text)]
        if not all(map(_ORIGIN.fullmatch, origins)):
            raise ValueError("must list origins without a path, such as https://desk.example, or *")
        return ",".join(origins)

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.executor == "celery" and not self.redis_url:
            raise ValueError("QHEDGE_EXECUTOR=celery needs QHEDGE_REDIS_URL")
        if self.api_keys and not self.accepted_keys:
            raise ValueError("QHEDGE_API_KEYS is set but holds no key; unset it for open access")
        return self

    @property
    def accepted_keys(self) -> list[str]:
        return _listed(self.api_keys.get_secret_value() if self.api_keys else "")

    @property
    def allowed_origins(self) -> list[str]:
        return _listed(self.cors_origins)

    @property
    def redis_address(self) -> str:
        return self.redis_url.get_secret_value() if self.redis_url else ""

    @property
    def worker_redis_timeout(self) -> float:
        """A worker has no caller to answer quickly, and shares its core with solves."""
        return max(self.redis_timeout, _LEAST_WORKER_TIMEOUT)

    @property
    def redis_keys(self) -> Keys:
        return Keys(self.redis_prefix.removesuffix(":"))


def _listed(text: str) -> list[str]:
    return [entry.strip() for entry in text.split(",") if entry.strip()]


def load_settings() -> Settings:
    # A misspelt QHEDGE_API_KEYS would leave the service open. Other unknown names are left alone,
    # since Kubernetes adds some of its own, such as QHEDGE_PORT.
    known = [_PREFIX + name.upper() for name in Settings.model_fields]
    for name in os.environ.keys() - known:
        if name.startswith(_PREFIX) and (meant := get_close_matches(name, known, 1, 0.92)):
            raise SettingsError(f"{name} is not a setting; did you mean {meant[0]}?")
    try:
        return Settings()
    except ValidationError as error:
        lines = [
            "".join(f"{_PREFIX}{name}: ".upper() for name in detail["loc"])
            + detail["msg"].removeprefix("Value error, ")
            for detail in error.errors()
        ]
        raise SettingsError("; ".join(lines)) from None
