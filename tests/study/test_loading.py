"""Study files as people write them, mistakes included."""

import tomllib

import numpy as np
import pytest
import tomli_w
from example_study import STUDY, write_hmd
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from longeva import InputError, LongevaError, load_study, read_table
from longeva.readers import save_fit

pytestmark = pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")


def edited(study_file, old, new):
    assert old in STUDY
    study_file.write_text(STUDY.replace(old, new, 1), encoding="utf-8")
    return study_file


def with_tables(study_file, text):
    study_file.write_text(STUDY + text, encoding="utf-8")
    return load_study(study_file)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1\n", "", "format: this key is required"),
        ("format = 1", "format = 2\nnovelty = 1", "format: this study has format 2"),
        ("valuation_year", "valuation_yr", 'Did you mean "valuation_year"?'),
        ("valuation_year = 2026", "valuation_year = 2206", "Check that year"),
        ("[curve]", "[curves]", 'curves: this key is not known. Did you mean "curve"?'),
        (
            "flat = 0.04",
            "flat = 4",
            "curve.flat: 4 is not allowed: it should be less than 1. Rates",
        ),
        ("flat = 0.04", "flt = 0.04", 'curve.flt: this key is not known. Did you mean "flat"?'),
        ("flat = 0.04", 'flat = 0.04\nfile = "rates.csv"', "curve.file: give this or `flat`"),
        ("flat = 0.04", "flat = 4%", "Write a rate as a decimal"),
        ("lives = 10_000", "lives = 10,000", "with no commas"),
        ('model = "lc"', "model = lc", "Put text in quotes"),
        ('model = "lc"', "model = “lc”", "Use straight quotes"),
        ('model = "lc"', 'model = "cdb"', 'mortality.us.model: "cdb" is not allowed. Did you'),
        ("data =", "dat =", 'mortality.us.dat: this key is not known. Did you mean "data"?'),
        ("hmd/USA", "hmd/US", "mortality.us.data: "),
        ("[1970, 2019]", "[1970, 2030]", "mortality.us.years: "),
        ("base_year = 2000\n", "", "mortality.annuitants.base_year: "),
        ('improvement = "us"', 'improvement = "usa"', 'no [mortality.usa]. Did you mean "us"?'),
        ('improvement = "us"', 'improvement = "annuitants"', "annuitants → annuitants"),
        ('"soa:885"', '"soa:924"', "mortality.annuitants.table.male: soa:924"),
        ("{ male =", "{ mail =", 'table.mail: "mail" is not allowed. Did you mean "male"?'),
        ("[books.pensions]", "[books]", "keys go under a name, as in [books.NAME]"),
        ('kind = "annuity"', 'knd = "annuity"', "books.pensions.knd: this key is not known. Did"),
        (
            "frequency",
            "frequncy",
            'pensions.frequncy: this key is not known here. Did you mean "fr',
        ),
        ("members.csv", "member.csv", "books.pensions.file: "),
        ("survivor-bond", "survivor_bond", 'Did you mean "survivor-bond"?'),
        ("term = 30\n", "", "instruments.bond.term: this key is required"),
        ("rate = 0.0093", "rat = 0.0093", "instruments.bond.strike_improvement[1].rat: "),
        ("age = 65\npayment", "age = 30\npayment", "instruments.eib.age: "),
        ("market_price_of_risk = 0.1792", "", "pricing.market_price_of_risk: "),
        ("paths = 100_000", "paths = 1e12", "simulation.paths: "),
        ("seed = 1", "standard_error = 5", "simulation.standard_error: give this or `paths`"),
        ("flat = 0.04", "rate = 0.04", "curve.rate: this key is not known. One of these keys is"),
        ("flat = 0.04", 'flat = "4%"', "write 4% as 0.04"),
        ("frequency = 12", "escalation = 3", "write 3% as 0.03"),
        ("[50, 100]", '"50-100"', "it should be a list, written as [a, b]"),
        ("10_000_000", "10m", "in digits alone"),
        ("0.04", ".04", "Write a 0 before"),
        ("[books.pensions]", "[books.our pensions]", "a name with no spaces"),
        ("valuation_year = 2026", "valuation_year = 2025-12-31", "valuation_date = 2025-12-31."),
        ("valuation_year = 2026", 'valuation_date = "31/03/2026"', "without quotes or a time"),
        ("[curve]", "valuation_date = 2026-03-31\n[curve]", "not both"),
        ('"soa:885"', "885", 'write a standard table as "soa:885"'),
        ('improvement = "us"', "improvement = 0.015", "improvement: give the name of a model"),
        ('improvement = "us"', 'improvement = "scale.csv"', "scale.csv does not exist"),
        ('principle = "wang-lifetime"', "", "pricing.principle: `market_price_of_risk` needs"),
        ("frequency = 12", "measures = false", "books.pensions.measures: this has no effect"),
    ],
)
def test_a_mistake_names_the_file_the_key_and_the_fix(study_file, old, new, message):
    with pytest.raises(InputError) as raised:
        load_study(edited(study_file, old, new))
    assert str(raised.value).startswith(str(study_file))
    assert message in str(raised.value)


