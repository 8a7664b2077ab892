"""How fast to learn when learning costs effort.

The public interface is the names in ``__init__.pyi``, with the modules that the book's API
reference lists. Each is imported on first use, so planning from a learning curve never loads JAX.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
