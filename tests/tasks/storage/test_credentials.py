"""Profiles and roles, against stand-ins on loopback. The `s3` fixture hides the machine's own."""

import datetime as dt
import json
import re

import pytest

from tasks.storage import Address, client, credentials, open_storage
from tests.s3_server import KEY, SECRET, TOKEN, S3Server, error
from tests.tasks.storage.test_faults import refusal
from tests.webhook_server import free_port


@pytest.fixture
def root(s3, monkeypatch):
    """A lake, and an environment without keys."""
    for name in ("AWS_ACCESS_KEY_ID", "AWS_SECRET_ACCESS_KEY", "AWS_SESSION_TOKEN"):
        monkeypatch.delenv(name)
    monkeypatch.setattr(credentials, "RECHECK_SECONDS", 0)
    monkeypatch.setattr(client, "FIRST_PATIENCE_SECONDS", 0.2)
    return Address(s3.new_bucket(), "lake")


@pytest.fixture
def chain(monkeypatch):
    monkeypatch.setenv("TAILWATCH_AWS_CREDENTIALS", "chain")


@pytest.fixture
def role(s3, monkeypatch):
    """A metadata service that gives a role's keys. The store takes only the latest."""

    def give(request):
        if request.target.endswith(("/token", "/security-credentials/")):
            return 200, {}, b"desk"
        expiry = dt.datetime.now(dt.UTC) + dt.timedelta(minutes=service.minutes)
        keys = {"AccessKeyId": KEY, "SecretAccessKey": SECRET, "Token": service.token}
        return 200, {}, json.dumps(keys | {"Expiration": f"{expiry:%FT%TZ}"}).encode()

    def check(request):
        is_current = request.headers.get("x-amz-security-token") == service.token
        return s3.answer(request) if is_current else error(400, "ExpiredToken")

    with S3Server() as service:
        service.front, service.token, service.minutes, s3.front = give, TOKEN, 60, check
        for name in ("AWS_EC2_METADATA_SERVICE_ENDPOINT", "AWS_METADATA_ENDPOINT"):
            monkeypatch.setenv(name, service.url)
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "false")
        yield service


@pytest.mark.parametrize("source", ["instance", "container"])
def test_a_roles_keys_are_renewed_while_the_lake_is_open(root, chain, role, monkeypatch, source):
    if source == "container":
        monkeypatch.setenv("AWS_EC2_METADATA_DISABLED", "true")
        monkeypatch.setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", f"{role.url}/role")
    storage = open_storage(root)
    with storage.lock():
        storage.write("monday", b"1")
        role.token = "renewed"
        storage.write("tuesday", b"2")
    assert list(storage.list()) == ["monday", "tuesday"]


def test_keys_that_are_about_to_expire_are_renewed_before_the_store_refuses_them(
    s3, root, chain, role, monkeypatch
):
    monkeypatch.setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", f"{role.url}/role")
    role.minutes = 0.5
    storage = open_storage(root)
    role.token = "renewed"
    assert storage.list() == {} and len(s3.requests) == 1


def test_the_metadata_service_is_asked_only_by_choice(root, role):
    assert "set TAILWATCH_AWS_CREDENTIALS=chain" in refusal(root)
    assert role.requests == []


def test_a_profile_gives_its_region_and_its_latest_key(s3, root, chain, monkeypatch, tmp_path):
    signed = []

    def log_in(key):
        lines = [f"aws_access_key_id = {key}", f"aws_secret_access_key = {SECRET}"]
        (tmp_path / "config").write_text("\n".join(["[profile desk]", "region=eu-west-1", *lines]))

    def front(request):
        signed.append(re.search(r"=(\w+)/\d+/([\w-]+)/", request.headers["authorization"]).groups())
        return 200, {}, b"<ListBucketResult/>"

    monkeypatch.delenv("AWS_REGION")
    monkeypatch.setenv("AWS_CONFIG_FILE", str(tmp_path / "config"))
    monkeypatch.setenv("AWS_PROFILE", "desk")
    log_in("FIRST")
    s3.front, storage = front, open_storage(root)
    storage.list()
    log_in("SECOND")
    storage.list()
    assert signed == [("FIRST", "eu-west-1"), ("SECOND", "eu-west-1")]


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({}, "none were found"),
        ({"AWS_PROFILE": "absent"}, "ProfileNotFound"),
        ({"TAILWATCH_AWS_CREDENTIALS": "yes"}, "must be `chain`"),
    ],
)
def test_a_chain_that_gives_nothing_is_explained(root, chain, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert expected in refusal(root)


@pytest.mark.parametrize("choice", ["variables", "chain"])
@pytest.mark.parametrize(
    "file", ["AWS_WEB_IDENTITY_TOKEN_FILE", "AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE"]
)
def test_a_missing_token_file_is_named(s3, root, monkeypatch, tmp_path, choice, file):
    monkeypatch.setenv("TAILWATCH_AWS_CREDENTIALS", choice)
    monkeypatch.setenv("AWS_ROLE_ARN", "arn:aws:iam::123456789012:role/desk")
    monkeypatch.setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", f"{s3.url}/role")
    monkeypatch.setenv(file, str(tmp_path / "absent"))
    assert f"the token file that {file} names cannot be read" in refusal(root)


def test_a_role_service_that_is_down_is_not_taken_for_the_store(root, monkeypatch, tmp_path):
    (tmp_path / "token").write_text("token")
    monkeypatch.setenv("AWS_CONTAINER_AUTHORIZATION_TOKEN_FILE", str(tmp_path / "token"))
    monkeypatch.setenv("AWS_CONTAINER_CREDENTIALS_FULL_URI", f"http://127.0.0.1:{free_port()}/role")
    assert "the service that gives the role's keys does not answer" in refusal(root)
