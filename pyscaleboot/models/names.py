"""Model names: which exist, the model that each stands for, and the value of its curve."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable
from functools import lru_cache, partial
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from pyscaleboot.core.arguments import Floats, finite_array, number, unexpected, whole_number
from pyscaleboot.core.errors import InputError
from pyscaleboot.counts import checked_scales
from pyscaleboot.models.family import Family
from pyscaleboot.models.poly import Poly
from pyscaleboot.models.sing import Sing
from pyscaleboot.models.sphere import Sphe
from pyscaleboot.models.three_regions import ThreeRegions
from pyscaleboot.models.two_step import TwoStep

DEFAULT_MODELS = ("poly.1", "poly.2", "poly.3", "sing.3")
_ANY_SIZE = 1000

# Family: its constructor and its sizes, in the order in which R lists them.
FAMILIES: dict[str, tuple[Callable[[int], Family], range]] = {
    "poly": (Poly, range(1, _ANY_SIZE)),
    "sing": (Sing, range(3, _ANY_SIZE)),
    "pom": (partial(TwoStep, "pom"), range(3, _ANY_SIZE)),
    "sim": (partial(TwoStep, "sim"), range(4, _ANY_SIZE)),
    "sphe": (lambda size: Sphe(), range(3, 4)),
    **{
        f"{base}{kind}{gaps}": (
            partial(ThreeRegions, f"{base}{kind}{gaps}"),
            range(least, _ANY_SIZE),
        )
        for kinds in ("ab", "cd")
        for base, smallest in (("po", (2, 4)), ("si", (4, 5)))
        for kind in kinds
        for gaps, least in enumerate(smallest, 1)
    },
}

ModelsLike = str | int | Family | Iterable[str | int | Family] | None


def is_builtin(name: str) -> bool:
    return name.partition(".")[0] in FAMILIES


@lru_cache(maxsize=256)
def model_named(name: str) -> Family:
    match = re.fullmatch(r"(\w+)\.([1-9][0-9]{0,8})", name)
    if not match or match[1] not in FAMILIES:
        raise InputError(
            f"unknown model {name!r}: a name is a family and its number of parameters, as in "
            f"'poly.2'. The families are {', '.join(FAMILIES)}"
        )
    build, sizes = FAMILIES[match[1]]
    if int(match[2]) not in sizes:
        allowed = f"{sizes[0]} to {sizes[-1]}" if len(sizes) > 1 else f"exactly {sizes[0]}"
        raise InputError(f"there is no model {name!r}: {match[1]} has {allowed} parameters")
    return build(int(match[2]))


def resolve_models(models: ModelsLike) -> list[Family]:
    """Models from names, from users' own, or from sizes as in `sbmodelnames`."""
    if models is None:
        models = DEFAULT_MODELS
    items = (
        list(models) if isinstance(models, Iterable) and not isinstance(models, str) else [models]
    )
    if items and all(isinstance(item, Integral) for item in items):
        items = list(sbmodelnames(np.array(items)))
    found = [model_named(item) if isinstance(item, str) else item for item in items]
    families = [item for item in found if isinstance(item, Family)]
    if not families or len(families) < len(found):
        raise unexpected("models", "model names, Model objects or numbers of parameters", models)
    if len({family.name for family in families}) < len(families):
        raise unexpected("models", "distinct", [family.name for family in families])
    return families


