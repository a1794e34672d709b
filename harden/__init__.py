"""Makes a user's design redundant, and verifies that."""

from typing import TYPE_CHECKING

from ..common.lazy_names import lazy_names
from .hardening import Hardened, harden

if TYPE_CHECKING:
    from .checking.verification import Verification, verify_hardening

__all__ = ["Hardened", "Verification", "harden", "verify_hardening"]

# Only verification needs Numba.
__getattr__ = lazy_names(__name__, {".checking.verification": ("Verification", "verify_hardening")})
