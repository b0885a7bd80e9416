"""What a report says about a tree."""

from pyscaleboot.cluster import curves, text
from pyscaleboot.cluster.picks import pvpick
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.core.errors import some
from pyscaleboot.display.result import Description, Picture
from pyscaleboot.fitting.status import MEANINGS

_MOST_CURVES = 4
_MOST_LEAVES_PICTURED = 300  # the page draws its own tree, and a second one this large only weighs
_MOST_EDGES_NAMED = 12


def describe(tree: PvClust, rule: text.Rule | None = None) -> Description:
    rule = rule or text.Rule()
    picks = pvpick(tree, rule.alpha, rule.pv, adjust=rule.adjust)
    tables = [text.picks_table(picks)] if len(picks) else []
    if tree.sets:
        tables.append(text.cluster_table(tree, text.SETS_TITLE, tree.support(), rule))
    if tree.fit is not None:
        tables.append(tree.fit._table())
    citations = ["suzuki2006", "shimodaira2002", "shimodaira2004"]
    citations += ["shimodaira2008"] * (tree.sb_k is not None)
    citations += ["terada2017"] * ("si" in tree.edges)
    return Description(
        _methods(tree),
        tuple(citations),
        (*text.skipped_sentences(tree), *tree.counts._describe().warnings, *_cautions(tree, rule)),
        (*tables, tree.counts._table()),
        _pictures(tree, rule, picks.edges),
    )


def _cautions(tree: PvClust, rule: text.Rule) -> list[str]:
    meanings = text.CURVE_CAUTIONS if tree.sb_k is None else MEANINGS
    statuses = text.plain_status(tree, tree.to_frame(), rule)
    sentences = []
    for word in ("unreliable", "unconverged", "poor"):
        if edges := [edge for edge, status in enumerate(statuses, 1) if word in status]:
            which = f"edge{'s' * (len(edges) > 1)} {some(edges, _MOST_EDGES_NAMED)}"
            sentences.append(f"For {which}, {meanings[word]}.")
    return sentences


def _pictures(tree: PvClust, rule: text.Rule, picked: tuple[int, ...]) -> tuple[Picture, ...]:
    from pyscaleboot.cluster.plots.dendrogram import figure_size
    from pyscaleboot.cluster.plots.diagnostics import seplot

    dendrogram = Picture(
        f"The dendrogram, with p-values in percent. Boxes mark the largest clusters with {rule}",
        lambda ax: tree.plot(ax, alpha=rule.alpha, pv=rule.pv, adjust=rule.adjust),
        figure_size(tree),
    )
    errors = Picture("The standard error of each AU p-value", lambda ax: seplot(tree, ax=ax))
    fitted = [edge for edge in picked if tree.sb_k is None and tree.msfit[edge - 1].df]
    return (
        *[dendrogram] * (len(tree.labels) <= _MOST_LEAVES_PICTURED),
        errors,
        *(
            Picture(f"The curve of edge {edge}", tree.msfit[edge - 1].plot, (4.5, 3.4))
            for edge in fitted[:_MOST_CURVES]
        ),
    )


def _methods(tree: PvClust) -> str:
    distance = f"the distance '{tree.method_dist}'" if tree.method_dist else "a distance function"
    if tree.use_cor:
        distance += f" (missing values: {tree.use_cor})"
    observations = "observations"
    if tree.n_observations:
        observations = f"{tree.n_observations:,} observations"
    sentences = [
        f"The {len(tree.labels):,} objects were clustered by {tree.method_hclust} linkage on "
        f"{distance}"
        + (f", after standardising the table's {tree.standardize}." if tree.standardize else "."),
        f"The {observations} were resampled at relative sizes r = 1/σ² from {tree.r.min():.3g} to "
        f"{tree.r.max():.3g}.",
        tree.counts._describe().methods,
    ]
    if tree.sb_k is None:
        sentences.append(curves.METHOD)
    else:
        models = f"The models {', '.join(tree.fit.models)}" if tree.fit else "Scaling-law models"
        chosen = {None: "compared by AIC", "average": "averaged by Akaike weights"}
        chosen["best"] = "the best chosen by AIC"
        sentences.append(
            f"{models} were fitted to the counts, and "
            f"{chosen.get(tree.sb_select, f'{tree.sb_select} was used')}. Approximately unbiased "
            f"(AU) and selective (SI) p-values extrapolate with k = {tree.sb_k} terms."
        )
    return " ".join(sentences)
