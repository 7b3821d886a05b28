"""Passing faults are retried. Lasting ones get one clear message, with no secret in it."""

import itertools
import re
import sys
import threading
import traceback

import pytest

from tasks.lake import Lake
from tasks.storage import Address, StorageError, client, open_storage
from tasks.storage.base import md5
from tests.s3_server import KEY, SECRET, TOKEN, error
from tests.webhook_server import free_port


@pytest.fixture
def root(s3, monkeypatch):
    monkeypatch.setattr(client, "FIRST_PATIENCE_SECONDS", 0.2)
    return Address(s3.new_bucket(), "lake")


def refusal(root):
    with pytest.raises(StorageError) as raised, Lake(root).lock():
        pass
    told = "".join(traceback.format_exception(raised.value))
    assert not [secret for secret in (KEY, SECRET, TOKEN, "hunter2") if secret in told]
    return str(raised.value)


def test_a_missing_bucket_is_named_at_the_first_request(s3):
    assert "has no bucket named nowhere" in refusal(Address("nowhere", "lake"))
    assert len(s3.requests) == 1


def test_refused_credentials_are_not_retried(s3, root, monkeypatch):
    monkeypatch.setenv("AWS_ACCESS_KEY_ID", "hunter2")
    assert "refused the credentials (403 InvalidAccessKeyId)" in refusal(root)
    assert len(s3.requests) == 1


def test_without_credentials_no_client_is_made(root, monkeypatch):
    """It would go and ask the cloud's metadata address."""
    monkeypatch.setattr("obstore.store.S3Store", lambda *_, **__: pytest.fail("a client was made"))
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    assert "no credentials" in refusal(root)


def test_without_the_extra_the_message_names_it(root, monkeypatch):
    monkeypatch.setitem(sys.modules, "obstore.store", None)
    assert ".[s3]" in refusal(root)


def test_an_unreachable_endpoint_is_named(root, monkeypatch):
    closed = f"http://127.0.0.1:{free_port()}"
    monkeypatch.setenv("AWS_ENDPOINT_URL", closed)
    assert f"{closed} does not answer" in refusal(root)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("AWS_ENDPOINT_URL", "{}/?password=hunter2"),
        ("AWS_SESSION_TOKEN", "hunter2\n"),
        ("AWS_CA_BUNDLE", "no-such-file.pem"),
        ("TAILWATCH_LEASE_SECONDS", "soon"),
    ],
)
def test_a_faulty_variable_is_named_and_not_quoted(s3, root, monkeypatch, name, value):
    monkeypatch.setenv(name, value.format(s3.url))
    assert name in refusal(root)


@pytest.mark.parametrize(
    ("reply", "expected"),
    [
        (error(503, "SlowDown"), "keeps answering 503 SlowDown"),
        (error(400, "ExpiredToken"), "refused the credentials"),
        (error(403, "AccessDenied"), "Allow s3:GetObject"),
        (error(301, "PermanentRedirect"), "Set AWS_REGION"),
    ],
)
def test_a_lasting_fault_is_explained(s3, root, monkeypatch, reply, expected):
    monkeypatch.setattr(client, "PATIENCE_SECONDS", 0.2)
    s3.front = lambda request: reply
    assert expected in refusal(root)


@pytest.mark.parametrize("ignored", ["if-match", "if-none-match", None])
def test_a_store_without_conditional_writes_is_refused(s3, root, ignored):
    def front(request):
        if ignored is None and {"if-match", "if-none-match"} & set(request.headers):
            return error(501, "NotImplemented")
        request.headers.pop(ignored, None)
        return s3.answer(request)

    s3.front = front
    assert "conditional writes" in refusal(root)
    assert open_storage(root).list() == {}


@pytest.mark.parametrize(
    "fault", ["503", "500 after the work", "hang up", "hang up after the work"]
)
def test_every_request_may_fail_once(s3, root, fault):
    turns = itertools.cycle([True, False])

    def front(request):
        if not next(turns):
            return s3.answer(request)
        if "after" in fault:
            s3.answer(request)
        return error(int(fault[:3]), "InternalError") if fault[0] == "5" else None

    storage = open_storage(root)
    storage.list()
    s3.front = front
    for content in (b"1", b"2"):
        with storage.lock():
            storage.write("kept", content)
            storage.write("removed", content)
            storage.remove("removed")
    assert s3.objects(root.bucket).keys() == {"lake/.lease", "lake/kept"}
    assert storage.read("kept") == b"2"


def is_delete(request):
    return request.target.endswith("?delete")


def key_error(request, code):
    """DeleteObjects reports errors key by key, under a 200."""
    key = re.search("<Key>.*?</Key>", request.body.decode())[0]
    body = f"<Error>{key}<Code>{code}</Code><Message>{TOKEN}</Message></Error>"
    return 200, {}, f"<DeleteResult>{body}</DeleteResult>".encode()


