"""These names have moved to `seeds`."""

from pyscaleboot.resampling.streams.seeds import (  # noqa: F401
    MODULI,
    MULTIPLIERS,
    WORDS,
    RStart,
    checked_states,
    is_twister,
)
