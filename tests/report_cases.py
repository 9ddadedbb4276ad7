"""Made-up studies for the report's tests: one with every section and awkward names."""

import warnings

from longeva.errors import LongevaWarning
from longeva.study import run_study

TITLE = "<script>window.ran=1</script> [bold]=1+1[/bold] \x1b[2J & more"
BOOK, BOND, FORWARD = "=1+1", "<b>bond</b> $x$ %{x}", "[red]<r>f</r>"
LONG = "a_very_long_name_without_any_space_" * 4
HEAD = (
    "format = 1\nvaluation_year = 2018\n{title}\n[curve]\nflat = 0.04\n[simulation]\npaths = 512\n"
)
MODEL = '[mortality.us]\ndata = "bundled:us"\nmodel = "lc"\nages = [50, 95]\nyears = [1980, 2017]\n'
TABLE = '[mortality.table]\ntable = { male = "soa:885", female = "soa:884" }\n'
FILES = {
    "members.csv": "age,sex,annual_amount,count\n80,M,12000,4000\n85,F,8000,2500\n",
    "policies.csv": "age,sex,sum_assured,annual_premium,term,count\n60,M,100000,4000,10,9000\n",
}
EVERYTHING = f"""{MODEL}{TABLE}
[mortality.improving]
table = {{ male = "soa:885", female = "soa:884" }}
base_year = 2000
improvement = "us"

[mortality.history]
model = "jump-diffusion"
data = "bundled:us"
index = {{ ages = {{ "20-39" = 0.4, "40-59" = 0.6 }} }}

[books."{BOOK}"]
kind = "annuity"
file = "members.csv"
mortality = "improving"
pricing = {{ principle = "wang-payoff", market_price_of_risk = 0.2 }}
measures = false

[books.life]
kind = "life"
file = "policies.csv"
mortality = "us"

[instruments."{BOND}"]
kind = "survivor-bond"
mortality = "table"
sex = "male"
age = 80
lives = 10_000
payment = 1_000
term = 10
face = 10_000_000
coupon_rate = 0.07

[instruments."{FORWARD}"]
kind = "q-forward"
mortality = "us"
sex = "male"
age = 85
term = 5
notional = 5_000_000

[instruments.{LONG}]
kind = "indemnity-swap"
book = "{BOOK}"
fee = 0.02

[instruments.cat]
kind = "catastrophe-bond"
mortality = "history"
term = 3
face = 400_000_000
attachment = 1.1
exhaustion = 1.3
spread = 0.0135
pricing = {{ principle = "wang-payoff", market_price_of_risk = 0.4 }}

[pricing]
principle = "wang-lifetime"
quote = {{ kind = "annuity", mortality = "table", sex = "male", age = 65, payment = 6.0 }}

[principles."<i>expected</i>"]
[principles.lifetimes]
principle = "wang-lifetime"
market_price_of_risk = 0.1

[settlements."<r>past</r>"]
instrument = "{FORWARD}"
start_year = 2010
index = 0.09

[hedging]
books = ["{BOOK}"]
instruments = ["{FORWARD}", "{LONG}"]
deals.backwards = {{ "{FORWARD}" = -1 }}
designs.assumptions = {{ instruments = ["{FORWARD}"] }}

[risk]
natural_hedge = {{ life = "life", annuity = "{BOOK}" }}
basis_risk.index = {{ book = "{BOOK}", instruments = {{ "{FORWARD}" = 1 }} }}
shock_table = {{ instrument = "{BOND}", shocks = [0.05, 0.25] }}

[risk.expense_sensitivity]
instrument = "{BOND}"
expense_factors = [0.04, 0.08]
quote = {{ mortality = "table", sex = "male", age = 65, payment = 6.0 }}

[capital]
method = ["solvency2", "one-year", "ruin", "mispricing"]
instruments = ["{FORWARD}", "{LONG}"]
one_year = {{ refits = 200 }}
mispricing = {{ priced_on = "table" }}

[stresses."<img src=x onerror=window.ran=1>"]
trend_multiplier = 1.5
"""
FORWARD_ON = """
[instruments.forward]
kind = "q-forward"
mortality = "{}"
sex = "male"
age = 85
term = 5
notional = 1_000_000
"""
CERTAIN = f"""{TABLE}{FORWARD_ON.format("table")}
[books.pensions]
kind = "annuity"
file = "members.csv"
mortality = "table"
individual_risk = "none"
"""


def write_study(folder, body, title="A made-up study"):
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    stated = 'title = "{}"'.format(title.replace("\x1b", r"\u001b"))
    (folder / "study.toml").write_text(HEAD.format(title=stated) + body, encoding="utf-8")
    return folder / "study.toml"


def run(folder, body, title="A made-up study"):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", LongevaWarning)
        return run_study(write_study(folder, body, title))
