"""Mortality and longevity risk transfer: model, price, hedge and hold capital."""

import lazy_loader

from longeva.display import Displayable as _Displayable

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def _draw(result: _Displayable) -> object:
    from longeva.report.plotting import plot  # Plotly is slow to import

    return plot(result)


_Displayable._draw = _draw
