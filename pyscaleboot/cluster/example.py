"""A real table for the demonstration, from the data sets that ship with statsmodels."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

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
