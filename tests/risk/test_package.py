import subprocess
import sys

import pytest

import risk
from tests.risk import simulate


@pytest.mark.slow
def test_the_library_imports_nothing_of_the_pipeline():
    script = "import sys, risk; risk.forecast([0.1, 0.2, 0.0], 'hs'); print(*sys.modules)"
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    imported = {name.split(".")[0] for name in done.stdout.split()}
    assert "numba" in imported
    assert not imported & {"prefect", "great_expectations", "yfinance", "plotly", "tasks", "flows"}


def test_every_public_name_is_documented():
    for name in set(risk.__all__) - {"DEFAULT_MODELS", "EPISODES", "INSTRUMENTS", "STALE_MARK"}:
        assert getattr(risk, name).__doc__, name


def test_a_summary_shows_the_estimates():
    fit = risk.fit(simulate.garch(500), "semi-garch-t")
    lines = {line[:20].strip(): line[20:] for line in fit.summary().splitlines()[1:]}
    assert lines["returns"] == "500, from 2001-01-01 to 2002-11-29"
    assert float(lines["df"]) == pytest.approx(fit.parameters["df"], rel=1e-5)
    assert float(lines["bandwidth"]) == pytest.approx(fit.bandwidth, rel=1e-5)
    assert float(lines["log-likelihood"]) == pytest.approx(fit.log_likelihood, abs=1e-3)


def test_a_blends_fit_holds_those_of_its_members():
    fit = risk.fit(simulate.garch(500), "blend")
    assert [member.model.name for member in fit.members] == ["fhs-ewma", "fhs-gjr"]
    assert "gamma[1]" in fit.summary()
