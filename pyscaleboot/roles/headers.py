"""What the name of a row or column suggests that it holds."""

import re
from collections import Counter
from functools import lru_cache

from pyscaleboot.core.errors import listing, warn


def _pattern(words: str) -> re.Pattern[str]:
    return re.compile("|".join(words.split()))


# Each pattern is matched against a whole header, its words joined by "_".
_THINGS = (
    "gene|probe|probe_?set|feature|otu|asv|taxon|tax|sample|subject|patient|row|site|transcript"
    "|protein|locus|record|case|plot|specimen|item|tree|edge|cluster|obs|replicate|cell|compound"
)
IDENTIFIER = _pattern(
    rf".+_ids? ids?_\D.* ({_THINGS})_?(ids?|no|nr|num|number|code|index) .*entrez.* .*accession"
    r" row_?names? unnamed_0 identifier uid pmid hypothesis"
)
MAYBE_IDENTIFIER = _pattern(
    rf"{_THINGS} ids? names? label sites index (.+_)?(no|nr) position pos species gi barcode"
)
TIME = _pattern(r"year date day week month (time|hour|minute|day)s?(_.*)? time_?point")
GROUP = _pattern(
    rf"({_THINGS}|group|batch|partition|part|rep|block|class|sex|treatment|condition|lane|plate"
    r"|label|species|type|id|name|cohort|run|category|cat|genotype|strain|diet"
    r"|gruppe|groupe|grupp?o|behandlung|traitement|trata?mi?ento)(_?(no|nr|code))?"
)
CHROMOSOME = _pattern(r"(chr|chrom|chromosome)(_name)? seqnames? strand contig scaffold")
START = _pattern(r"(.+_|tx|chrom)?(start|begin)(_position|_pos|_bp)?")
END = _pattern(r"(.+_|tx|chrom)?(end|stop)(_position|_pos|_bp)?")
POSITION = _pattern(r"pos position bp cm tss coordinate map_?info")
PROPERTY = _pattern(
    "length len width size gc m_?z rt retention_time mw länge laenge longueur longitud lunghezza"
    " comprimento"
)
ANNOTATION = _pattern(
    r"(gene|transcript|exon|exonic|feature|cds|tx|eff|effective|union)_?(length|len|size)(_.+)?"
    r" (length|len|size|width)_(k?bp?|nt|aa) gc_(content|percent|pct) (percent|pct)_gc"
    r" (adj_)?[pq]_?val(ue)? p_?adj fdr log_(2_)?(fc|fold_change) lfc_se base_mean ave_expr"
)
_KINDS = (IDENTIFIER, MAYBE_IDENTIFIER, TIME, GROUP, CHROMOSOME, START, END, POSITION, PROPERTY)
SUSPECT = re.compile("|".join(kind.pattern for kind in (*_KINDS, ANNOTATION)))
MEASURE = _pattern(
    "population pop area mass weight income count counts reads abundance biomass volume number n"
    " elevation altitude height depth length distance price cells density gdp age year"
)
_SUMMARY_WORD = re.compile(
    r"(row|col|column|grand|sub|base)?(totals?|totale|tot|sums?|summe|somme|suma|soma|gesamt|means?"
    r"|average|avg|ave|mittelwert|moyenne|media|median|sd|std|stdev|var|variance|min|max|minimum"
    r"|maximum|overall|all|合计|合計|平均|итого)"
)
_SUM_WORD = re.compile(
    r"(row|grand)?(totals?|totale|sums?|summe|somme|suma|gesamt|合计|合計|итого)"
)


def words_of(name: str) -> list[str]:
    """The words of a header, in small letters: "NCBIGeneID.x" gives ncbi, gene, id and x."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return re.findall(r"[^\W\d_]+|\d+", spaced.casefold())


def names_a_summary(name: str) -> bool:
    return any(map(_SUMMARY_WORD.fullmatch, words_of(name)))


def names_a_sum(name: str) -> bool:
    return bool(_SUM_WORD.fullmatch("".join(words_of(name))))


def names_a_share(name: str) -> bool:
    return bool(re.search("%|per ?cent|pct|prop|share|frac|freq|rel", name.casefold()))


@lru_cache(2**16)
def key_of(name: str) -> str:
    return "_".join(words_of(name))


def names_an_identifier(name: str) -> bool:
    return any(p.fullmatch(key_of(name)) for p in (IDENTIFIER, MAYBE_IDENTIFIER))


def names_a_chromosome(name: str) -> bool:
    return bool(CHROMOSOME.fullmatch(key_of(name)))


def names_a_place(name: str) -> bool:
    """Whether a header is one of those that place a gene on its chromosome."""
    return any(p.fullmatch(key_of(name)) for p in (CHROMOSOME, START, END))


def made_distinct(names: list[str], what: str | None = None) -> list[str]:
    """Repeats become "ctl.1", "ctl.2", as in R's `read.csv`. Given `what`, a warning says so."""
    taken, repeats, distinct = set(names), Counter[str](), []
    for name in names:
        new = name
        while repeats[name] and (new := f"{name}.{repeats[name]}") in taken:
            repeats[name] += 1
        repeats[name] += 1
        taken.add(new)
        distinct.append(new)
    if what and (changed := [new for old, new in zip(names, distinct, strict=True) if old != new]):
        warn(f"some {what} share a name, so the later ones are now {listing(changed)}")
    return distinct