def sbmodelnames(
    m: int | Iterable[int] = (1, 2, 3),
    one_sided: bool = True,
    two_sided: bool = False,
    rev_sided: bool = False,
    **sizes: int | Iterable[int],
) -> list[str]:
    """List the names of the models that have a given number of parameters.

    Parameters
    ----------
    m : int or list of int
        The numbers of parameters.
    one_sided : bool
        Include the families poly and sing, for a region with one boundary.
    two_sided : bool
        Include poa, poc, sia and sic, for a region between two boundaries.
    rev_sided : bool
        Include pob, pod, sib and sid, for the outside of such a region.
    **sizes : int or list of int
        The numbers of parameters for one family, as in `sphe=3` or `poly=[2, 4]`.

    Returns
    -------
    list of str
        Names for the `models` of `sbfit`.

    Notes
    -----
    "sphe.3" is a ball, or its outside if the radius a is negative. `summary.to_frame("sphe.3")`
    adds `chisq`, the exact p-value for the fitted ball. As in R, a normal approximation replaces
    the χ² distribution where z lies 5 or more from 0, or the noncentrality reaches 10⁵. R gives
    that approximation the wrong sign outside a ball, and we give it the right one.

    A three-region model has two surfaces. Its name, such as "sic2.5", has these parts:

    - "po" or "si" says that the surfaces are poly or sing.
    - With "a" or "c" the region lies between them. They bend the same way in "a", and opposite
      ways in "c". "b" and "d" are the complements of "a" and "c".
    - With "1" the coefficients end with the gap d0, and with "2" with d0 and its slope d1.

    The smallest are "po?1.2", "po?2.4", "si?1.4" and "si?2.5". With z1 and z2 the extrapolated
    values of the two surfaces, the p-value is Φ(−z1) + (2λ − 1)·Φ(−z2), reflected at 1. In
    `Fit.summary`, `type="frequentist"` is λ = 1, `"bayesian"` is λ = 0, and a number between mixes
    them. The surfaces can trade places, and the one nearer the observation is reported first.

    References
    ----------
    Shimodaira (2008, 2010).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> sb.sbmodelnames([2, 3])
    ['poly.2', 'poly.3', 'sing.3']
    """
    groups = {"poly sing": one_sided, "poa poc sia sic": two_sided, "pob pod sib sid": rev_sided}
    wanted = {name: m for names, chosen in groups.items() if chosen for name in names.split()}
    known = dict.fromkeys(family.rstrip("12") for family in FAMILIES)
    for name in sizes.keys() - known:
        raise unexpected("a family", "one of " + ", ".join(known), name)
    wanted |= sizes
    return [
        f"{family}.{size}"
        for family, (_, allowed) in FAMILIES.items()
        for given in _listed(wanted.get(family.rstrip("12"), ()))
        if (size := whole_number("a number of parameters", given, least=0)) in allowed
    ]


def _listed(sizes: int | Iterable[int]) -> list[int]:
    return list(sizes) if isinstance(sizes, Iterable) else [sizes]


def sbpsi(
    model: str | Family,
    beta: ArrayLike,
    s: ArrayLike = 1,
    k: int = 1,
    sp: float = -1,
    *,
    type: str | float = "frequentist",
) -> float | Floats:
    """Evaluate a model's curve ψ, or its extrapolation, for given coefficients.

    Parameters
    ----------
    model : str or Model
        A family such as "poly", a full name such as "poly.2", or a `Model`.
    beta : list of float
        The coefficients.
    s : float or list of float
        The scale σ².
    k : int
        1 gives ψ(s). A larger k gives the k-term Taylor polynomial of ψ about `s`, at `sp`.
    sp : float
        The scale to extrapolate to.
    type : str or float
        For three-region models: "frequentist", "bayesian", or a mixture from 1 to 0.

    Returns
    -------
    float or ndarray
        For every model, the corrected p-value is Φ of minus this.

    References
    ----------
    Shimodaira (2008).

    Examples
    --------
    >>> import pyscaleboot as sb
    >>> sb.sbpsi("poly", [2, 0.5])
    2.5
    >>> sb.sbpsi("poly", [2, 0.5], k=2)
    1.5
    """
    coefficients = np.atleast_1d(finite_array("beta", beta))
    if not isinstance(model, Family):
        model = model_named(f"{model}.{coefficients.size}" if model in FAMILIES else str(model))
    if coefficients.shape != (model.size,):
        raise unexpected("beta", f"the {model.size} coefficients of {model.name}", beta)
    terms, at = np.array([whole_number("k", k)]), np.array([number("sp", sp)])
    values = [
        model.extrapolate(coefficients[None], terms, scale, at, lambda_of(type))[0, 0]
        for scale in checked_scales(s)
    ]
    return np.array(values) if np.ndim(s) else float(values[0])


def lambda_of(type: str | float) -> float:
    """R's λ: 1 for frequentist p-values, 0 for Bayesian ones, or a mixture."""
    value = {"frequentist": 1, "bayesian": 0}.get(type.lower()) if isinstance(type, str) else type
    if value is None or not 0 <= number("type", value) <= 1:
        raise unexpected("type", "'frequentist', 'bayesian' or a number from 0 to 1", type)
    return float(value)
