"""Other software and published figures that tests in tests/reference/ hold Longeva to."""

# What is compared, the manual's page on it, and the tolerance of its test.
OUTSIDE_CHECKS = (
    (
        "R's survival, glm and eha: experience",
        "experience.md",
        "exposures and ratios within 1e-9, relatively; log-likelihoods within 1e-6",
    ),
    ("R's WH: graduation", "experience.md", "ln μ within 1e-4"),
    ("actxps: credibility", "experience.md", "the formula within 1e-6; from the census, 0.002"),
    (
        "Society of Actuaries: annuity factors",
        "tables.md",
        "all 48 of the MP-2021 report, to four decimals",
    ),
    (
        "Society of Actuaries: Scale MP",
        "improvement.md",
        "projected rates within 0.0001; within 0.0004 for the scales of 2014 and 2015",
    ),
    ("USS: life expectancies", "improvement.md", "within 0.3 years"),
    ("R's mgcv: the penalised APCI fit", "improvement.md", "parameters within about 1e-7"),
    (
        "R's MortalitySmooth: P-splines",
        "improvement.md",
        "fitted ln m within 1e-9; forecast, 0.0002",
    ),
    (
        "R's demography: the functional model",
        "improvement.md",
        "smoothed ln m within 0.0002; forecasts within 0.04, as R takes components on a finer grid",
    ),
    ("EIOPA: Smith-Wilson curves", "curves.md", "spot rates to the five published decimals"),
    ("USS: the value of its cash flows", "curves.md", "to the published £0.1 billion"),
    ("Bank of England: real curve", "inflation.md", "index-linked values within 1e-8, relatively"),
    (
        "QuantLib: caps, floors and Hull-White",
        "inflation.md",
        "prices of bonds and options within 1e-8, relatively",
    ),
)