@pytest.mark.parametrize(
    ("pricing", "message"),
    [
        ('principle = "wang-payoff", market_price_of_risk = 0.2', '"wang-payoff" cannot price'),
        (
            'principle = "drift", quote = { kind = "price", instrument = "eib", price = 6e8 }',
            '"drift" cannot price',
        ),
        ('principle = "by-leg", legs = { cupons = {} }', 'no risky leg "cupons"'),
    ],
)
def test_loading_refuses_a_principle_that_cannot_price_the_deal(study_file, pricing, message):
    deal = (
        '[mortality.still]\ntable = "soa:885"\n[instruments.known]\nkind = "longevity-bond"\n'
        'mortality = "still"\nsex = "male"\nage = 65\npayment = 1\nterm = 5\n'
    )
    with pytest.raises(InputError, match=f"instruments.known.*{message}"):
        with_tables(study_file, f"{deal}pricing = {{ {pricing} }}\n")


def test_a_remote_option_is_not_refused_for_paying_nothing_in_the_trial(study_file):
    option = (
        '[instruments.remote]\nkind = "survivor-call"\nmortality = "us"\nsex = "male"\nage = 65\n'
        'term = 10\nnotional = 1\nstrike = 0.95\npricing = { principle = "cost-of-capital" }\n'
    )
    assert "remote" in with_tables(study_file, option).instruments


def test_no_break_spaces_are_spaces_outside_text(study_file):
    study = load_study(edited(study_file, 'title = "Pension ', 'title\xa0=\xa0"Pension\xa0'))
    assert study.title.startswith("Pension\xa0scheme")


DEALS = STUDY[STUDY.index("[instruments.bond]") : STUDY.index("[pricing]")]


@pytest.mark.parametrize(
    ("old", "new", "warning"),
    [
        ('improvement = "us"', "", "mortality.annuitants: `base_year` has no effect"),
        ('{ male = "soa:885"', '{ male = "soa:884"', 'Female", and is used for male lives'),
        (DEALS, "", "[pricing] prices nothing, because there are no instruments"),
        (DEALS, "[principles.plain]\n", "[principles] prices nothing"),
    ],
)
def test_a_likely_slip_is_a_warning(study_file, old, new, warning):
    assert not load_study(study_file).warnings
    assert warning in " ".join(load_study(edited(study_file, old, new)).warnings)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "path",
    [r'"data\pensions.csv"', r'"data\\pensions.csv"', r"'data\pensions.csv'", r'"data\new.csv"'],
)
def test_a_study_saved_on_windows_reads_the_same(study_file, encoding, path):
    (study_file.parent / "data").mkdir()
    for name in ("pensions.csv", "new.csv"):
        (study_file.parent / "data" / name).write_text(
            "age,sex,annual_amount\n70,F,123\n", encoding="utf-8"
        )
    text = STUDY.replace('"members.csv"', path).replace("Pension scheme", "Régime de retraite")
    study_file.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    study = load_study(study_file)
    assert study.title.startswith("Régime de retraite")
    assert list(study.books["pensions"].members["annual_amount"]) == [123]


@pytest.mark.parametrize(
    ("curve", "discount"),
    [
        ('flat = 0.04\ncompounding = "continuous"', np.exp(-0.2)),
        ('kind = "zero"\nmaturities = [5, 10]\nrates = [0.03, 0.04]', 1.03**-5),
        ('kind = "par"\nmaturities = [1, 10]\nrates = [0.04, 0.04]', 1.02**-10),
        (
            'kind = "nelson-siegel"\nlevel = 0.05\nslope = 0\ncurvature = 0\ndecay = 2',
            np.exp(-0.25),
        ),
        ('file = "flat.csv"\ndate = 2025-09-26', 1.025**-10),
    ],
)
def test_each_kind_of_curve(study_file, curve, discount):
    (study_file.parent / "flat.csv").write_text(
        "Date,6 Mo,1 Yr,10 Yr\n09/29/2025,1,1,1\n09/26/2025,5,5,5\n", encoding="utf-8"
    )
    study = load_study(edited(study_file, "flat = 0.04", curve))
    assert study.valuation.curve.discount(5) == pytest.approx(discount)


