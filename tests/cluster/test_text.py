"""What a tree says to people, and that programs get what they always got."""

import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import pyscaleboot as sb
from pyscaleboot.cluster.curves import fit_edges


def statuses(tree):
    return tree._table().frame["status"].tolist()


def with_first_edge(tree, hits):
    """The tree, had its first edge been found so many times at each scale."""

    counts = sb.Counts([hits, *tree.counts.hits[1:]], tree.counts.nb, tree.counts.sa)
    edges, fits = fit_edges(counts, tree.r)
    return replace(tree, counts=counts, edges=edges, msfit=fits)


def test_the_findings_name_the_picked_clusters_and_their_members(tree):
    picks, opening = sb.pvpick(tree).to_frame(), repr(tree).partition("\n\n")[0]
    assert f"{picks['size'].sum()} of the 8 columns" in opening or picks["size"].sum() == 8
    for edge, members in picks["members"].items():
        (line,) = (line for line in opening.splitlines() if f"Edge {edge} (" in line)
        assert line.endswith(", ".join(members))


@pytest.mark.parametrize(
    ("hits", "for_people", "for_programs"),
    [([300] * 10, "always", "degenerate"), ([297, 299] + [300] * 8, "nearly always", "unreliable")],
)
def test_a_cluster_in_all_or_nearly_all_replicates_is_no_fault(
    tree, hits, for_people, for_programs
):
    tree = with_first_edge(tree, hits)
    assert statuses(tree)[0] == for_people
    assert tree._describe().warnings == ()
    for format in ("text", "markdown", "html", "latex"):
        assert for_programs not in sb.export(tree, format)
    assert tree.to_frame()["status"][1] == for_programs
    assert pd.read_csv(io.StringIO(sb.export(tree, "csv")))["status"][0] == for_programs
    assert json.loads(sb.export(tree, "json"))[0]["status"] == for_programs


def test_a_cluster_that_could_not_be_fitted_for_another_reason_is_still_one(tree):
    tree = with_first_edge(tree, [0] * 4 + [100, 200] + [300] * 4)
    assert statuses(tree)[0] == "unreliable"
    assert "For edge 1, " in tree._describe().warnings[0]


def test_unsettled_edges_are_marked(tree):

    hits = np.round(300 * ndtr(1.645 * np.sqrt(tree.r)))  # no curvature, and AU = 0.95
    tree = with_first_edge(tree, hits)
    marked = [edge for edge, status in enumerate(statuses(tree), 1) if "unsettled" in status]
    assert marked[0] == 1 and marked == list(tree.unsettled())
    assert "unsettled: another seed" in tree._findings()[-2]


def test_every_column_and_status_is_explained(tree):
    for table in (tree._table(), sb.sbpvclust(tree)._table(), *tree._describe().tables[:2]):
        words = {word for status in table.frame["status"] for word in status.split(", ")}
        assert {word.strip() for word, _ in table.legend()} == words | {
            c.heading for c in table.columns()
        }


def test_no_support_says_so():
    noise = pd.DataFrame(np.random.default_rng(2).normal(size=(60, 4)), columns=list("abcd"))
    tree = sb.pvclust(noise, nboot=300, rng=1)
    assert tree.edges["au"].iloc[:-1].max() < 0.95
    assert tree._findings()[0].startswith("No cluster is supported at AU ≥ 0.95")


def test_with_every_replicate_skipped_nothing_is_concluded(tree):

    empty = replace(tree, counts=sb.Counts(0 * tree.counts.hits, tree.counts.nb, tree.counts.sa))
    assert (
        "mean nothing" in empty._findings()[0] and "mean nothing" in empty._describe().warnings[0]
    )


@pytest.mark.shared
@pytest.mark.filterwarnings("ignore:.*fits poorly")
@pytest.mark.parametrize("name", ["lung73.pvclust", "refitted"])
def test_lung_fits_the_terminal_with_a_line_for_each_edge(name, shared_data):
    found = sb.read_r(shared_data / "scaleboot-1.0-1" / "lung73.RData")["lung73.pvclust"]
    lines = repr(sb.sbpvclust(found) if name == "refitted" else found).splitlines()
    assert max(map(len, lines)) <= 100
    assert [line.split()[0] for line in lines if line[:1].isdigit()] == [*map(str, range(1, 73))]
