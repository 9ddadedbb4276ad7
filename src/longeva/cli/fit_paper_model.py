"""`longeva fit` for the two models outside the age-period-cohort family."""

from collections.abc import Mapping
from typing import Any

from longeva.cli.console import console, print_json
from longeva.cli.flags import refuse
from longeva.errors import InputError

PAPER_MODELS = {
    "polynomial": ("ages", "years", "method", "age_order", "time_order"),
    "jump-diffusion": ("ages", "years", "jumps", "series", "bootstrap"),
}


def fit_paper_model(
    model: str, data: str, reading: Mapping[str, Any], flags: dict[str, Any], as_json: bool
) -> None:
    """Fit and print. `reading` holds the reader's keywords, and `flags` all the others given."""
    from longeva.report.fit_terminal import estimates_summary

    refuse([key for key in flags if key not in PAPER_MODELS[model]], True, f"{model} lacks it")
    fitted = (_polynomial if model == "polynomial" else _jump_diffusion)(data, reading, flags)
    if as_json:
        print_json(fitted.to_dict())
    else:
        console().print(estimates_summary(fitted))


def _polynomial(data: str, reading: Mapping[str, Any], flags: dict[str, Any]) -> Any:
    from longeva.models.polynomial.least_squares import fit_polynomial
    from longeva.readers.mortality import read_mortality

    return fit_polynomial(read_mortality(data, **reading), **flags)


def _jump_diffusion(data: str, reading: Mapping[str, Any], flags: dict[str, Any]) -> Any:
    from longeva.models.index import MortalityIndex
    from longeva.models.jumps.diffusion_fit import fit_jump_diffusion
    from longeva.readers.mortality import read_mortality
    from longeva.readers.series import read_series

    if flags.pop("series", False):
        unused = [key for key in (*flags, *reading) if key in ("ages", "sex", "holds", "exposure")]
        refuse(unused, True, "the file is the index itself")
        series = read_series(data, where=reading.get("where"), options=reading["options"])
        return fit_jump_diffusion(series, per=reading.get("per", 1), **flags)
    if "ages" not in flags:
        raise InputError(
            "give the ages that the index averages, such as 20-79, or add --series if the file "
            "is an index already.",
            "--ages",
        )
    observed: dict[str, Any] = dict(read_mortality(data, **reading).items())
    sexes = [sex for sex in observed if sex != "total"] or ["total"]
    weights: dict[str, Any] = {"ages": ["{}-{}".format(*flags.pop("ages"))], "sexes": sexes}
    history = MortalityIndex(**weights).history(observed, flags.get("years"))
    return fit_jump_diffusion(history, **flags)
