"""Annuities and pensions."""

import dataclasses

import numpy as np

from longeva.arrays import Floats
from longeva.books import annuity_checks, annuity_wording
from longeva.books.annuity_terms import AnnuityTerms
from longeva.books.benefits import on_death
from longeva.books.benefits.indexation import Indexation
from longeva.books.benefits.pensions import LUMP_SUMS, Forms, Layers, Pension, at_the_start
from longeva.books.benefits.streams import Policies, Streams
from longeva.books.columns import ColumnValues, Fault
from longeva.books.tranches import Rises
from longeva.market.increases import Increases
from longeva.simulation.timeline import Timeline


class AnnuityBook(AnnuityTerms):
    """Pensions in payment or deferred, on one life or two. Its one leg is "benefits".

    Example:
        >>> import longeva as lv
        >>> table = lv.read_table("soa:885")
        >>> members = lv.Members(age=[65, 75], sex="male", annual_amount=10_000, count=500)
        >>> book = lv.AnnuityBook(members=members, mortality=table, escalation=0.02)
        >>> few = lv.Simulation(paths=1_000)
        >>> today = lv.Valuation(year=2026, curve=lv.FlatCurve(rate=0.04), simulation=few)
        >>> round(lv.value_book(book, today).best_estimate, -5)
        129900000.0
    """

    def assumptions(self) -> dict[str, str]:
        return super().assumptions() | annuity_wording.conventions(self)

    def cells(self, column: str) -> ColumnValues:
        if column == "status":
            return self.members.filled(column, np.where(self._deferral, "deferred", "pensioner"))
        if column == "deferral":
            return self._deferral
        return self._total if column == "annual_amount" else super().cells(column)

    def _check_amounts(self) -> tuple[str, ...]:
        annuity_checks.check_tranche_columns(self)
        return tuple(self.tranches) or super()._check_amounts()

    def _rating_column(self, name: str) -> ColumnValues:
        return self._total if name == "annual_amount" else super()._rating_column(name)

    def _waiting(self) -> Floats:
        return self._deferral

    def _faults(self) -> list[Fault]:
        return annuity_checks.find_faults(self)

    def _cover_years(self) -> Floats:
        return np.asarray(np.nan_to_num(self._deferral + self._column("term"), nan=np.inf))

    def _sizes(self) -> Floats:
        """A death stops about twelve years' pension."""
        names = "retirement_lump_sum", "death_lump_sum", "refund"
        return np.asarray(self._total + sum(self.members.filled(name, 0.0) for name in names) / 12)

    def _streams(self, valuation_year: int) -> list[Streams]:
        return list(self._policies(valuation_year).streams)

    def _with_payments(self, bare: Policies, valuation_year: int) -> Policies:
        members, forms, layers = self.members, self._forms(), Layers()
        timeline, ticks, years = Timeline.of(valuation_year), self._ticks, self._longest(forms)

        def rises(rule: Increases | None, column: str) -> Rises:
            if rule is not None:
                return Rises.by_rule(rule, timeline, ticks, years)
            return Rises.at_rates(self._column(column), self.escalation_month, timeline, ticks)

        at_own_rates = (1 + self._column("revaluation")) ** (forms.start / ticks)
        pensions = []
        for name, tranche in self._tranches.items():
            early = rises(tranche.revaluation, "revaluation")
            revalued = at_own_rates if tranche.revaluation is None else early.until(forms.start)
            amounts, later = members.filled(name, 0.0), rises(tranche.increases, "escalation")
            pensions.append(Pension(name, forms, amounts, later, revalued, early))
        streams = [one for pension in pensions for one in pension.streams(layers)]
        if (cash := members.filled("retirement_lump_sum", 0.0) * at_own_rates).any():
            streams.append(at_the_start(forms, cash, layers.place(LUMP_SUMS)))
        end = forms.start + forms.periods * forms.step * (self._column("death_cover") == "always")
        streams += on_death.lump_sums(members.filled("death_lump_sum", 0.0), end, layers)
        streams += on_death.refunds(members.filled("refund", 0.0), forms, pensions, layers)
        grows = any((one.shapes.growth != 1).any() for one in streams)
        since_rise = (ticks - rises(None, "escalation").first) * grows
        placed = dataclasses.replace(bare, layers=tuple(layers), since_rise=since_rise)
        placed = placed.with_streams(streams)
        ratios = {
            pension.name: Indexation(tranche, pension, placed, timeline)
            for pension, tranche in zip(pensions, self._tranches.values(), strict=True)
            if any(
                rule and not rule.is_certain for rule in (tranche.increases, tranche.revaluation)
            )
        }
        return dataclasses.replace(placed, index_ratios=ratios)

    def _longest(self, forms: Forms) -> int:
        """The most rises that any payment can need."""
        periods = np.maximum(forms.periods, forms.guaranteed)
        return int((forms.start + periods * forms.step).max()) // self._ticks + 3

    def _forms(self) -> Forms:
        step = self._ticks // self._column("frequency").astype(np.int64)
        start, married = self._in_ticks(self._deferral), self._married
        term = -(-self._in_ticks(self._column("term")) // step)
        return Forms(
            self._ticks,
            start,
            step,
            delay=np.where(self._column("timing") == "arrears", step, 0),
            guaranteed=-(-self._in_ticks(self._column("guarantee")) // step),
            periods=np.minimum(term, -((start - self._lifetime) // step)),
            share=np.where(married, self._column("spouse_share"), 0.0),
            either=self._is_cut_on_either,
            overlap=self._column("overlap") > 0,
            kept=1 - self._commuted,
            cash=self._commuted * np.nan_to_num(self._column("commutation_factor")),
            spouse_early=married & (start > 0) & self.spouse_in_deferment,
        )
