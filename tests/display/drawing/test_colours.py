import subprocess

import pytest
from matplotlib.colors import is_color_like, to_hex

import pyscaleboot as sb
from pyscaleboot.display.drawing.colours import MOST_GROUPS, colour, group_colours
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS


@pytest.mark.parametrize(
    ("value", "code"),
    [
        *((two, "#df536bff") for two in (2, 2.0, "2", 10)),
        (0, "#00000000"),
        ("green", "#008000ff"),
        ("green1", "#00ff00ff"),
        ("Dark Olive Green 2", "#bcee68ff"),
        ("tab:blue", "#1f77b4ff"),
        ("0.2", "#333333ff"),
        ((1, 0, 0), "#ff0000ff"),
    ],
)
def test_the_colours_of_r_and_of_matplotlib(value, code):
    assert colour("border", value) == code


@pytest.mark.parametrize("value", [-1, 2.5, True, "reddish", "", float("nan"), [2, 3]])
def test_what_is_no_colour_is_refused(value):
    with pytest.raises(sb.InputError, match="border must be a colour"):
        colour("border", value)


@pytest.mark.r
def test_every_name_and_number_is_as_in_r_unless_matplotlib_has_the_name():
    code = 'x <- c(colors(), 2:17); cat(x, sprintf("#%06xff", c(65536, 256, 1) %*% col2rgb(x)))'
    words = subprocess.check_output(["Rscript", "-e", code], text=True).split()
    half = len(words) // 2
    in_r = dict(zip(words[:half], words[half:], strict=True))
    expected = {n: to_hex(n, keep_alpha=True) if is_color_like(n) else x for n, x in in_r.items()}
    assert {name: colour("col", name) for name in in_r} == expected != {}


def test_groups_differ_from_each_other_and_from_the_p_values():
    assert len({*group_colours(MOST_GROUPS, 7), *PVALUE_COLOURS.values()}) == MOST_GROUPS + 3
