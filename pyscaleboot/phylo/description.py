"""What a report says about a tree test."""

from pyscaleboot.display.result import Description
from pyscaleboot.phylo.plots import pictures
from pyscaleboot.phylo.result import RellTest
from pyscaleboot.phylo.site_checks import SIGN_WARNING
from pyscaleboot.phylo.text import TreeResult, cc_notes, full_table, parts, tables_of_r, tie_notes


def describe(result: TreeResult) -> Description:
    test = parts(result)[0]
    fitted = test.summary(k=test.k)._describe()
    tests, citations = "Shimodaira-Hasegawa test", ["kishino1990", "shimodaira1999"]
    if test.further:
        tests = (
            "Kishino-Hasegawa and Shimodaira-Hasegawa tests, their weighted forms and the "
            "expected likelihood weights"
        )
        citations += ["kishino1989", "strimmer2002"]
    methods = (
        f"{_data(test)} were resampled by the RELL method. {fitted.methods} "
        f"The {tests} used a further {test.nb_sh:,} replicates at σ² = 1."
    )
    if "cc" in (test.further or ()):
        methods += " The refined conditional chi-squared test (cc) needs no resampling."
        citations.append("cox2023")
    if isinstance(result, RellTest):
        tables = (full_table(result), *fitted.tables)
    else:
        methods += " An edge was tested as the set of the trees that have it."
        tables = (*tables_of_r(result), full_table(result))
    return Description(
        methods,
        (*citations, *fitted.citations, "shimodaira2019"),
        tuple(dict.fromkeys(warning for part in parts(result) for warning in _warnings(part))),
        tables,
        pictures(result),
    )


def _data(test: RellTest) -> str:
    if not test.partition_sizes or not test.tree_names:
        return "Site log-likelihoods"
    n_sites, n_parts = sum(test.partition_sizes), len(test.partition_sizes)
    data = f"The log-likelihoods of {len(test.tree_names):,} trees at {n_sites:,} sites"
    return data + f", in {n_parts:,} partitions that were kept apart," * (n_parts > 1)


def _warnings(test: RellTest) -> list[str]:
    cautions = list(test.cautions)
    if test.further and (test.further["logL"] > 0).all():  # older saved results have no cautions
        cautions.append(SIGN_WARNING)
    return [
        *(f"{caution[0].upper()}{caution[1:]}." for caution in cautions),
        *tie_notes(test),
        *cc_notes(test),
        *test.counts._describe().warnings,
        *test._fit_cautions("unreliable", "unconverged", "poor"),
    ]
