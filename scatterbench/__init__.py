"""Compare methods for wave scattering by semi-infinite arrays against the true answer."""

import lazy_loader

# The public names are listed in __init__.pyi. Each loads on first use, so that
# `scatterbench --help` does not wait for scipy and pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
