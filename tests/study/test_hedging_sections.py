import json

import pytest

from longeva.errors import InputError, LongevaError, LongevaWarning
from longeva.risk import compare_hedges, design_hedge, split_variance
from longeva.study.analyses import hedging
from longeva.study.loading import load_study
from longeva.study.running import run_study

STUDY = """
format = 1
valuation_year = 2018
curve = { flat = 0.04 }
simulation = { paths = 4000 }

[mortality.us]
data = "bundled:us"
model = "lc"
ages = [50, 90]
years = [1980, 2017]

[mortality.annuitants]
table = "soa:885"
base_year = 2000
improvement = "us"

[books.pensions]
kind = "annuity"
file = "pensions.csv"
mortality = "annuitants"
frequency = 1

[instruments.swap]
kind = "indemnity-swap"
book = "pensions"
fee = 0.04
measures = false

[instruments.forwards]
kind = "q-forward"
mortality = "us"
sex = "male"
age = [84, 89]
term = [5, 10]
notional = 100_000
pricing = { principle = "wang-payoff", market_price_of_risk = 0.3 }
measures = false
"""
LIFE_AND_BOND = """
[books.policies]
kind = "life"
file = "policies.csv"
mortality = "us"

[instruments.bond]
kind = "survivor-bond"
mortality = "annuitants"
sex = "male"
age = 80
lives = 5000
payment = 1000
term = 15
face = 1e6
coupon_rate = 0.05
pricing = { principle = "wang-lifetime", market_price_of_risk = 0.1 }
measures = false
"""


@pytest.fixture
def load(tmp_path):
    (tmp_path / "pensions.csv").write_text(
        "age,sex,annual_amount,count\n80,male,1000,5000\n", encoding="utf-8"
    )
    (tmp_path / "policies.csv").write_text(
        "age,sex,sum_assured,count\n75,male,10000,2000\n", encoding="utf-8"
    )

    def load(extra=""):
        (tmp_path / "study.toml").write_text(STUDY + extra, encoding="utf-8")
        return load_study(tmp_path / "study.toml")

    return load


def results(study):
    return json.loads(json.dumps(run_study(study).to_dict(), allow_nan=False))


def test_every_instrument_is_compared_unasked(load):
    found = results(load())
    deals = found["hedging"]["deals"]
    assert deals["swap"]["variance_reduction"] == 1
    assert deals["swap"]["mean"] == pytest.approx(
        1.04 * found["books"]["pensions"]["central_value"]
    )
    assert deals["forwards"]["cost"] == pytest.approx(
        found["instruments"]["forwards"]["risk_loading"]
    )
    assert "risk" not in found


def test_an_unasked_comparison_cannot_fail_the_study(load, monkeypatch):
    def fail(*_):
        raise LongevaError("no finite value")

    monkeypatch.setattr(hedging, "compare", fail)
    with pytest.warns(LongevaWarning, match="not compared as hedges"):
        assert results(load())["hedging"] == {"skipped": "no finite value"}
    with pytest.raises(LongevaError, match="hedging: no finite value"):
        results(load("[hedging]\nlevel = 0.99"))


def test_stated_and_designed_deals_equal_those_from_python(load):
    study = load("""
[hedging]
level = 0.99
instruments = ["swap"]
deals.none = { forwards = 0 }
designs.best = { instruments = ["forwards"], method = "expected-shortfall", budget = 20_000 }
""")
    found = results(study)["hedging"]
    assert list(found["deals"]) == list(found["histogram"]["deals"]) == ["swap", "none", "best"]
    assert found["deals"]["none"]["variance_reduction"] == 0
    book, swap = study.books["pensions"], study.instruments["swap"]
    compared = compare_hedges(book, {"swap": swap}, study.valuation, level=0.99)
    # A study also puts the deals on one footing, for which it has a principle and this call none.
    own = {k: v for k, v in compared.deals["swap"].to_dict().items() if "modelled" not in k}
    assert own.items() <= found["deals"]["swap"].items()
    design = design_hedge(
        book,
        {"forwards": study.instruments["forwards"]},
        study.valuation,
        study.priced["instruments.forwards"].pricing,
        level=0.99,
        method="expected-shortfall",
        budget=20_000,
    )
    assert found["designs"]["best"] | {"effect": found["deals"]["best"]} == design.to_dict()


def test_every_part_of_the_risk_section(load):
    study = load(f"""{LIFE_AND_BOND}
[risk]
books = ["pensions"]
basis_risk.index = {{ book = "pensions", instruments = {{ forwards = 2 }} }}
natural_hedge = {{ life = "policies", annuity = "pensions" }}
shock_table = {{ instrument = "bond", shocks = [0.1], per = "year" }}

[risk.expense_sensitivity]
instrument = "bond"
quote = {{ mortality = "annuitants", sex = "male", age = 80, payment = 110, frequency = 1 }}
expense_factors = [0.02, 0.1]
""")
    risk = results(study)["risk"]
    split = split_variance(study.books["pensions"], study.valuation)
    assert risk["variance_split"] == {"books": ["pensions"]} | split.to_dict()
    assert 0 < risk["basis_risk"]["index"]["index"]["variance_reduction"] < 1
    mix = risk["natural_hedge"]["by_variance"]
    assert mix["risk"] < mix["stated_risk"]
    assert "λ = 0.1" in risk["shock_table"]["assumptions"]["Before the shock"]
    assert risk["shock_table"]["rows"][1]["investor"]["change"] < 0
    lean, dear = risk["expense_sensitivity"]["rows"]
    assert lean["reinsurance_premium"] > dear["reinsurance_premium"]


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        ('[hedging]\nbooks = ["pension"]', r'hedging.books: there is no .* mean "pensions"'),
        ('[hedging]\nbooks = ["pensions", "pensions"]', "listed twice"),
        ("[hedging]\nlevel = 99.5", "hedging.level: .*write 99.5% as 0.995"),
        ("[hedging]\ninstruments = []", "hedging: there is no deal"),
        ("[hedging.deals]\na = { swp = 1 }", 'hedging.deals.a: .* mean "swap"'),
        ("[hedging.deals]\nswap = { swap = 1 }", "hedging.deals.swap: .*rename it"),
        ("[hedging.designs.a]\nbudgit = 1", 'hedging.designs.a.budgit: .* mean "budget"'),
        ('[hedging.designs.a]\nmethod = "key-q-duration"', "designs.a.instruments: key q"),
        ("[risk]\nvariance_split = false", "risk: there is nothing"),
        ('[risk.shock_table]\ninstrument = "swap"', "risk.shock_table.instrument: this table"),
        (
            '[risk.natural_hedge]\nlife = "pensions"\nannuity = "pensions"',
            "risk.natural_hedge.life: give a book",
        ),
        (
            '[risk.basis_risk.a]\nbook = "pensions"\ninstruments = { swap = 1 }',
            'risk.basis_risk.a.instruments: "swap" is not written',
        ),
    ],
)
def test_mistakes_are_found_before_any_simulation(load, extra, message):
    with pytest.raises(InputError, match=message):
        load(extra)
