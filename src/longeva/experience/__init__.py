"""A scheme's own mortality: exposure, actual over expected, survival models and graduation."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
