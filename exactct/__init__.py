"""Exact contingency-table analysis.

Every answer is exact, enclosed by proof, or labelled as simulated. The public names are listed
in `__init__.pyi` and are imported on first use.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__version__ = "0.1.0"
