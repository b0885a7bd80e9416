"""The p-values on a dendrogram. None may touch another, so a crowded tree shows only the strong."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from pyscaleboot.cluster.plots.names import PAD, Names
from pyscaleboot.cluster.plots.shape import Shape
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.arguments import Floats, Ints, choice, unexpected
from pyscaleboot.display.drawing.colours import colour
from pyscaleboot.display.drawing.figures import PVALUE_COLOURS, UNSETTLED
from pyscaleboot.display.drawing.spacing import DIGIT, Occupied, base_font

if TYPE_CHECKING:
    from matplotlib.axes import Axes

INKS = {**PVALUE_COLOURS, "edge": "0.45"}
SMALLEST = 4.5  # points
TALL = 1.0  # the height of a number's box, in font sizes
_SPACE = 0.3
_MOST_COVERING = 0.08  # the share of edges whose numbers may hide a branch before the type shrinks
_CUTOFFS = (0.5, 0.7, 0.8, 0.9)
_IN_R = ("si", "au", "bp", "edge")  # the order of col.pv, and of the numbers from left to right


@dataclass(frozen=True)
class Numbers:
    """What is to be printed."""

    columns: dict[str, list[str]]  # name: a text for each edge
    inks: dict[str, str]
    pv: str
    strength: Floats  # per edge
    alpha: float
    boxed: Sequence[int]

    def room(self, font: float) -> float:
        """The length of the longest row of numbers."""
        slots = sum(DIGIT * max(map(len, texts)) + _SPACE for texts in self.columns.values())
        return font * (slots + 0.6) if slots else 0.0


def printed(
    tree: PvClust, print_pv: Any, print_num: bool, pv: str, upright: bool
) -> dict[str, list[str]]:
    if isinstance(print_pv, bool | np.bool_):
        usual = dict.fromkeys(("au", "bp", pv)) if upright else PVALUE_COLOURS
        print_pv = [name for name in usual if name in tree.edges] if print_pv else []
    elif isinstance(print_pv, str):
        print_pv = [print_pv]
    elif not hasattr(print_pv, "__iter__"):
        raise unexpected("print_pv", "True, False, or some of 'au', 'bp' and 'si'", print_pv)
    values = [tree._pvalue(choice("print_pv", name, PVALUE_COLOURS)) for name in print_pv]
    columns = {str(column.name): [f"{100 * p:.0f}" for p in column] for column in values}
    edges = [str(edge) for edge in range(1, len(tree.labels))]
    return columns | ({"edge": edges} if print_num else {})


def chosen_inks(col_pv: Any) -> dict[str, str]:
    if col_pv is None:
        return dict(INKS)
    if hasattr(col_pv, "items"):
        named: Mapping[str, Any] = {choice("col_pv", k, INKS): v for k, v in col_pv.items()}
    elif isinstance(col_pv, str) or not hasattr(col_pv, "__len__"):
        named = dict.fromkeys(INKS, col_pv)
    elif len(col_pv) in (3, 4):
        named = dict(zip(_IN_R[-len(col_pv) :], col_pv, strict=True))
    else:
        expected = "a mapping such as {'au': 2}, or the three colours of AU, BP and edge numbers"
        raise unexpected("col_pv", expected, col_pv)
    return INKS | {name: colour("col_pv", ink) for name, ink in named.items()}


@dataclass(frozen=True)
class Layout:
    """Where the numbers go."""

    font: float
    columns: tuple[str, ...]
    note: str = ""  # which were left out
    boxes: Mapping[int, Floats] | None = None  # edge: a box per column, measured from its node
    covering: frozenset[int] = frozenset()  # edges whose numbers hide a bit of a branch


def fonts_for(pitch: float, upright: bool, asked: float | None = None) -> list[float]:
    """The sizes to try, from the largest, for leaves that are `pitch` points apart."""
    if asked:
        return [asked]
    largest = max(min(0.8 * base_font(), pitch * (0.62 if upright else 0.72)), SMALLEST)
    return sorted({max(largest * share, SMALLEST) for share in (1, 0.9, 0.8, 0.7, 0)}, reverse=True)


def notes(numbers: Numbers, layout: Layout | None = None) -> list[str]:
    """What the key must say: which numbers were left out, and what a question mark means."""
    texts = numbers.columns.get(numbers.pv, [])
    if layout is not None:
        texts = [texts[edge - 1] for edge in layout.boxes or () if numbers.pv in layout.columns]
    found = [f"Numbers {layout.note}"] if layout and layout.note else []
    if any(text.endswith(UNSETTLED) for text in texts):
        found.append(f"{UNSETTLED} = unsettled: too close to {numbers.alpha:g} to call")
    return found


def arrange(
    ax: Axes, shape: Shape, numbers: Numbers, hanging: Names | None, fonts: Sequence[float]
) -> Layout:
    """The first attempt in which every number finds a place."""
    page = _Page(ax, shape, hanging)
    for layout, edges, may_cover in _attempts(shape, numbers, fonts):
        if placed := page.place(numbers, layout, edges, may_cover, all_or_none=True):
            if layout.font > fonts[-1] and len(placed.covering) > _MOST_COVERING * len(edges):
                continue
            # With fewer numbers to show, the type may grow back.
            larger = (replace(layout, font=font) for font in fonts[:-1] if layout.note)
            tried = (page.place(numbers, one, edges, may_cover, True) for one in larger)
            return next((one for one in tried if one and one.covering <= placed.covering), placed)
    layout = replace(layout, note="shown only where there is room")
    return page.place(numbers, layout, edges, True, all_or_none=False) or layout


def draw_numbers(ax: Axes, shape: Shape, numbers: Numbers, layout: Layout) -> list[Any]:
    from matplotlib.transforms import offset_copy

    figure: Any = ax.figure.figure
    backing = {"facecolor": "white", "alpha": 0.85, "linewidth": 0, "pad": 0.1}
    texts = []
    for edge, boxes in sorted((layout.boxes or {}).items()):
        node = shape.n_leaves + edge - 1
        x, y = shape.xy(shape.height[node], shape.place[node])
        for name, (across, up) in zip(
            layout.columns, (boxes[:, :2] + boxes[:, 2:]) / 2, strict=True
        ):
            text = ax.text(
                x,
                y,
                numbers.columns[name][edge - 1],
                size=layout.font,
                color=numbers.inks[name],
                transform=offset_copy(ax.transData, figure, across, up, "points"),
                ha="center",
                va="center_baseline",
                bbox=backing if edge in layout.covering else None,
                in_layout=False,
                gid=f"{name}-{edge}",
            )
            texts.append(text)
    return texts


def _attempts(
    shape: Shape, numbers: Numbers, fonts: Sequence[float]
) -> Iterator[tuple[Layout, Ints, bool]]:
    """Shrink the type, then leave out weak edges, then all columns but the one that is tested."""
    columns, pv = tuple(numbers.columns), numbers.pv
    strength, boxed = numbers.strength[shape.edges - 1], np.isin(shape.edges, numbers.boxed)
    order = np.lexsort((-strength, ~boxed))
    edges, strength, boxed = shape.edges[order], strength[order], boxed[order]
    for font in fonts:
        yield Layout(font, columns), edges, shape.upright
    rule = f"shown where {pv.upper()} ≥ "
    for cutoff in (*(c for c in _CUTOFFS if c < numbers.alpha), numbers.alpha):
        layout = Layout(fonts[-1], columns, f"{rule}{cutoff:g}")
        yield layout, edges[boxed | (strength >= cutoff)], shape.upright
    layout = replace(layout, columns=(pv,) if pv in columns else columns[:1])
    yield layout, edges[boxed | (strength >= numbers.alpha)], True
    if boxed.any():
        yield replace(layout, note="shown for the marked clusters"), edges[boxed], True


class _Page:
    """The nodes, branches and hanging names, in points."""

    def __init__(self, ax: Axes, shape: Shape, hanging: Names | None) -> None:
        def on_page(xy: Floats) -> Floats:
            return ax.transData.transform(xy.reshape(-1, 2)).reshape(xy.shape) * scale

        scale = 72 / ax.figure.dpi
        self.shape, self.bounds = shape, np.array(ax.bbox.extents) * scale
        self.root_at_left = ax.xaxis_inverted()
        self.nodes = on_page(shape.xy(shape.height, shape.place))
        forks = on_page(shape.forks())
        pair = forks[:, :-1], forks[:, 1:]
        self.lines = Occupied(np.dstack([np.minimum(*pair) - 0.2, np.maximum(*pair) + 0.2]))
        self.names = np.empty((0, 4))
        if hanging is not None and hanging.texts:
            x, y = on_page(shape.xy(shape.ends, np.arange(len(shape.ends)))).T
            half, far = 0.55 * hanging.font, PAD + hanging.lengths
            upright = x - half, y - far, x + half, y - PAD
            lying = x + PAD, y - half, x + far, y + half
            self.names = np.column_stack(upright if shape.upright else lying)

    def place(
        self, numbers: Numbers, layout: Layout, edges: Ints, may_cover: bool, all_or_none: bool
    ) -> Layout | None:
        texts, placed, covering = Occupied(self.names), {}, set()
        for edge in edges.tolist() if layout.columns else ():
            node = np.tile(self.nodes[self.shape.n_leaves + edge - 1], 2)
            sizes = {name: DIGIT * len(numbers.columns[name][edge - 1]) for name in layout.columns}
            chosen = fallback = None
            for boxes in (node + layout.font * option for option in self._choices(sizes)):
                if self._inside(boxes) and not texts.hit(boxes):
                    if not self.lines.hit(boxes):
                        chosen = boxes
                        break
                    fallback = boxes if fallback is None else fallback
            if chosen is None and may_cover and fallback is not None:
                chosen = fallback
                covering.add(edge)
            if chosen is not None:
                texts.add(chosen + layout.font * 2 * _SPACE * np.array([-1, 0, 1, 0]))
                placed[edge] = chosen - node
            elif all_or_none:
                return None
        return replace(layout, boxes=placed, covering=frozenset(covering))

    def _choices(self, sizes: dict[str, float]) -> Iterable[Floats]:
        if self.shape.upright:
            return _upright(sizes)
        return _lying(sizes, self.shape.stems_in_gaps, self.root_at_left)

    def _inside(self, boxes: Floats) -> bool:
        slack = 0 if self.shape.upright else 2  # the first and last gaps may be narrow
        low, high = self.bounds[:2] - slack, self.bounds[2:] + slack
        return bool((boxes[:, :2] >= low).all() and (boxes[:, 2:] <= high).all())


def _row(sizes: Sequence[float], left: float, bottom: float) -> Floats:
    """Boxes side by side, in font sizes."""
    width = np.array(sizes, dtype=float)
    starts = left + np.cumsum(width + _SPACE) - width - _SPACE
    return np.column_stack([starts, 0 * width + bottom, starts + width, 0 * width + bottom + TALL])


def _length(sizes: Sequence[float]) -> float:
    return sum(sizes) + _SPACE * (len(sizes) - 1)


def _lying(sizes: dict[str, float], in_gap: bool, root_at_left: bool) -> list[Floats]:
    """Within the fork, or along its stem. The fork comes first if its gap is its own."""
    row = [size + 0.15 for size in sizes.values()]
    inner, outer = 0.3, -0.3 - _length(row)
    if not root_at_left:
        inner, outer = outer, inner
    within, along = _row(row, inner, -TALL / 2), [_row(row, outer, y) for y in (0.1, -0.1 - TALL)]
    return [within, *along] if in_gap else [*along, within]


def _upright(sizes: dict[str, float]) -> Iterator[Floats]:
    """On either side of the stem with the edge's number below, as in R; or else close by."""
    names = [name for name in _IN_R if name in sizes]
    left, right, below = (
        [sizes[name] for name in names if name in side] for side in (_IN_R[:2], ["bp"], ["edge"])
    )
    order, over, under = [names.index(name) for name in sizes], 0.15, -0.2 - TALL
    number = _row(below, -_length(below) / 2, under)
    parts = [_row(left, -0.25 - _length(left), over), _row(right, 0.25, over), number]
    yield np.vstack(parts)[order]
    row = left + right + below
    stack = [(size, TALL * i) for i, size in enumerate(row)]
    yield _row(row, -_length(row) / 2, under)[order]
    yield np.vstack([_row([size], -size / 2, under - drop) for size, drop in stack])[order]
    top = over + TALL * (len(row) - 1)
    for side in (0, -1, 1):  # across the stem, or beside it
        rows = [_row([w], side * (0.25 + w / 2) - w / 2, top - drop) for w, drop in stack]
        yield np.vstack(rows)[order]
