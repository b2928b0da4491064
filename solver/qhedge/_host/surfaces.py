"""What a cache of surfaces needs: their format, and the way back from a unit contract's."""

from .._results.surface.storage import FORMAT_VERSION, NewerFormatError
from .units import rescaled

__all__ = ["FORMAT_VERSION", "NewerFormatError", "rescaled"]