@pytest.mark.parametrize("code", ["ServiceUnavailable", "SlowDown", "InternalError"])
@pytest.mark.parametrize("failing", ["copy", "delete", "delete of one key"])
def test_a_passing_error_under_status_200_is_retried(s3, root, failing, code):
    faults = []

    def front(request):
        if faults and (request.is_copy if failing == "copy" else is_delete(request)):
            return (
                key_error(request, faults.pop()) if "key" in failing else error(200, faults.pop())
            )
        return s3.answer(request)

    s3.front, storage = front, open_storage(root)
    with storage.lock():
        storage.change({"kept": b"old", "removed": b"old"})
    with storage.lock():
        faults += [code] * 2
        storage.change({"kept": b"new", "added": b"new", "removed": None})
    assert not faults
    assert storage.list() == dict.fromkeys(["added", "kept"], md5(b"new"))


@pytest.mark.parametrize("code", ["ServiceUnavailable", "AccessDenied", "SlowDown"])
def test_a_copy_that_keeps_failing_under_status_200_is_an_error(s3, root, monkeypatch, code):
    monkeypatch.setattr(client, "PATIENCE_SECONDS", 0.2)
    storage = open_storage(root)
    with storage.lock():
        storage.write("ledger", b"old")
    s3.front = lambda request: error(200, code) if request.is_copy else s3.answer(request)
    with pytest.raises(StorageError, match=r"Cannot write .*/ledger.*Run again"), storage.lock():
        storage.write("ledger", b"new")
    assert storage.read("ledger") == b"old"


@pytest.mark.parametrize("status", [200, 403])
def test_a_missing_permission_to_delete_is_named_and_frees_the_lake(s3, root, status):
    def front(request):
        if not is_delete(request):
            return s3.answer(request)
        return key_error(request, "AccessDenied") if status == 200 else error(403, "AccessDenied")

    s3.front = front
    assert "Allow s3:DeleteObject" in refusal(root)
    s3.front = s3.answer
    with open_storage(root).lock():
        pass


def test_a_key_that_cannot_be_listed_is_named(s3, root):
    s3.put(root.bucket, "lake/prices//stray.csv")
    assert "lake/prices//stray.csv" in refusal(root)


def test_a_listing_that_omits_a_new_file_is_not_taken_for_an_empty_lake(s3, root):
    s3.front = lambda r: error(200, "Odd") if "list-type" in r.target else s3.answer(r)
    assert "does not list a file" in refusal(root)


def test_a_reply_that_is_not_in_the_form_of_s3_is_not_called_no_answer(s3, root, monkeypatch):
    monkeypatch.setattr(client, "PATIENCE_SECONDS", 0.2)
    s3.front = lambda request: (200, {}, b"<html>Please log in</html>")
    assert "not in the form of S3" in refusal(root)


@pytest.mark.slow
def test_a_write_that_timed_out_and_arrives_late_undoes_no_later_one(s3, root, monkeypatch):
    monkeypatch.setenv("TAILWATCH_REQUEST_SECONDS", "1")
    late, over = [], threading.Event()

    def front(request):
        if request.is_copy and not late:
            late.append(request)
            over.wait(60)
            return None
        return s3.answer(request)

    s3.front, storage = front, open_storage(root)
    with storage.lock():
        storage.write("ledger", b"first")
        storage.write("ledger", b"second")
        assert s3.answer(late[0])[0] == 404
    over.set()
    assert storage.read("ledger") == b"second"


def test_no_change_overtakes_an_earlier_one_or_follows_its_failure(s3, root):
    storage, drafted = open_storage(root), threading.Event()

    def front(request):
        if request.body == b"new price":
            drafted.set()
        if request.is_copy and request.key.endswith("revisions"):
            drafted.wait(60)
            return error(403, "AccessDenied")
        return s3.answer(request)

    s3.front = front
    with pytest.raises(StorageError, match="revisions"), storage.lock():
        storage.change({"revisions": b"old price"})
        storage.change({"prices": b"new price"})
        with pytest.raises(StorageError, match="revisions"):
            storage.write("last_run.json", b"done")
    assert drafted.is_set() and storage.list() == {}


def test_stamps_hold_in_a_store_whose_etags_are_no_digests(s3, root):
    """As with encryption by a key of the user's own. Here each ETag gains a mark."""

    def front(request):
        if "if-match" in request.headers:
            request.headers["if-match"] = request.headers["if-match"].replace("-kms", "")
        status, headers, body = s3.answer(request)
        headers = {n: f'{v[:-1]}-kms"' if n.lower() == "etag" else v for n, v in headers.items()}
        return status, headers, re.sub(rb'("|&quot;|&#34;)</ETag>', rb"-kms\1</ETag>", body)

    s3.front, storage = front, open_storage(root)
    with storage.lock():
        stamps = storage.change({"file": b"content"})
        assert storage.holds("file", md5(b"content"))
    assert storage.list() == stamps == {"file": f"{md5(b'content')}-kms"}
