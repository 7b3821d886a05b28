import io
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from tasks.errors import SourceError
from tasks.sources import downloading
from tasks.sources.rate_options import FxSettings
from tasks.sources.rates import Rates
from tests.risk.books import markets
from tests.tasks.books.desks import BookDesk

TABLE = "Date,USD,CYP,GBP,\n2024-03-15,1.0892,N/A,0.8541,\n2024-03-14,1.0925,N/A,N/A,\n"


def archive(text=TABLE):
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as file:
        file.writestr("eurofxref-hist.csv", text)
    return content.getvalue()


@pytest.fixture
def bank(monkeypatch):
    """Gives the rates of a server on loopback that sends these replies, and those not sent."""
    replies = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            status, body = replies.pop(0)
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *arguments):
            pass

    monkeypatch.setattr(downloading, "FIRST_WAIT", 0)
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()

        def rates(*sent):
            replies.extend(sent)
            return Rates(FxSettings(source="ecb", url=rates.url)), replies

        rates.url = f"http://127.0.0.1:{server.server_port}/eurofxref-hist.zip"
        yield rates
        server.shutdown()


def test_one_download_serves_every_currency_and_a_passing_fault_is_retried(bank):
    rates, left = bank((503, b""), (200, archive()), (200, b"never asked for"))
    assert rates.deliver("USD").bars["close"].tolist() == [1.0925, 1.0892]
    assert rates.deliver("GBP").bars["close"].tolist() == [0.8541]
    assert len(left) == 1


@pytest.mark.parametrize(
    ("replies", "message"),
    [
        ([(404, b"")], "status 404"),
        ([(503, b"")] * 3, "status 503"),
        ([(200, b"<html>Maintenance</html>")], "not its table of rates"),
        ([(200, archive()[:-30])], "damaged or incomplete"),
    ],
)
def test_a_bad_reply_is_named_and_not_asked_for_again(bank, replies, message):
    rates, left = bank(*replies)
    for currency in ("USD", "GBP"):
        with pytest.raises(SourceError, match=message):
            rates.deliver(currency)
    assert not left


@pytest.mark.slow
def test_a_run_stores_the_banks_rates_and_goes_on_with_them_when_it_is_down(bank, tmp_path):
    desk = BookDesk(tmp_path, models=["hs"])
    desk.tables = desk.tables.replace('file = "rates.csv"', f'source = "ecb"\nurl = "{bank.url}"')
    _, left = bank((200, archive(markets.rates()[::-1].to_csv(index_label="Date"))), (404, b""))
    assert not desk.run(markets.DAYS[-2]).problems
    stored = desk.lake.read("prices", "FX-EURGBP")["close"]
    assert stored.tolist() == pytest.approx(markets.rates()["GBP"][:-1].tolist())
    assert set(desk.run(markets.DAYS[-1]).problems) == {"FX-EURGBP", "FX-EURUSD"}
    assert (desk.state.state, desk.state.last_date) == ("stale", markets.DAYS[-1].date())
    assert "FX-EURUSD failed" in desk.state.message
    assert not left


def test_rates_are_read_from_a_csv_file_or_the_ecbs_archive(tmp_path):
    (tmp_path / "rates.zip").write_bytes(archive())
    (tmp_path / "rates.csv").write_text("Datum;usd\n14.03.2024;1,0925\n15.03.2024;1,0892\n")
    for name in ("rates.zip", "rates.csv"):
        rates = Rates(FxSettings(file=tmp_path / name, per="EUR"))
        assert rates.deliver("USD").bars["close"].tolist() == [1.0925, 1.0892]
        with pytest.raises(SourceError, match="has no rates of JPY"):
            rates.deliver("JPY")
    with pytest.raises(SourceError, match="not for one USD"):
        Rates(FxSettings(file=tmp_path / "rates.zip", per="USD")).deliver("GBP")
