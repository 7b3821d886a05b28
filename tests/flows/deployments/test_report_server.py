"""The report's own server, as a browser meets it."""

import socket

import httpx
import pytest

from flows.artifacts.link import announced, report_link
from flows.deployments.report_server import served_report
from tasks.errors import TailwatchError
from tasks.lake import Lake
from tests.webhook_server import free_port


@pytest.fixture
def lake(tmp_path):
    return Lake(tmp_path / "lake")


@pytest.fixture
def browser(lake):
    with (
        served_report(lake, free_port(), or_any=False) as address,
        httpx.Client(base_url=address, trust_env=False) as client,
    ):
        yield client


def test_each_new_report_shows_at_once(lake, browser):
    assert "no report yet" in browser.get("/").text
    for text in ("Monday", "Tuesday"):
        lake.put("reports/index.html", text.encode())
        answer = browser.get("/?from=a-link")
        assert (answer.text, answer.headers["Content-Type"]) == (text, "text/html; charset=utf-8")


@pytest.mark.parametrize(
    "path",
    ["/%2e%2e/lake.json", "/.cache/A.json", "/series", "/series/", "/index.html/x.y", "/a%00.b"],
)
def test_nothing_but_the_reports_files_is_served(lake, browser, path):
    for key in ("reports/index.html", "reports/series/A.html", "reports/.cache/A.json"):
        lake.put(key, b"{}")
    assert browser.get("/series/A.html").status_code == 200
    assert browser.get(path).status_code == 404


def test_the_server_answers_a_tunnel_and_not_another_sites_name(lake, browser):
    lake.put("reports/index.html", b"Figures")
    assert browser.get("/", headers={"Host": "localhost:9000"}).status_code == 200
    assert browser.get("/", headers={"Host": "example.com"}).status_code == 403


def test_artifacts_link_to_the_report_while_it_is_served_and_only_for_its_lake(lake, tmp_path):
    with served_report(lake, free_port(), or_any=False) as address:
        assert report_link(lake) == f"[Open the report]({address})"
        assert "http" not in report_link(Lake(tmp_path / "other"))
    assert report_link(lake).endswith("index.html.")


def test_a_second_serve_that_ends_leaves_the_link_of_the_first(lake):
    with served_report(lake, free_port(), or_any=False) as first:
        with served_report(lake, free_port(), or_any=False):
            pass
        assert first in report_link(lake)


def test_a_serve_that_was_killed_leaves_no_dead_link(lake):
    with announced(lake, free_port()):
        assert "http" not in report_link(lake)


def test_the_link_is_found_through_a_symbolic_link_to_the_lake(lake, tmp_path):
    (tmp_path / "alias").symlink_to(tmp_path)
    with served_report(lake, free_port(), or_any=False) as address:
        assert address in report_link(Lake(tmp_path / "alias" / "lake"))


def test_a_taken_port_is_refused_only_if_it_was_asked_for(lake):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        with served_report(lake, port, or_any=True) as address:
            assert f":{port}/" not in address
        with pytest.raises(TailwatchError, match="--report-port"):
            served_report(lake, port, or_any=False).__enter__()
