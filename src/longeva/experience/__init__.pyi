from .graduation import Graduation as Graduation
from .history import MemberHistory as MemberHistory
from .investigation import Experience as Experience
from .survival_fit import SurvivalFit as SurvivalFit
