"""What a report says about a test of many genes."""

from functools import partial

from pyscaleboot.display.result import Description, Picture
from pyscaleboot.genes import text
from pyscaleboot.genes.plots import SIZE, plot_genes
from pyscaleboot.genes.result import GeneTests


def describe(tests: GeneTests) -> Description:
    rows, run = tests.rows, tests.run
    aims = [f"every standard error was at most {run.precision:g}"] if run.precision else []
    aims += [f"every verdict at the level {run.settle:g} was settled"] if run.settle else []
    more = f", and with more, up to {run.max_nb:,}, until {' and '.join(aims)}" if aims else ""
    nb = " to ".join(f"{n:,}" for n in sorted({tests.nb.min(), tests.nb.max()}))
    methods = (
        f"Each of {rows['gene'].nunique():,} genes was tested on its own. Its site "
        f"log-likelihoods were resampled by the RELL method at {len(tests.sa)} scales, from σ² = "
        f"{tests.sa.min():.3g} to {tests.sa.max():.3g}, with {nb} replicates at each"
        f"{more}. Approximately unbiased (AU) p-values extrapolate with k = {tests.k} terms from "
        f"{', '.join(tests.models)}{', weighed by AIC' * (len(tests.models) > 1)}. A gene "
        f"rejected a tree if its AU p-value was below {1 - tests.level:.3g}, with no adjustment "
        "for the number of genes. The Kishino-Hasegawa and Shimodaira-Hasegawa tests used further "
        f"replicates at σ² = 1. Every gene was drawn with seed {run.seed} ({run.generator})."
    )
    citations = ["kishino1990", "shimodaira2002", "shimodaira2008", "kishino1989", "shimodaira1999"]
    if "cc" in rows:
        methods += " The column cc is the conditional chi-squared test."
        citations.append("cox2023")
    caption = "How far each gene's log-likelihood favours one tree"
    return Description(
        methods,
        tuple(citations),
        tuple(line[0].upper() + line[1:] + "." for line in text.gene_warnings(tests)),
        (text.summary_table(tests), text.full_table(tests), text.problem_table(tests)),
        (Picture(caption, partial(plot_genes, tests), SIZE),),
    )
