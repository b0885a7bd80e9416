"""Results are found wherever a script put them. r_compat/generators/scripts.R wrote the files."""

import copy
import io
import warnings

import pandas as pd
import pytest
from click.testing import CliRunner
from numpy.testing import assert_array_equal

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.r.contents import TABLE
from pyscaleboot.r.files import find_r_object, read_r_results
from pyscaleboot.r.format.node import record, sequence, strings
from pyscaleboot.r.format.serialize import serialize
from pyscaleboot.r.objects.mapping import to_node

LINKAGES = {
    "fits[[1]]": "average",
    "fits[[2]]": "complete",
    "classed$fit": "complete",
    "mixed[[2]]": "complete",
    "mixed[[3]]": "average",
    "`odd name`$`0.5`": "complete",
    "nested$fit[[1]]": "average",
    "nested$fit[[2]]": "complete",
}


@pytest.fixture(autouse=True)
def no_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("error", sb.PyscalebootWarning)
        yield


@pytest.fixture(params=["study.rds", "study.RData"])
def study(scripts, request):
    found = sb.read_r(scripts / request.param)
    return found["study"] if request.param.endswith(".RData") else found


def test_lists_of_every_kind_are_read(study, runs):
    assert_array_equal(study["fits"][0].counts.hits, runs["serial"].counts.hits)
    for tree in (
        study["fits"][1],
        study[1][-1],
        study["classed"]["fit"],
        study["classed"][0],
        study["mixed"][1],
        study["odd name"]["0.5"],
        study["nested"]["fit"][1],
        copy.deepcopy(study)["mixed"][1],
    ):
        assert tree.method_hclust == "complete"
    assert study["mixed"]["same"].method_hclust == "average"  # the first, as in R


def test_what_has_no_counterpart_is_listed(study):
    left = {"formula": "formula", "hclust": "hclust", "chain": "dendrogram", "day": "Date"}
    assert left.items() < study.skipped.items()
    assert "limit is 100,000,000" in study.skipped["long"]
    assert study["classed"].skipped == {"model": "lm"}
    assert (study["mixed"].skipped, study["mixed"][0]) == ({0: "function"}, None)
    assert "left alone: dendrogram" in repr(study)
    assert "left alone: function" in repr(study["mixed"])
    with pytest.raises(KeyError, match=r"'hclust' was left alone"):
        study[2]


@pytest.mark.slow
def test_every_listed_path_leads_to_its_result(scripts):
    for file, start in (("study.rds", ""), ("study.RData", "study$")):
        results = read_r_results(scripts / file)
        assert {path: tree.method_hclust for path, tree in results.items()} == {
            start + path: linkage for path, linkage in LINKAGES.items()
        }
        with pytest.raises(sb.InputError, match="Choose one, as in --object") as refusal:
            find_r_object(scripts / file)
        for path, tree in results.items():
            assert f"{path} (pvclust)" in str(refusal.value)
            assert find_r_object(scripts / file, path)[0].method_hclust == tree.method_hclust


@pytest.mark.slow
@pytest.mark.parametrize("file", ["study.rds", "study.RData"])
@pytest.mark.parametrize(
    "path",
    [
        "study$fits[[2]]",
        'study[["fits"]][[2L]]',
        "study[['odd name']]$'0.5'",
        " study $ fits [2] ",
        "study[[2]][[2]]",
        "study$classed",  # which holds one result
    ],
)
def test_rs_ways_to_write_a_path(scripts, file, path):
    assert find_r_object(scripts / file, path)[0].method_hclust == "complete"


def test_a_path_into_an_rds_file_may_begin_with_any_name(scripts):
    assert sb.read_r(scripts / "study.rds", "$fits[[2]]").method_hclust == "complete"
    with pytest.warns(sb.PyscalebootWarning, match="'res', so that was taken for the whole file"):
        assert sb.read_r(scripts / "study.rds", "res$fits[[2]]").method_hclust == "complete"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("study$fit", r"study has no element 'fit' \(its names are 'formula', 'fits'"),
        ("study$fits[[0]]", r"study\$fits has 2 elements, which R counts from 1"),
        ("study$fits$a", "it has no names"),
        ("study$day$a", r"study\$day is an R Date, not a list"),
        ("study$fits[[", "neither a name nor a path"),
        ("stud", "no object has that name"),
        ("study", "Choose one"),
        ("study$chain", "that is an R dendrogram"),
    ],
)
def test_a_wrong_path_is_explained_and_the_right_ones_are_listed(scripts, path, cause):
    with pytest.raises(sb.InputError, match=cause) as refusal:
        find_r_object(scripts / "study.RData", path)
    assert "study$fits[[2]] (pvclust)" in str(refusal.value)


def test_a_command_gets_the_kind_that_it_wants(scripts, workspace, tmp_path):
    assert find_r_object(scripts / "study.RData", wanted=[TABLE])[1] == "x"
    sb.write_r({"a": (workspace["fits"], workspace["tree"])}, tmp_path / "x.rds")
    assert find_r_object(tmp_path / "x.rds", wanted=["pvclust"])[1] == "a[[2]]"


def test_a_result_with_a_name_of_its_own_is_the_default(workspace, tmp_path):
    sb.write_r({"all": (workspace["tree"],) * 2, "a$b": workspace["tree"]}, tmp_path / "x.RData")
    for name in (None, "a$b", "`a$b`"):
        assert find_r_object(tmp_path / "x.RData", name)[1] == "`a$b`"


def test_a_broken_result_in_a_list_is_named(workspace, tmp_path):
    broken = record({"hclust": strings("?")}, "pvclust")
    (tmp_path / "x").write_bytes(serialize(sequence([broken, to_node(workspace["tree"])])))
    with pytest.warns(sb.PyscalebootWarning, match=r"\[\[1\]\] could not be read"):
        assert sb.read_r(tmp_path / "x")[1].labels == workspace["tree"].labels


def test_a_complex_number_in_hexadecimal_spoils_nothing(scripts, runs):
    found = sb.read_r(scripts / "complex.RData")
    assert found["z"][0] == 0.1 - 2j
    assert found["serial"].edges.equals(runs["serial"].edges)


@pytest.mark.shared
@pytest.mark.parametrize(
    ("file", "path"),
    [
        ("list_hclust.rds", "tree"),
        ("list_named.RData", "res$pvclust"),
        ("list_unnamed.RData", "runs[[1]]"),
        ("factor_labels.rds", None),
    ],
)
@pytest.mark.unpublished
def test_the_command_shows_what_scripts_kept(shared_data, file, path):
    folder = shared_data.parent / "cases" / "r"

    def numbers(*arguments):
        done = CliRunner().invoke(main, ["cluster", *map(str, arguments), "--format", "csv"])
        assert done.exit_code == 0, done.stderr
        return pd.read_csv(io.StringIO(done.stdout)).drop(columns="members")

    chosen = ["--object", path] if path else []
    assert numbers(folder / file, *chosen).equals(numbers(folder / "serial.rds"))
