"""The manual's team server: Prefect on Postgres, and workers that keep nothing between runs."""

import io
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import httpx
import pandas as pd
import pytest

from tasks.lake import Lake
from tasks.storage import read_file, write_file
from tests.flows.processes import PATIENCE, Api, background, until
from tests.flows.team.lakes import desk_in_bucket
from tests.flows.team.manual import scripts
from tests.postgres_server import postgres
from tests.s3_server import KEY, SECRET, TOKEN
from tests.webhook_server import SECRET as HOOK_SECRET
from tests.webhook_server import free_port

DAYS = ["2023-02-17", "2023-02-21"]


def machine(folder):
    """The environment of a new container, whose only folder is this empty one."""
    folder.mkdir()
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    # Asked for a work pool, Prefect's server looks for a catalogue on the web before using its own.
    offline = dict.fromkeys(("https_proxy", "HTTPS_PROXY"), f"http://127.0.0.1:{free_port()}")
    own = {"PATH": path, "PREFECT_HOME": str(folder / ".prefect"), "TMPDIR": str(folder)}
    return own | offline


def is_up(url):
    with suppress(httpx.TransportError):
        return httpx.get(f"{url}/health", trust_env=False).is_success
    return False


@pytest.mark.slow
def test_workers_in_empty_folders_complete_two_days_and_alert_a_breach_once(s3, hook, tmp_path):
    place, port = f"s3://{s3.new_bucket()}", free_port()
    config, url = desk_in_bucket(tmp_path / "image", place), f"http://127.0.0.1:{port}/api"
    config.write_text(config.read_text() + '[alerts]\nwebhook_env = "HOOK"\nlevels = [0.99]\n')
    prices = pd.read_csv(io.BytesIO(read_file(f"{place}/prices/acme.csv")), index_col="date")
    prices.loc[DAYS[0] :, ["open", "high", "low", "close"]] *= 0.9
    write_file(f"{place}/prices/acme.csv", prices.to_csv().encode())

    def script(lines):
        text = "\n".join(["set -e", *lines])
        for example, ours in {
            "postgresql+asyncpg://prefect@db.example.com/prefect": database.url,
            "--port 4200": f"--port {port}",
            "https://prefect.example.com/api": url,
            "/srv/risk/tailwatch.toml": str(config),
        }.items():
            text = text.replace(example, ours)
        assert "example.com" not in text
        return ["bash", "-c", text]

    def on_new_machine(name, lines, **variables):
        folder = tmp_path / name
        ended = subprocess.run(
            script(lines),
            env=os.environ | machine(folder) | variables,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            timeout=2 * PATIENCE,
        )
        assert ended.returncode == 0, ended.stdout + ended.stderr
        return ended.stdout + ended.stderr

    serve, deploy, (work,) = scripts("scaling.md", "Moving to a team server")
    server = machine(tmp_path / "server") | {"PREFECT_UI_ENABLED": "false"}
    # Or a schedule might come due during the test.
    server["PREFECT_SERVER_SERVICES_SCHEDULER_ENABLED"] = "false"
    log, api, said = tmp_path / "server" / "log", Api(url), []
    with postgres() as database, background(script(serve), log, server) as process:
        until(lambda: is_up(url) or process.poll() is not None, "the server")
        assert is_up(url), log.read_text()
        on_new_machine("laptop", deploy)
        for day in DAYS:
            run = api.start("daily", as_of=day)
            once = [f"{work} --run-once"]
            said.append(on_new_machine(day, once, PREFECT_API_URL=url, HOOK=hook.url))
            assert api.ended(run)["type"] == "COMPLETED", said[-1]
            assert api.artifacts(run)
            assert not list((tmp_path / day).rglob("*.parquet"))
        dump = database.ask("pg_dump").stdout

    published = Lake(f"{place}/lake").read("published", "ACME").query("is_lead and level == 0.99")
    assert published["as_of"].tail(2).astype(str).tolist() == DAYS
    breaches = [one for one in hook.of_kind("breach") if one["series"] == "ACME"]
    assert [one["date"] for one in breaches] == DAYS[:1]
    assert len({one["id"] for one in hook.received}) == len(hook.received)
    assert run["id"] in dump and "tailwatch-forecasts" in dump
    stored = [str(content) for content in s3.objects(place.removeprefix("s3://")).values()]
    for text in (dump, log.read_text(), *said, *stored):
        assert not [secret for secret in (KEY, SECRET, TOKEN, HOOK_SECRET) if secret in text]
