"""The ``[alerts]`` table of the configuration. No message here quotes a value: it may be secret."""

import os
import re
from typing import Annotated, Self
from urllib.parse import urlsplit

from pydantic import BaseModel, ConfigDict, Field, SecretStr, field_validator, model_validator

_URL = re.compile(r"[A-Za-z][A-Za-z0-9]*://\S+")


class DestinationSettings(BaseModel):
    """A chat channel or mailbox: the address that its service gives, or an Apprise URL."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    url: SecretStr | None = None
    url_env: str | None = None
    workbook: bool = False

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if (self.url is None) == (self.url_env is None):
            raise ValueError('give either url_env = "NAME_OF_THE_VARIABLE" or url')
        if self.url is not None and not _URL.fullmatch(self.url.get_secret_value()):
            raise ValueError(
                "url must be an address without spaces, such as https://... or mailtos://...; "
                'to take it from the environment, write url_env = "NAME_OF_THE_VARIABLE"'
            )
        if self.url_env is not None and not self.url_env.isidentifier():
            raise ValueError("url_env is the name of an environment variable, such as SLACK_URL")
        return self

    def address(self) -> SecretStr | None:
        """Return the URL that alerts go to, or None if its environment variable holds none."""
        if self.url_env is None:
            return self.url
        value = os.environ.get(self.url_env, "").strip()
        return SecretStr(value) if _URL.fullmatch(value) else None


class AlertSettings(BaseModel):
    """Where alerts go, and which forecasts are watched for breaches and changes of zone."""

    model_config = ConfigDict(frozen=True, extra="forbid", hide_input_in_errors=True)

    webhook: SecretStr | None = None
    webhook_env: str | None = None
    report_url: str | None = None
    destinations: dict[str, DestinationSettings] = {}
    models: Annotated[tuple[str, ...], Field(min_length=1)] | None = None
    levels: Annotated[tuple[float, ...], Field(min_length=1)] | None = None

    @field_validator("destinations", mode="before")
    @classmethod
    def _named_tables(cls, tables: object) -> object:
        if not isinstance(tables, dict) or not all(
            re.fullmatch(r"[\w-]+", name) and name != "webhook" and not isinstance(table, str)
            for name, table in tables.items()
        ):
            raise ValueError(
                "give each a table of its own, as in [alerts.destinations.risk-desk], with url_env "
                'or url in it. Its name has letters, digits and dashes, and is not "webhook"'
            )
        return tables

    @model_validator(mode="after")
    def _one_address(self) -> Self:
        if self.webhook is not None and self.webhook_env is not None:
            raise ValueError("give webhook or webhook_env, not both")
        if self.webhook is not None and not _is_web_address(self.webhook.get_secret_value()):
            raise ValueError(
                "webhook must be an http:// or https:// address; to take it from the "
                'environment, write webhook_env = "NAME_OF_THE_VARIABLE"'
            )
        if self.webhook_env is not None and not self.webhook_env.isidentifier():
            raise ValueError(
                "webhook_env is the name of an environment variable, such as TAILWATCH_WEBHOOK"
            )
        if self.report_url is not None and not _is_web_address(self.report_url):
            raise ValueError("report_url must be the http:// or https:// address of the report")
        return self

    @property
    def wants_webhook(self) -> bool:
        """Whether a webhook is configured, even if its variable is not set here."""
        return self.webhook is not None or self.webhook_env is not None

    @property
    def missing_address(self) -> str:
        """The warning to show if the variable named by `webhook_env` holds no webhook address."""
        return (
            f"The variable {self.webhook_env}, which [alerts] names, does not hold an http:// or "
            "https:// address. Alerts wait until it does."
        )

    def address(self) -> SecretStr | None:
        """The webhook's address; None without one, or if the variable holds no address."""
        if self.webhook_env is None:
            return self.webhook
        value = os.environ.get(self.webhook_env, "").strip()
        return SecretStr(value) if _is_web_address(value) else None


def _is_web_address(text: str) -> bool:
    try:
        parts = urlsplit(text)
        has_host = bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
    return parts.scheme in ("http", "https") and has_host and not re.search(r"\s", text)
