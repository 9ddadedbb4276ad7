import json
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from made_up_mortality import made_up, rates_only, two_sexes

from longeva.errors import InputError, LongevaWarning
from longeva.models import Forecast, fit
from longeva.readers.fits import read_fit, save_fit
from longeva.readers.provenance import recording
from longeva.simulation import Block

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1" / "fit.json"


def paths(fitted):
    forecast = Forecast(source=fitted)
    return Block(2020, 20, 32).scenarios(forecast).mu(fitted.populations[-1], [75, 100], 2039)


@pytest.mark.parametrize(
    "make",
    [
        lambda: fit(two_sexes(), exclude_years=[2010], bootstrap=3),
        lambda: fit(two_sexes("m7"), "m7", weights=[{"cohort": 1925, "weight": 0}]),
        lambda: fit(rates_only(made_up("apci")), "apci"),
        lambda: fit({"a": made_up(seed=1), "b": made_up(seed=2)}, "li-lee"),
        lambda: fit(made_up(), {"name": "mine", "period": ["free", [1.0] * 25]}),
    ],
)
def test_a_saved_fit_gives_the_same_figures_and_the_same_paths(make, tmp_path):
    fitted = make()
    save_fit(fitted, tmp_path / "fit.json")
    with recording() as readings:
        opened = read_fit(tmp_path / "fit.json")
    assert opened.settings == fitted.settings
    assert opened.assumptions() == fitted.assumptions()
    assert opened.statistics() == fitted.statistics()
    np.testing.assert_array_equal(paths(opened), paths(fitted))
    assert [reading.content for reading in readings] == ["saved fit"]


def test_missing_cells_survive_saving(tmp_path):
    data = made_up()
    data.deaths[1, 1] = data.m[1, 1] = np.nan
    with pytest.warns(LongevaWarning):
        save_fit(fit(data), tmp_path / "fit.json")
    np.testing.assert_array_equal(read_fit(tmp_path / "fit.json").data["total"].m, data.m)


def test_format_1_opens_for_good():
    opened = read_fit(FORMAT_1)
    saved = json.loads(FORMAT_1.read_text(encoding="utf-8"))
    assert opened.statistics().deviance == pytest.approx(saved["summary"]["deviance"])
    parameters = saved["populations"]["male"]["parameters"]
    k = parameters["k"][0]
    expected = parameters["a"][0] + parameters["b"][0][0] * (k[-1] + 5 * (k[-1] - k[0]) / 15)
    forecast = opened.forecast()
    assert np.log(forecast.central(2020, 1).mu("male", 75, 2020)[0, 0]) == pytest.approx(expected)
    # The name fixes the random numbers, so a saved fit's results depend on it.
    assert forecast.name == "model-34a6c3cd7cbd5be5"


def test_the_order_of_keys_does_not_matter(tmp_path):
    saved = json.loads(FORMAT_1.read_text(encoding="utf-8"))
    (tmp_path / "sorted.json").write_text(json.dumps(saved, sort_keys=True), encoding="utf-8")
    np.testing.assert_array_equal(
        paths(read_fit(tmp_path / "sorted.json")), paths(read_fit(FORMAT_1))
    )


def test_a_newer_format_and_an_edited_fit_are_refused(tmp_path):
    saved, path = json.loads(FORMAT_1.read_text(encoding="utf-8")), tmp_path / "fit.json"
    path.write_text(json.dumps(saved | {"format": 2}), encoding="utf-8")
    with pytest.raises(InputError, match="newer Longeva"):
        read_fit(path)
    saved["populations"]["male"]["parameters"]["a"][0] += 0.01
    path.write_text(json.dumps(saved), encoding="utf-8")
    with pytest.raises(InputError, match="damaged or has been edited"):
        read_fit(path)


@given(st.data())
def test_any_damage_gives_a_clear_error_or_a_usable_fit(tmp_path_factory, data):
    saved = json.loads(FORMAT_1.read_text(encoding="utf-8"))
    parent, key = saved, data.draw(st.sampled_from(["settings", "populations"]))
    for _ in range(data.draw(st.integers(0, 5))):
        if isinstance(inner := parent[key], dict | list) and inner:
            keys = list(inner) if isinstance(inner, dict) else range(len(inner))
            parent, key = inner, data.draw(st.sampled_from(keys))
    parent[key] = data.draw(st.sampled_from([None, "x", -1, 0, 3, 1e300, [], {}, [[1]], True]))
    path = tmp_path_factory.getbasetemp() / "damaged-fit.json"
    path.write_text(json.dumps(saved), encoding="utf-8")
    try:
        opened = read_fit(path)
    except InputError as error:
        assert str(path) in str(error)
    else:
        assert np.isfinite(paths(opened)).all()
