"""A study's results: their fixed keys, their values, and what must not change them."""

import json

import pytest
from example_study import STUDY

import longeva as lv
from longeva.study.precision import paths_for

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")

ON_A_TABLE = """\
format = 1
valuation_year = 2026
curve = { flat = 0.05 }
mortality.sult = { law = { a = 0.00022, b = 2.7e-6, c = 1.124 } }
"""
ON_A_MODEL = """\
format = 1
valuation_year = 2026
curve = { flat = 0.04 }
mortality.us = { data = "bundled:us", ages = [60, 95], years = [1970, 2017] }
[instruments.eib]
kind = "longevity-bond"
mortality = "us"
sex = "male"
age = 65
payment = 1_000_000
term = 25
measures = false
"""


def run(study_file, text, **simulation):
    study_file.write_text(text, encoding="utf-8")
    return lv.run_study(lv.load_study(study_file, **simulation))


def test_a_book_on_the_standard_ultimate_life_table(study_file):
    (study_file.parent / "one.csv").write_text(
        "age,sex,annual_amount\n65,F,10000\n80,M,10000\n", encoding="utf-8"
    )
    book = '[books.two]\nkind = "annuity"\nfile = "one.csv"\nmortality = "sult"\nfrequency = 1\n'
    result = run(study_file, f'{ON_A_TABLE}{book}timing = "advance"\n', paths=64)
    assert result["books"]["two"]["best_estimate"] == pytest.approx(135_498 + 85_484, abs=1)


def test_lin_and_coxs_premium_from_a_study(study_file):
    text = STUDY.replace("flat = 0.04", "flat = 0.07").replace('improvement = "us"\n', "")
    text = text.replace("20, rate = 0.0093 }", "10, rate = 0.0093 }, { years = 10, rate = 0.0103 }")
    bond = run(study_file, text, paths=64)["instruments"]["bond"]
    assert round(bond["reinsurance_premium"]) == 11_413
    assert (round(bond["price"]), bond["standard_error"]) == (10_000_000 - 11_413, 0)


def test_a_study_gives_the_figures_of_the_same_objects_in_python(study_file):
    result = run(study_file, ON_A_MODEL, paths=500, seed=3)
    us = lv.fit(lv.read_mortality("bundled:us"), ages=(60, 95), years=(1970, 2017))
    bond = lv.LongevityBond(
        mortality=us.forecast(name="us"), sex="male", age=65, payment=1_000_000, term=25
    )
    simulation = lv.Simulation(paths=500, seed=3)
    valuation = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=simulation)
    assert result["instruments"]["eib"]["price"] == lv.price(bond, valuation).price


def test_results_depend_on_neither_workers_nor_other_positions(study_file):
    text = STUDY.replace("[pricing]", '[capital]\nmethod = "solvency2"\n[pricing]')
    whole = run(study_file, text, paths=96, workers=1)
    assert run(study_file, text, paths=96, workers=3).to_dict() == whole.to_dict()
    fewer = STUDY[: STUDY.index("[books")] + STUDY[STUDY.index("[instruments.eib") :]
    assert run(study_file, fewer, paths=96)["instruments"]["eib"] == whole["instruments"]["eib"]
    fixed = [
        whole["books"]["pensions"]["best_estimate"],
        *(
            whole["instruments"]["bond"][k]
            for k in ("price", "standard_error", "reinsurance_premium")
        ),
        *(whole["capital"][key] for key in ("longevity", "mortality", "catastrophe", "total")),
    ]
    assert all(type(figure) is float for figure in fixed)


def test_a_standard_error_sets_the_number_of_paths(study_file):
    pilot = run(study_file, ON_A_MODEL, paths=4000)["instruments"]["eib"]["standard_error"]
    result = run(study_file, f"{ON_A_MODEL}[simulation]\nstandard_error = {pilot / 3}\n")
    assert result["instruments"]["eib"]["standard_error"] <= pilot / 3
    assert 4000 < result["simulation"]["paths"] <= 64_000


def test_a_standard_error_out_of_reach_names_one_within_it():
    with pytest.raises(lv.InputError, match=r"Ask for 0\.17 or more"):
        paths_for(0.01, lambda paths: 1000 / paths**0.5)


def test_a_deal_is_priced_from_its_own_quote_and_settled(study_file):
    quote = '{ kind = "price", instrument = "eib", price = 12_600_000 }'
    text = f'{ON_A_MODEL}pricing = {{ principle = "wang-lifetime", quote = {quote} }}\n'
    text += '[settlements.so_far]\ninstrument = "eib"\nindex = [0.99, 0.97]\n'
    result = run(study_file, text, paths=64)
    assert result["instruments"]["eib"]["price"] == pytest.approx(12_600_000)
    assert result["settlements"]["so_far"]["total"] == pytest.approx(1_960_000)


def test_warnings_are_raised_and_kept_under_their_key(study_file):
    text = ON_A_MODEL.replace("[60, 95]", "[60, 75]")
    with pytest.warns(lv.LongevaWarning, match="mortality.us: the model stops at age 75"):
        result = run(study_file, text, paths=64)
    assert any(note.startswith("mortality.us: the model stops") for note in result["warnings"])


def test_a_saved_result_opens_whole_and_a_newer_one_is_refused(study_file):
    result, saved = run(study_file, ON_A_MODEL, paths=64), study_file.parent / "results.json"
    saved.write_text(json.dumps(result.to_dict()), encoding="utf-8")
    assert lv.read_result(saved).to_dict() == result.to_dict()
    saved.write_text(json.dumps(result.to_dict() | {"format": 2}), encoding="utf-8")
    with pytest.raises(lv.InputError, match="Upgrade Longeva"):
        lv.read_result(saved)


def test_a_designed_hedge_gets_the_capital_of_the_same_multiple_stated(study_file):
    text = STUDY[: STUDY.index("[instruments.bond]")] + ON_A_MODEL[ON_A_MODEL.index("[instr") :]
    text += '[hedging.designs.best]\n[capital]\nrun_off = "best-estimate"\n'
    designed = run(study_file, text, paths=64)["capital"]["hedges"]["best"]
    text += f"deals.same = {{ eib = {designed['instruments']['eib']} }}\n"
    assert run(study_file, text, paths=64)["capital"]["hedges"]["same"] == designed
    assert designed["released"] > 0
