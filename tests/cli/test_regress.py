"""The command gives the estimates that Python does, on made-up files."""

import json

import made_up_households
import pytest
from typer.testing import CliRunner

from longeva import household
from longeva.cli.app import app
from longeva.readers import assess_households

pytestmark = pytest.mark.filterwarnings("ignore::longeva.LongevaWarning")


@pytest.fixture(scope="module")
def survey():
    return made_up_households.survey(400).eval("term_face = debt")


def run(frame, folder, regression, *flags):
    frame.to_csv(folder / "data.csv", index=False)
    return CliRunner().invoke(app, ["regress", regression, str(folder / "data.csv"), *flags])


def estimates(result, fit, column="estimate"):
    assert result.exit_code == 0, result.stderr
    return [row[column] for row in json.loads(result.stdout)["fits"][fit]["estimates"]]


@pytest.mark.parametrize("imputes", [False, True])
def test_demand(survey, tmp_path, imputes):
    kept, flags = household.select_sample(survey).survey, ["--insurance", "term", "--pooled"]
    if imputes:
        kept = household.impute_housework(kept, spouses=["wife"]).survey
        flags += ["--housework", "--spouses", "wife"]
    kept = kept.assign(vulnerability=assess_households(kept).vulnerability)
    expected = household.InsuranceDemand(insurance="term", by_year=False).fit(kept)["all"]
    found = estimates(run(survey, tmp_path, "demand", "--json", *flags), "all")
    assert found == pytest.approx(expected.to_frame()["estimate"].tolist(), rel=1e-6)


def test_housework(survey, tmp_path):
    flags = "--spouses", "wife", "--selection-terms", "nearby_jobs"
    expected = household.impute_housework(
        household.select_sample(survey).survey, spouses=["wife"], selection_terms=["nearby_jobs"]
    )
    found = estimates(run(survey, tmp_path, "housework", "--json", *flags), "wife")
    assert found == pytest.approx(expected.fits["wife"].to_frame()["estimate"].tolist())
    assert "nearby_jobs" in run(survey, tmp_path, "housework", *flags).stdout


def test_prices(tmp_path):
    quotes = made_up_households.quotes(200)
    expected = household.price_regression(quotes, ratio_below=0.9, robust=True).to_frame()
    result = run(quotes, tmp_path, "prices", "--json", "--ratio-below", "0.9", "--robust")
    found = estimates(result, "all", "standard_error")
    assert found == pytest.approx(expected["standard_error"].tolist())


@pytest.mark.parametrize(
    "words", [("prices", "--housework"), ("housework", "--robust"), ("demand", "--spouses", "wife")]
)
def test_a_flag_with_no_effect_is_refused(survey, tmp_path, words):
    result = run(survey, tmp_path, *words)
    assert result.exit_code == 2 and f"{words[1]}: this has no effect" in result.stderr
