from .extension.conformance import check_instrument as check_instrument
from .extension.plugins import register as register
from .loading import Study as Study
from .loading import load_study as load_study
from .result import StudyResult as StudyResult
from .result import read_result as read_result
from .running import run_study as run_study
