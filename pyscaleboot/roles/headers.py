"""The one vocabulary of headers: what the name of a row or column suggests that it holds."""

import re
import unicodedata
from collections import Counter
from functools import lru_cache

from pyscaleboot.core.errors import listing, warn


def header_key(name: object) -> str:
    """A header without its letter case, spaces and punctuation: "Sigma^2" gives "sigma2"."""
    text = unicodedata.normalize("NFKC", str(name)).casefold().replace("%", "percent")
    return "".join(filter(str.isalnum, text))


@lru_cache(2**16)
def words_of(name: str) -> tuple[str, ...]:
    """The words of a header, in small letters: "NCBIGeneID.x" gives ncbi, gene, id and x."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name)
    return tuple(re.findall(r"[^\W\d_]+|\d+", unicodedata.normalize("NFKC", spaced).casefold()))


class Headers:
    """One kind of header, so that `"Gene ID" in IDENTIFIER`.

    It is given as patterns with blanks between them. Each is matched against a whole header, its
    words joined by "_".
    """

    def __init__(self, *patterns: "str | Headers") -> None:
        self._pattern: re.Pattern[str] = re.compile("|".join(" ".join(map(str, patterns)).split()))

    def __str__(self) -> str:
        return self._pattern.pattern

    def __contains__(self, name: str) -> bool:
        return bool(self._pattern.fullmatch("_".join(words_of(name))))

    def has_word_of(self, name: str) -> bool:
        return any(map(self._pattern.fullmatch, words_of(name)))


# What a row may stand for. The second kind may also be a row's own name, or be measured.
_UNITS = (
    "gene|sample|subject|probe|probe_?set|otu|asv|taxon|feature|site|row|case|tree|item|edge"
    "|cluster|obs|replicate"
)
_THINGS = (
    f"{_UNITS}|tax|patient|participant|individual|animal|transcript|protein|locus|record|plot"
    "|specimen|cell|compound|seq|serial"
)
ROW_NAMES = Headers(r"unnamed_0 row_?(names?|id) names? hypothesis label id")
CORNER = Headers(  # numbers beside one of these are a header
    ROW_NAMES, rf"({_UNITS}|entrez)(_?(id|name))? id_?ref sites index no position pos"
)
IDENTIFIER = Headers(
    rf"ids? .+_ids? ids?_\D.* ({_THINGS})_?(ids?|no|nr|num|number|code|index) subject .*entrez.*",
    r".*accession row_?names? unnamed_0 identifier uid pmid hypothesis",
)
MAYBE_IDENTIFIER = Headers(
    IDENTIFIER, _THINGS, r"names? label sites index (.+_)?(no|nr) position pos species gi barcode"
)
SITE = Headers(  # of an alignment
    r"((aln|alignment)_?)?(site|siti?o|stelle|pos|position|posici[oó]n|col|column|char|character)"
    r"(_?(n[or]|num|number|id|index))?"
)
TIME = Headers(r"year date day week month (time|hour|minute|day)s?(_.*)? time_?point")
GROUP = Headers(
    r"(group|batch|partition|part|rep|replicate|block|class|sex|treatment|condition|lane|plate"
    r"|label|type|cluster|cohort|run|category|genotype|strain|diet"
    r"|gruppe|groupe|grupp?o|behandlung|traitement|trata?mi?ento)(_?(no|nr|code))?"
)
REMARK = Headers(r".*(note|remark|comment|descr|annot|taxonomy|lineage|function|product).*")

CHROMOSOME = Headers(r"(chr|chrom|chromosome)(_name)? seq_?names? strand contig scaffold")
START_OR_END = Headers(r"(.+_|tx|chrom)?(start|begin|end|stop)(_position|_pos|_bp)?")
POSITION = Headers(START_OR_END, r"pos position bp cm tss coordinate map_?info")
PLACE = Headers(CHROMOSOME, START_OR_END)
LENGTH = Headers("length len länge laenge longueur longitud lunghezza comprimento")
ANNOTATION = Headers(  # of a gene or a compound, or from an earlier analysis
    r"(gene|transcript|exon|exonic|feature|cds|tx|eff|effective|union)_?(length|len|size)(_.+)?",
    r"(length|len|size|width)_(k?bp?|nt|aa) gc_(content|percent|pct) (percent|pct)_gc m_?z",
    r"retention_time (adj_)?[pq]_?val(ue)? p_?adj fdr log_(2_)?(fc|fold_change) lfc_se base_mean",
    r"ave_expr",
)
MAYBE_ANNOTATION = Headers(LENGTH, "width gc rt mw")
TELLING = Headers(MAYBE_IDENTIFIER, TIME, GROUP, CHROMOSOME, POSITION, ANNOTATION, MAYBE_ANNOTATION)
MEASURE = Headers(
    "population pop area mass weight income count counts reads abundance biomass volume number n",
    "elevation altitude height depth length distance price cells density gdp age year size",
)

SUM = Headers(r"((row|grand)_?)?(totals?|totale|sums?|summe|somme|suma|gesamt|合计|合計|итого)")
_OF_ALL = r"(row|col|column|grand|sub|base)?"
STATISTICS = {
    "sum": Headers(SUM, rf"{_OF_ALL}(totals?|tot|sums?|soma) overall all"),
    "mean": Headers(
        SUM, rf"{_OF_ALL}(means?|average|avg|ave) mittelwert moyenne media 平均 overall all"
    ),
    "median": Headers(rf"{_OF_ALL}medians?"),
    "standard deviation": Headers(rf"{_OF_ALL}(sds?|std|stdev)"),
    "variance": Headers(rf"{_OF_ALL}(vars?|variance)"),
    "minimum": Headers(rf"{_OF_ALL}(mins?|minimum)"),
    "maximum": Headers(rf"{_OF_ALL}(maxs?|maximum)"),
}
SUMMARY = Headers(*STATISTICS.values())
SHARE = Headers(r"(per|pct|prop|share|frac|freq|rel).*")

# In a sample sheet:
NEW_NAMES = Headers(r"new_?(names?|labels?) display_?name rename")
MAYBE_NEW_NAMES = Headers(r"labels? names? sample_?name alias title")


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
