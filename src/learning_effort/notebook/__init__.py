"""What the chapters need beside the science: checks, claims, self-checks and figures.

It ships with the library so that a downloaded chapter runs in an empty folder.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
