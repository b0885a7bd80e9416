"""The demonstration: a real table that ships with statsmodels, and what is said of it."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from pyscaleboot.cluster.picks import pvpick
from pyscaleboot.cluster.result import PvClust
from pyscaleboot.display.layout import wrapped
from pyscaleboot.display.result import View
from pyscaleboot.display.table import Table, findings_text
from pyscaleboot.fitting.summary import Summary

_STORY = """\
1. Can this tree of mammals be ruled out?

Shimodaira (2006) compared trees of six mammals, from an alignment of 3,414 sites. One candidate, \
tree 7, does not fit the alignment best. Is it wrong, or was it unlucky in the sites that were read?

The ordinary bootstrap draws the sites again at random, many times over. Tree 7 came first in only \
{raw:.1%} of those replicates, so the usual 5% rule would reject it. But that number is biased. \
Drawing shorter and longer alignments as well measures the bias, and removing it gives the \
approximately unbiased (AU) p-value:

    ordinary bootstrap (BP)   {raw:.3f}   tree 7 would be rejected
    corrected (AU)            {au:.3f}   tree 7 cannot be ruled out

2. Which clusters are real?

A dendrogram always shows clusters, even in noise. The same method tells which of them would come \
back with new data. Your table might hold genes and samples. This one holds {survey}, and the \
answers are clustered.

{clusters}

Data: {credit}.

3. Now with your own data

    pyscaleboot cluster table.csv --report clusters.html
    pyscaleboot trees run.sitelh --report trees.html

The first answer comes from curves fitted to the counts named tree-7, of which {model} fits best. \
To see them, run `pyscaleboot demo --report demo.html` and open that page."""

_QUESTIONS = {
    "popul": "town size",
    "TVnews": "days of TV news",
    "selfLR": "own conservatism",
    "ClinLR": "Clinton seen as conservative",
    "DoleLR": "Dole seen as conservative",
    "PID": "Republican identity",
    "age": "age",
    "educ": "education",
    "income": "income",
    "vote": "vote for Dole",
}


@dataclass(frozen=True)
class Example:
    data: pd.DataFrame
    title: str
    credit: str
    settings: dict[str, Any]  # for pvclust(data, **settings)

    def story(self, tree_seven: Summary, survey: PvClust) -> str:
        """Both results in words, for someone who has not met the method."""
        row = tree_seven.to_frame().iloc[0]
        story = _STORY.format(
            raw=row["raw"],
            au=row["k.3"],
            model=row["model"],
            survey=self.title,
            credit=self.credit,
            clusters=findings_text(View(survey).findings),
        )
        return "\n".join(line for paragraph in story.splitlines() for line in wrapped(paragraph))

    def tables(self, tree_seven: Summary, survey: PvClust) -> list[Table]:
        """Both results, for the formats that hold tables."""
        models, clusters = View(tree_seven.fit).table, View(pvpick(survey)).table
        return [
            replace(models, title="Tree 7 of Shimodaira (2006): models and their AIC"),
            View(tree_seven).table,
            replace(clusters, notes=(*clusters.notes, f"{self.title}.", f"Data: {self.credit}.")),
        ]


def example_table() -> Example:
    """Survey answers: the respondents are a sample, so resampling them is sound."""
    from statsmodels.datasets import anes96

    data = anes96.load_pandas().data[list(_QUESTIONS)].rename(columns=_QUESTIONS)
    return Example(
        data,
        f"{data.shape[1]} answers of {len(data)} voters in the 1996 US presidential election",
        "American National Election Studies 1996 (public domain), as shipped with statsmodels",
        # The direction of a survey scale is arbitrary, so the sign of a correlation is too.
        {"method_dist": "abscor"},
    )
