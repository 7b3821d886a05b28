from datetime import date

import pytest

import risk
from tasks.errors import SettingsError
from tasks.settings import load_settings

SERIES = '\n[series.DAX]\nfile = "prices/dax.csv"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "tailwatch.toml").write_bytes(text.encode(encoding))
        return load_settings(tmp_path / "tailwatch.toml")

    return load


def test_defaults_and_paths_relative_to_the_file(load, tmp_path):
    settings = load(SERIES)
    assert (settings.levels, settings.window, settings.start) == ((0.975, 0.99), 1000, None)
    assert (settings.models, settings.lead) == (risk.DEFAULT_MODELS, "blend")
    assert settings.lake == tmp_path / "data_lake"
    assert settings.series["DAX"].file == tmp_path / "prices" / "dax.csv"


@pytest.mark.parametrize(
    ("keys", "lead"),
    [
        ('models = ["age", "hs"]', "age"),
        ('models = ["age", "blend"]', "blend"),
        ('lead_model = "hs"', "hs"),
    ],
)
def test_the_lead_model_follows_from_the_configuration(load, keys, lead):
    assert load(keys + SERIES).lead == lead


def test_custom_models_take_the_librarys_options(load):
    settings = load(
        'start = 2005-01-03\nmodels = ["big", "pair"]'
        + SERIES
        + '[custom_models.big]\nbase = "garch-t"\norder = [2, 1]\n'
        + '[custom_models.pair]\nbase = "blend"\nmembers = ["hs", "age"]\n'
    )
    assert settings.start == date(2005, 1, 3)
    assert settings.model("big") == risk.model("garch-t", order=(2, 1))
    assert settings.model("pair") == risk.model("blend", members=("hs", "age"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_configuration_saved_on_windows_loads(load, encoding):
    assert load('[series."Zürich"]\r\nfile = "a.csv"\r\n', encoding).names == ("Zürich",)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("windw = 5" + SERIES, "unknown key 'windw': did you mean 'window'"),
        (SERIES + 'calender = "XETR"', "'series.DAX.calender': did you mean 'calendar'"),
        (SERIES + "window = 500", "move window above the first"),
        (SERIES + "[compute]\nruner = 1", "did you mean 'runner'"),
        ("levels = [99]" + SERIES, "not between 0 and 1: write 0.99 for 99%"),
        ("levels = [1.0]" + SERIES, "not between 0 and 1"),
        ("levels = [nan]" + SERIES, "levels: it should be a finite number"),
        ("levels = []" + SERIES, "at least one level"),
        ("levels = 0.99" + SERIES, "levels: write a list"),
        ("window = true" + SERIES, "window: write a whole number"),
        ("window = 0" + SERIES, "window: it should be greater"),
        ("start = 2005" + SERIES, "write a whole date"),
        ('start = "03/01/2005"' + SERIES, "year-month-day"),
        ('models = ["fhs-garh"]' + SERIES, "fhs-garch"),
        ("models = []" + SERIES, "models is empty"),
        ('models = ["hs", "hs"]' + SERIES, "named twice"),
        ('models = ["hs"]\nlead_model = "age"' + SERIES, "not among the models"),
        (SERIES + '[custom_models.x]\nbase = "age"\ndecai = 0.9', "custom_models.x: .*decay"),
        (SERIES + '[custom_models.hs]\nbase = "age"', "name of a built-in model"),
        (SERIES + "[custom_models.x]\ndecay = 0.9", "custom_models.x.base: this key is missing"),
        (SERIES + "[portfolios.P]\nweights = { DAXX = 1 }", "did you mean 'DAX'"),
        (SERIES + "[portfolios.P]\nweights = { DAX = 0 }", "not zero"),
        (SERIES + "[portfolios.P]\nweights = { BRK.B = 1 }", "a dot in quotes"),
        (SERIES + "[portfolios.DAX]\nweights = { DAX = 1 }", "named twice"),
        (SERIES + '[series.dax]\nfile = "a"', "differ only in case"),
        ('[series.0700]\nfile = "a"', "as in X0700"),
        ('[series.0700.HK]\nfile = "a"', r'\[series."0700.HK"\]'),
        ('[series.BRK/B]\nfile = "a"', "line 1.*in quotes"),
        ('[series.A]\nfile = "C:\\Users\\a.csv"', "Windows path"),
        ("[series.A]\nfile = \u201ca.csv\u201d", "curly quotes"),
        ('lake = "risk\\new_lake"' + SERIES, r"lake: .*\\n is a control character.*Windows path"),
        ('[series.A]\nfile = "data\\fund.csv"', r"series.A.file: .*\\f is a control character"),
        (SERIES + '[books.B]\nholdings = "a\\today.csv"', r"holdings: .*\\t is a control"),
        ("", "there is no series"),
    ],
)
def test_a_mistake_is_named_with_its_mend(load, text, message):
    with pytest.raises(SettingsError, match=message):
        load(text)


@pytest.mark.parametrize("depth", [45, 200, 2000])
@pytest.mark.parametrize("inline", [True, False])
def test_blends_nested_without_end_get_a_message(load, depth, inline):
    if inline:
        members = "members = [" + '{ name = "blend", members = [' * depth + '"hs"' + "] }" * depth
        members += "]"
    else:
        places = range(1, min(depth, 300))
        members = "".join(f'[[custom_models.x{".members" * n}]]\nname = "blend"\n' for n in places)
    with pytest.raises(SettingsError, match=r"more than \d+ deep.* members in one blend"):
        load(f'{SERIES}[custom_models.x]\nbase = "blend"\n{members}')


@pytest.mark.parametrize("line", ['webhok = "{}"', "webhook = {}", 'webhook = ["{}"]'])
def test_no_message_shows_the_webhook(load, line):
    with pytest.raises(SettingsError) as caught:
        load(SERIES + "[alerts]\n" + line.format("http://127.0.0.1/s3cret"))
    assert "s3cret" not in str(caught.value)


def test_a_missing_configuration_or_a_folder_is_refused_with_advice(tmp_path):
    with pytest.raises(SettingsError, match="tailwatch init"):
        load_settings(tmp_path / "tailwatch.toml")
    with pytest.raises(SettingsError, match="Name a TOML file"):
        load_settings(tmp_path)
