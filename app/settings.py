"""Settings, read from PRICER_* variables."""

from typing import Annotated, Any, Literal

from pydantic import Field, field_validator
from pydantic_settings import BaseSettings, NoDecode, SettingsConfigDict

from pricing.common.cache import DEFAULT_BYTES
from schemas.base import ANY_CASE
from schemas.limits import Limits


class Settings(BaseSettings, Limits):
    model_config = SettingsConfigDict(env_prefix="PRICER_", env_ignore_empty=True)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=1)
    # Longer than the gateway's 60 s, so that it is always the gateway that closes an idle connection.
    keep_alive_seconds: int = Field(75, ge=1)
    shutdown_seconds: int = Field(90, ge=0)
    log_level: Annotated[Literal["debug", "info", "warning", "error"], ANY_CASE] = "info"
    cors_origins: Annotated[list[str], NoDecode] = []

    max_work_seconds: float = Field(60, gt=0)
    deadline_seconds: float = Field(300, gt=0)
    pool_size: int = Field(1, ge=1)
    queue_size: int = Field(8, ge=0)

    rate_cache_bytes: int = Field(DEFAULT_BYTES["rate_moments"], ge=0)
    quadrature_cache_bytes: int = Field(DEFAULT_BYTES["quadrature"], ge=0)
    fit_cache_bytes: int = Field(DEFAULT_BYTES["fits"], ge=0)

    @field_validator("cors_origins", mode="before")
    @classmethod
    def _split(cls, origins: Any) -> Any:
        """Origins are separated by commas. A JSON list reads the same."""
        if not isinstance(origins, str):
            return origins
        return [origin for part in origins.split(",") if (origin := part.strip(" []\"'/"))]
