"""Remake the manual's pictures: `python tools/pictures.py`.

Each is a chart cut from the report on a study whose members and deals are made up.
"""

import tempfile
from pathlib import Path

from playwright.sync_api import Page, sync_playwright
from screenshot import launch

import longeva as lv

FOLDER = Path(__file__).parents[1] / "docs" / "pictures"
MEMBERS = "age,sex,annual_amount,count\n65,M,14000,900\n65,F,9000,700\n75,M,12000,700\n"
SETTINGS = """
format = 1
valuation_year = 2026
curve = { flat = 0.04 }
simulation = { paths = 40_000 }
pricing = { principle = "wang-payoff", market_price_of_risk = 0.25 }
"""
PENSIONS = """
books.pensions = { kind = "annuity", file = "members.csv", mortality = "nation" }
mortality.nation = { data = "bundled:us", model = "ensemble", ages = [50, 100] }

[instruments.swap]
kind = "indemnity-swap"
book = "pensions"
fee = 0.04

[instruments.survivor_bond]
kind = "survivor-bond"
book = "pensions"
term = 30
face = 20_000_000
coupon_rate = 0.05

[instruments.q_forward]
kind = "q-forward"
mortality = "nation"
sex = "male"
age = 75
band = 10
term = 15
notional = 15_000_000

[instruments.survivor_call]
kind = "survivor-call"
mortality = "nation"
sex = "male"
age = 65
term = 20
notional = 100_000_000
"""
PANDEMICS = """
mortality.trend = { data = "bundled:us", model = "lc", ages = [20, 100], years = [1970, 2017] }

[mortality.pandemics]
model = "jumps"
base = "trend"
pandemics = { data = "bundled:us", year = 1918, ages = [20, 99], rate = 0.02, size_deviation = 0.4 }

[instruments.catastrophe_bond]
kind = "catastrophe-bond"
mortality = "pandemics"
index.sexes = { male = 0.65, female = 0.35 }
index.ages = { "20-39" = 0.35, "40-59" = 0.55, "60-79" = 0.1 }
term = 4
face = 100_000_000
attachment = 1.1
exhaustion = 1.2
history = "bundled:us"
"""
# Each study's pictures: words from the chart's heading, and any of its panels to leave out.
PICTURES: dict[str, dict[str, tuple[str, list[str]]]] = {
    PENSIONS: {
        "fan": ("projected mortality", []),
        "payoffs": ("What each deal pays", []),
        "hedged": ("with and without each deal", ["swap", "survivor_call"]),
    },
    PANDEMICS: {"pandemics": ("beside the index's own history", [])},
}
_MARGINS = "figure { padding: 12px; margin: 0 -12px }"


def write_report(study: str, folder: Path) -> Path:
    (folder / "members.csv").write_text(MEMBERS, encoding="utf-8")
    (folder / "study.toml").write_text(SETTINGS + study, encoding="utf-8")
    lv.write_report(lv.run_study(folder / "study.toml"), folder)
    return folder / "report.html"


def cut_picture(page: Page, heading: str, left_out: list[str], picture: Path) -> None:
    figure = page.locator("figure", has_text=heading).last
    for title in left_out:
        panel = figure.locator(".panel", has=page.locator("h4", has_text=title))
        panel.evaluate("panel => panel.style.display = 'none'")
    figure.screenshot(path=picture, style=_MARGINS)


def main() -> None:
    with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
        page = launch(playwright).new_page(viewport={"width": 900, "height": 900})
        for study, pictures in PICTURES.items():
            page.goto(write_report(study, Path(folder)).as_uri())
            page.wait_for_selector("body.drawn")
            for name, (heading, left_out) in pictures.items():
                cut_picture(page, heading, left_out, FOLDER / f"{name}.png")


if __name__ == "__main__":
    main()
