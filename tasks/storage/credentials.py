"""Credentials for S3: from environment variables, or on request from the AWS credential chain."""

import os
import re
import time
from pathlib import Path
from typing import Any

from tasks.storage.errors import StorageError

CHOICE = "TAILWATCH_AWS_CREDENTIALS"
# How often the chain is asked again. It renews a role's keys some minutes before they expire.
RECHECK_SECONDS = 30.0

_TOKEN_FILES = ("AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE")
_KEY = ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY")
# With none of these sets complete, obstore would ask the cloud's metadata address for keys.
_VARIABLES = (
    _KEY,
    (_TOKEN_FILES[0], "AWS_ROLE_ARN"),
    ("AWS_CONTAINER_CREDENTIALS_RELATIVE_URI",),
    (_TOKEN_FILES[1], "AWS_CONTAINER_CREDENTIALS_FULL_URI"),
)


def wants_chain() -> bool:
    """Say whether the user has chosen the AWS credential chain, which may ask instance metadata."""
    choice = os.environ.get(CHOICE, "").strip().lower()
    if choice not in ("", "variables", "chain"):
        raise StorageError(f"{CHOICE} must be `chain` or `variables`.")
    return choice == "chain"


def check_variables(bucket: str) -> None:
    """Raise unless the environment holds a key, or a role's variables and its token file."""
    if not any(all(map(os.environ.get, names)) for names in _VARIABLES):
        raise StorageError(
            f"There are no credentials for s3://{bucket}: set AWS_ACCESS_KEY_ID and "
            "AWS_SECRET_ACCESS_KEY, and AWS_ENDPOINT_URL for a store other than Amazon's. "
            f"To use a profile or this machine's role, set {CHOICE}=chain."
        )
    if problem := token_file_problem():
        raise StorageError(f"There are no credentials for s3://{bucket}: {problem}.")


def token_file_problem() -> str | None:
    """Describe a role's token file that is needed and cannot be read, if there is one."""
    if all(map(os.environ.get, _KEY)):
        return None
    for name in filter(os.environ.get, _TOKEN_FILES):
        try:
            Path(os.environ[name]).read_bytes()
            return None  # the first is the one in use
        except OSError as error:
            return f"the token file that {name} names cannot be read ({error.strerror})"
    return None


class Chain:
    """The AWS credential chain: finds keys in variables, a profile, single sign-on or roles."""

    def __init__(self) -> None:
        from botocore.exceptions import BotoCoreError
        from botocore.session import Session

        try:
            self.profile: dict[str, Any] = Session().get_scoped_config()
        except BotoCoreError as error:
            raise StorageError(
                f"The AWS profile cannot be read ({type(error).__name__}). "
                "Check AWS_PROFILE and ~/.aws/config."
            ) from None
        self._credentials: Any = None
        self._keys: dict[str, Any] = {}
        self._asked = 0.0

    def keys(self) -> dict[str, Any]:
        """Return keys that are valid now, as arguments for obstore."""
        # Not the monotonic clock, which stands still while a laptop sleeps.
        if abs(time.time() - self._asked) >= RECHECK_SECONDS:
            self._keys, self._asked = self._ask(), time.time()
        return self._keys

    def forget(self) -> None:
        """Discard the cached AWS credentials, so that `keys` looks them up again."""
        self._credentials, self._asked = None, 0.0

    def _ask(self) -> dict[str, Any]:
        from botocore.credentials import RefreshableCredentials
        from botocore.session import Session

        cause = "none were found"
        try:
            # Fixed keys are looked up again, since a login tool may have rewritten their file.
            if not isinstance(self._credentials, RefreshableCredentials):
                self._credentials = Session().get_credentials()
            if self._credentials is not None:
                key, secret, token, *_ = self._credentials.get_frozen_credentials()
                if re.fullmatch(r"[!-~]+", key + (token or "")):
                    found = {"access_key_id": key, "secret_access_key": secret}
                    return found | ({"session_token": token} if token else {})
                cause = "the key holds a stray character"
        except Exception as error:  # its text may quote a secret, so it must not be the context
            cause = token_file_problem() or type(error).__name__
        raise StorageError(
            f"The AWS credential chain gave no credentials: {cause}. Check AWS_PROFILE or the "
            "role, or log in again. `aws sts get-caller-identity` tries the same chain."
        )
