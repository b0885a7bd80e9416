"""What the comparisons of fits with R's recorded ones share."""

import json
from pathlib import Path

import numpy as np

from pyscaleboot.fitting.likelihood import Objective
from pyscaleboot.fitting.proportions import counts_from_proportions
from pyscaleboot.models.observations import Observations


def recorded(topic):
    return json.loads((Path(__file__).parent / "answers" / f"{topic}.json").read_text())


def objective_at(fit, position, beta):
    """Our objective for the only hypothesis of `fit`, at someone else's coefficients."""
    objective = Objective(fit.fits[position].model, Observations.of(fit.counts), penalty=True)
    with np.errstate(all="ignore"):
        return objective(np.array([beta], dtype=float), np.array([0]))[0][0]


def counts_of(case, answers):
    """The counts of one case of families.json."""
    nb, second = answers["nb"], case["second"]
    bpm = None if second is None else np.array(second) / nb
    return counts_from_proportions(np.array(case["hits"]) / nb, nb, answers["sa"], bpm, case["sam"])
