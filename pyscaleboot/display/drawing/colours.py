"""Colours as R's users write them, and the palette of groups."""

import functools
from importlib.resources import files
from numbers import Real
from typing import Any

from pyscaleboot.core.arguments import unexpected

# R's palette() since version 4.
_NUMBERED = ("#000000", "#DF536B", "#61D04F", "#2297E6", "#28E2E5", "#CD0BBC", "#F5C710", "#9E9E9E")
# Tol's muted palette, which colour-blind readers can tell apart. No p-value has these colours.
_GROUPS = (
    *("#332288", "#CC6677", "#999933", "#88CCEE", "#882255"),
    *("#44AA99", "#DDCC77", "#AA4499", "#117733"),
)
MOST_GROUPS = 30


def colour(argument: str, value: Any) -> str:
    """Hexadecimal RGBA for one of R's colour numbers or names, or any colour of Matplotlib's."""
    from matplotlib.colors import is_color_like, to_hex

    found = value
    # Matplotlib's own names keep their meaning, as do its greys "0" and "1".
    if isinstance(value, str) and not is_color_like(value):
        name = value.replace(" ", "").lower()
        found = int(name) if name.isdecimal() else _named().get(name, value)
    if isinstance(found, Real) and not isinstance(found, bool) and float(found).is_integer():
        number = int(float(found))
        found = _NUMBERED[(number - 1) % 8] if number > 0 else "none" if number == 0 else None
    try:
        return to_hex(found, keep_alpha=True)
    except (ValueError, TypeError):
        expected = "a colour: one of R's numbers, a name such as 'red', or a code such as '#D55E00'"
        raise unexpected(argument, expected, value) from None


def group_colours(count: int, start: int = 0) -> list[str]:
    """Different colours for up to `MOST_GROUPS` groups, passing over `start` that are taken."""
    from matplotlib import colormaps
    from matplotlib.colors import to_hex

    tableau = [to_hex(colormaps["tab20"](i)) for i in (2, 10, 14, 0, 4, 6, 12, 18, 8, 16)]
    pale = [to_hex(colormaps["tab20"](i)) for i in range(1, 20, 2)]
    palette = [*_GROUPS, *tableau, *pale, "#000000"]
    return [palette[(start + i) % len(palette)] for i in range(count)]


def tint(ink: str, strength: float) -> tuple[float, ...]:
    """`ink` thinned with white, since EPS has no transparency."""
    from matplotlib.colors import to_rgba

    *channels, opacity = to_rgba(ink)
    return (*(1 - strength * (1 - channel) for channel in channels), opacity)


def legible(ink: str) -> str:
    """The same hue, dark enough for text on white."""
    from matplotlib.colors import to_hex, to_rgb

    red, green, blue = to_rgb(ink)
    dimming = min(1.0, 0.5 / (0.299 * red + 0.587 * green + 0.114 * blue + 1e-9))
    return to_hex((red * dimming, green * dimming, blue * dimming))


@functools.cache
def _named() -> dict[str, str]:
    lines = (
        files("pyscaleboot.display.drawing")
        .joinpath("r_colours.txt")
        .read_text("ascii")
        .splitlines()
    )
    pairs = (pair.split("=") for line in lines if line[0] != "#" for pair in line.split())
    return {name: f"#{code}" for name, code in pairs} | {"transparent": "none"}
