import pytest

from tasks.errors import SettingsError
from tasks.settings import load_settings


def load(folder, text):
    (folder / "tailwatch.toml").write_text(f'{text}\n[series.A]\nembedded = "sp500"')
    return load_settings(folder / "tailwatch.toml")


def test_one_day_is_always_a_horizon_and_the_lead_forecasts_the_others(tmp_path):
    assert load(tmp_path, "").horizons == (1,)
    settings = load(tmp_path, 'horizons = [20, 10, 10]\nlead_model = "hs"')
    assert (settings.horizons, settings.models_with_horizons) == ((1, 10, 20), ("hs",))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("horizons = 10", r"as in horizons = \[1, 10, 20\]"),
        ("horizons = []", "give a list"),
        ("horizons = [0]", "at least 1; got 0"),
        ("horizons = [2.5]", "whole number"),
        ("horizons = [true]", "whole number"),
        ("horizons = [251]", "too long for a window of 1,000"),
        ('horizon_method = "root"', "one of paths, overlap, sqrt"),
        ("horizon_paths = 2000000", "horizon_paths must be a whole number from 100 to 1000000"),
        ('horizon_models = ["gjr-evt"]', "not among the models"),
        ("horizon_models = []", "horizon_models is empty"),
    ],
)
def test_a_mistake_is_named(tmp_path, text, message):
    with pytest.raises(SettingsError, match=message):
        load(tmp_path, text)
