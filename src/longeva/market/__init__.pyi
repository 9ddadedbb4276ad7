from .curve import Curve as Curve
from .curve import FlatCurve as FlatCurve
from .economy import Economy as Economy
from .increases import Increases as Increases
from .inflation import Inflation as Inflation
from .nelson_siegel import NelsonSiegel as NelsonSiegel
from .par_curve import ParCurve as ParCurve
from .zero_curve import ZeroCurve as ZeroCurve