def q_at_70(basis, year=2026):
    return basis.central(2026, 10).q("male", 70, year)[0, 0]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ('table = "soa:885"\nfactor = 0.75', lambda: 0.75 * read_table("soa:885").q(70)),
        (
            'table = { male = "soa:885" }\nbase_year = 2000\nimprovement = { male = "soa:924" }',
            lambda: read_table("soa:885").q(70) * (1 - 0.015) ** 26,
        ),
        ('table = "soa:1501"\nyear = 1989', lambda: read_table("soa:1501").period(1989).q(70)),
        ('table = "soa:371"\nultimate = true', lambda: read_table("soa:371").ultimate.q(70)),
        ("law = { b = 1e-4, c = 1.1 }", lambda: -np.expm1(-1e-5 * 1.1**70 / np.log(1.1))),
        ('table = "own.csv"\nper = 1000', lambda: 0.02),
        ('table = { male = { file = "own.csv", per = 1000 } }', lambda: 0.02),
        (
            "ages = [70, 71]\nyear = 2020\na = [-4, -3.9]\nb = [0.5, 0.5]\ndrift = -0.02\n"
            "volatility = 0.03",
            lambda: -np.expm1(-np.exp(-4.06)),
        ),
    ],
)
def test_tables_laws_and_given_models(study_file, keys, expected):
    (study_file.parent / "own.csv").write_text("age,q\n69,18\n70,20\n71,1000\n", encoding="utf-8")
    basis = with_tables(study_file, f"[mortality.other]\n{keys}\n").mortality["other"]
    assert q_at_70(basis) == pytest.approx(expected())


def test_a_saved_fit_stands_in_for_its_data(study_file):
    save_fit(load_study(study_file).fits["us"], study_file.parent / "us.json")
    bases = with_tables(study_file, '[mortality.saved]\nfit = "us.json"\n').mortality
    assert q_at_70(bases["saved"]) == q_at_70(bases["us"])


def test_a_dot_picks_one_country_of_a_joint_model(study_file):
    write_hmd(study_file.parent / "hmd" / "north", seed=1)
    bases = with_tables(
        study_file,
        '[mortality.lighter]\nmodel = "shock"\nbase = "both.north"\nimprovement = 0.1\n'
        '[mortality.both]\ndata = { us = "hmd/USA", north = "hmd/north" }\nmodel = "li-lee"\n'
        "ages = [60, 90]\nyears = [1980, 2019]\n",
    ).mortality
    joint = bases["both"].central(2026, 1).mu("north/male", 70, 2026)
    assert bases["lighter"].central(2026, 1).mu("male", 70, 2026) == pytest.approx(0.9 * joint)


def test_the_papers_models_and_history_are_bases(study_file):
    study = with_tables(
        study_file,
        '[mortality.smooth]\nmodel = "polynomial"\ndata = "bundled:group-annuity"\n'
        '[mortality.past]\nmodel = "realised"\ndata = "bundled:us"\n'
        '[mortality.index]\nmodel = "jump-diffusion"\ndata = "bundled:us"\nvolatility = 0.02\n'
        'index = { ages = ["20-79"] }\n'
        '[mortality.flu]\nmodel = "jumps"\nbase = "us"\nname = "world"\n'
        'pandemics = { data = "bundled:us", year = 1918, ages = [0, 99], rate = 0.04 }\n',
    )
    observed = read_table("bundled:us", sex="male").period(1950).q(70)
    assert q_at_70(study.mortality["past"], 1950) == pytest.approx(observed)
    assert set(study.fits) == {"us", "smooth", "index"}
    assert study.mortality["index"].volatility == 0.02
    assert (study.mortality["flu"].stream, study.mortality["flu"].pandemics[0].rate) == (
        "world",
        0.04,
    )


def test_the_callers_settings_replace_the_files(study_file):
    edited(study_file, "paths = 100_000", "standard_error = 5.0\nworkers = 2")
    study = load_study(study_file, paths=64, seed=7, scheduler="tcp://127.0.0.1:1")
    simulation = study.valuation.simulation
    assert (simulation.paths, simulation.seed, simulation.workers) == (64, 7, None)
    assert study.standard_error is None


def places(table, path=()):
    for key, value in table.items():
        yield (*path, key)
        if isinstance(value, dict):
            yield from places(value, (*path, key))


PLAIN = st.one_of(
    st.booleans(),
    st.integers(-5, 3000),
    st.floats(),
    st.dates(),
    st.sampled_from(["", "us", "pensions", "male", "soa:885", ".", "members.csv", "\0"]),
)
VALUES = (
    st.none()
    | PLAIN
    | st.lists(PLAIN, max_size=2)
    | st.dictionaries(st.sampled_from(["male", "file", "x"]), PLAIN, max_size=2)
)


@settings(max_examples=150, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(list(places(tomllib.loads(STUDY)))), VALUES)
def test_any_value_for_any_key_loads_or_is_explained(study_file, place, value):
    tables = table = tomllib.loads(STUDY)
    for key in place[:-1]:
        table = table[key]
    table[place[-1]] = value
    if value is None:
        del table[place[-1]]
    study_file.write_text(tomli_w.dumps(tables), encoding="utf-8")
    try:
        assert load_study(study_file).valuation.year >= 1700
    except LongevaError as error:
        assert str(error).startswith(f"{study_file}: ")
