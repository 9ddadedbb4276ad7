"""A user's own classes run through a whole study, registered by a call or by an entry point."""

import hashlib
import json
from pathlib import Path

import own_extensions
import pytest
from own_extensions import Prudent, SoldDigital, Winters
from typer.testing import CliRunner

import longeva as lv
from longeva.cli.app import app

pytestmark = [
    pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning"),
    pytest.mark.usefixtures("own_registries"),
]

PLAIN = """\
format = 1
valuation_year = 2026
curve.flat = 0.04
simulation.paths = 256
mortality.table.table = "soa:885"
"""
OWN = """\
mortality.wintry = { model = "winters", base = "table", volatility = 0.1 }
pricing = { principle = "prudent", margin = 0.02 }

[instruments.digital]
kind = "sold-digital"
mortality = "wintry"
strike = 0.825
notional = 1_000_000
premium = 600_000
"""
ANALYSES = """\
[books.pensions]
kind = "annuity"
file = "members.csv"
mortality = "wintry"
frequency = 1

[hedging.designs.best]
instruments = ["digital"]

[risk]

[capital]

[stresses.lighter]
improvement = 0.1
"""
POINTS = """\
sold-digital = own_extensions:SoldDigital
winters = own_extensions:Winters
prudent = own_extensions:Prudent
"""


@pytest.fixture
def write(tmp_path):
    def study(text):
        members = "age,sex,annual_amount,count\n65,M,1000,20000\n"
        (tmp_path / "members.csv").write_text(members, encoding="utf-8")
        (tmp_path / "study.toml").write_text(PLAIN + text, encoding="utf-8")
        return tmp_path / "study.toml"

    return study


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a package's metadata on the path, as an installer would."""

    def package(points, name="acme"):
        folder = tmp_path / name / f"{name}-1.2.dist-info"
        folder.mkdir(parents=True)
        (folder / "METADATA").write_text(f"Name: {name}\nVersion: 1.2\n", encoding="utf-8")
        (folder / "entry_points.txt").write_text(f"[longeva.plugins]\n{points}", encoding="utf-8")
        monkeypatch.syspath_prepend(folder.parent)

    return package


def test_installed_classes_run_through_a_whole_study_and_its_report(write, install, tmp_path):
    install(POINTS)
    out = tmp_path / "out"
    ran = CliRunner().invoke(app, ["run", str(write(OWN + ANALYSES)), "--out", str(out)])
    assert ran.exit_code == 0, ran.output
    result = json.loads((out / "results.json").read_text(encoding="utf-8"))

    deal, hedge = result["instruments"]["digital"], result["hedging"]["deals"]["digital"]
    assert (deal["kind"], deal["principle"]) == ("sold-digital", "prudent")
    # The hedger holds the mirror image: it pays the premium and receives the digital.
    assert hedge["agreed_payments"] == pytest.approx(600_000)
    assert hedge["expected_cover"] == pytest.approx(deal["legs"]["digital"]["expected_value"])
    assert 0 < hedge["variance_reduction"] < 1
    assert result["hedging"]["deals"]["best"]["multiples"]["digital"] > 0
    assert 0 < result["capital"]["hedges"]["digital"]["released"] < 1e6 / 1.04**10
    assert result["risk"]["variance_split"]["sources"]["other"]["share"] > 0

    used = {one["source"]: one for one in result["inputs"] if "plug-in" in one["content"]}
    assert set(used) == {"sold-digital", "winters", "prudent"}
    assert used["winters"]["details"] == {"class": "own_extensions.Winters", "from": "acme 1.2"}
    source = Path(own_extensions.__file__).read_text(encoding="utf-8")
    assert used["winters"]["sha256"] == hashlib.sha256(source.encode()).hexdigest()
    assert "acme 1.2" in (out / "report.html").read_text(encoding="utf-8")


def test_a_registered_class_gives_in_a_study_what_it_gives_in_python(write):
    for extension in (SoldDigital, Winters, Prudent, Prudent):
        assert lv.register(extension) is extension
    study = lv.load_study(write(OWN))
    wintry = Winters(base=lv.read_table("soa:885"), volatility=0.1, name="wintry")
    deal = SoldDigital(mortality=wintry, strike=0.825, notional=1e6, premium=6e5)
    direct = lv.price(deal, study.valuation, Prudent(margin=0.02))
    assert lv.run_study(study)["instruments"]["digital"]["price"] == pytest.approx(direct.price)
    assert not [one for one in lv.load_study(write("")).inputs if "plug-in" in one.content]


def test_a_broken_plugin_stops_only_the_study_that_names_it(write, install):
    install("winters = no_such_module:Winters\n")
    assert list(lv.load_study(write("")).mortality) == ["table"]
    message = r"mortality.wintry.model: .*acme 1.2.*could not be imported.*no_such_module"
    with pytest.raises(lv.InputError, match=message):
        lv.load_study(write(OWN))


@pytest.mark.parametrize(
    ("points", "text", "message"),
    [
        ("winters = json:loads", OWN, "cannot be used: give a subclass .* not a function"),
        ("winters = own_extensions:Prudent", OWN, 'give Prudent name = "winters"'),
        ("expected = own_extensions:Winters", 'pricing.principle = "expected"', "Longeva's own"),
        (POINTS, OWN.replace("sold-digital", "sold-digitl"), 'Did you mean "sold-digital"'),
        (POINTS, OWN.replace("strike", "strik"), 'digital.strik: .* Did you mean "strike"'),
    ],
)
def test_a_mistake_is_named(write, install, points, text, message):
    install(points)
    with pytest.raises(lv.InputError, match=message):
        lv.load_study(write(text))


def test_two_packages_cannot_share_a_name(write, install):
    install(POINTS)
    install("winters = own_extensions:SoldDigital", name="rival")
    with pytest.raises(lv.InputError, match='"winters" names both'):
        lv.load_study(write(OWN))


class Unfinished(lv.instruments.Instrument):
    pass


class Measured(SoldDigital):
    measures: int = 1


@pytest.mark.parametrize(
    ("extension", "name", "message"),
    [
        (SoldDigital, "q-forward", "Longeva's own names"),
        (Winters, "lc", "Longeva's own names"),
        (lv.QForward, "forward", 'already has the name "q-forward"'),
        (SoldDigital, "Sold Digital", "Use lower case"),
        (Unfinished, None, "define `assumptions`, `buys_protection`, `legs`"),
        (Measured, None, "a field `measures`"),
        (lv.FlatCurve, None, "give a subclass"),
        (Prudent(margin=0), None, "not a Prudent"),
    ],
)
def test_register_refuses(extension, name, message):
    with pytest.raises(lv.InputError, match=message):
        lv.register(extension, name)
