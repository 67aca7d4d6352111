"""Settings: an argument if one is given, else the GSA_ variable of that name, else the default."""

from typing import Any, Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from service.errors import ServiceError


class Settings(BaseSettings):
    """The settings of a server or a fitter."""

    model_config = SettingsConfigDict(env_prefix="GSA_", env_ignore_empty=True, frozen=True)

    database: str = Field("sqlite:///gsa.db", repr=False)
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    fitters: int = Field(2, ge=0, le=256)
    fitter_threads: int = Field(1, ge=1)
    root_path: str = ""
    log_level: Literal["debug", "info", "warning", "error"] = "info"

    @field_validator("root_path")
    @classmethod
    def _as_prefix(cls, path: str) -> str:
        return f"/{path.strip('/')}".rstrip("/")

    @field_validator("log_level", mode="before")
    @classmethod
    def _in_any_case(cls, level: object) -> str:
        return str(level).lower()


def load(**given: Any) -> Settings:
    """Validated settings. An argument of None counts as not given."""
    try:
        return Settings(**{name: value for name, value in given.items() if value is not None})
    except ValidationError as refusal:
        error = refusal.errors()[0]
        name = str(error["loc"][0])
        raise ServiceError(f"The setting {name} (GSA_{name.upper()}) is wrong: {error['msg'].lower()}.") from None
