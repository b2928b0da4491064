"""The service's settings, read from QHEDGE_* environment variables."""

import os
from difflib import get_close_matches
from typing import Literal, Self

from pydantic import Field, SecretStr, ValidationError, field_validator, model_validator
from pydantic_settings import BaseSettings, SettingsConfigDict
from redis import ConnectionPool

_PREFIX = "QHEDGE_"


class SettingsError(Exception):
    """Names the variables at fault, and never their values, which may be secret."""


def _usable_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(cores or 1, 8)


class Settings(BaseSettings):
    """docs/operations.md explains each one."""

    model_config = SettingsConfigDict(env_prefix=_PREFIX, env_ignore_empty=True, frozen=True)

    redis_url: SecretStr | None = None
    executor: Literal["local", "celery"] = "local"
    api_keys: SecretStr | None = None
    workers: int = Field(default_factory=_usable_cores, ge=1, le=256)
    max_queue: int = Field(default=256, ge=0)
    cache_bytes: int = Field(default=256 * 2**20, ge=2**20)
    cache_ttl: int = Field(default=86_400, ge=1, le=10**9)
    max_body_bytes: int = Field(default=16 * 2**20, ge=1024)
    solve_timeout: float = Field(default=150.0, gt=0, le=86_400)
    request_timeout: float = Field(default=180.0, gt=0, le=86_400)
    redis_timeout: float = Field(default=0.5, gt=0, le=60)
    drain_timeout: float = Field(default=25.0, ge=0, le=86_400)
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("executor", "log_level", mode="before")
    @classmethod
    def _fold_case(cls, value: str) -> str:
        return value.strip().lower()

    @field_validator("redis_url")
    @classmethod
    def _check_url(cls, url: SecretStr | None) -> SecretStr | None:
        try:
            if url:
                ConnectionPool.from_url(url.get_secret_value())  # parses it, and connects nowhere
        except ValueError:
            raise ValueError("must look like redis://[:password@]host:6379/0") from None
        return url

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if self.executor == "celery" and not self.redis_url:
            raise ValueError("QHEDGE_EXECUTOR=celery needs QHEDGE_REDIS_URL")
        if self.api_keys and not self.accepted_keys:
            raise ValueError("QHEDGE_API_KEYS is set but holds no key; unset it for open access")
        return self

    @property
    def accepted_keys(self) -> list[str]:
        keys = self.api_keys.get_secret_value() if self.api_keys else ""
        return [key.strip() for key in keys.split(",") if key.strip()]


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
