"""`crossvalidate` and `check` on a machine without R. r_compat/test_live.py has the rest."""

from dataclasses import replace

import pytest
from click.testing import CliRunner

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.r.format.node import Node, doubles
from pyscaleboot.r.format.serialize import serialize
from pyscaleboot.r.objects.mapping import to_node

pytestmark = pytest.mark.usefixtures("without_r")
CHECKABLE = [
    "fits",
    "one",
    "summaries",
    "best",
    "old_summary",
    "family_summary",
    "two_step",
    "test",
    "test_summary",
    "tables",
    "limits",
    "tree",
    "corrected",
    "without_si",
]


def check(*arguments):
    return CliRunner().invoke(main, ["check", *map(str, arguments)])


def nudged(node, path, by):
    """`node` with the first number at `path` moved. "@" marks an attribute."""
    if not path:
        values = node.floats().ravel(order="F")
        values[0] += by
        return doubles(values).with_attributes(node.attributes)
    step, *rest = path
    if step.startswith("@"):
        return node.with_attributes({step[1:]: nudged(node.attribute(step[1:]), rest, by)})
    elements = [nudged(part, rest, by) if name == step else part for name, part in node.items()]
    return Node("list", elements, node.attributes)


@pytest.mark.parametrize("name", CHECKABLE)
def test_stored_numbers_agree(workspace, name):
    comparison = sb.crossvalidate(workspace[name])
    assert comparison.passed, comparison
    assert set(comparison.to_frame()["source"]) == {"stored"}
    assert "Only stored numbers were compared, because R was not found" in comparison.notes[-1]


def test_the_table_has_both_sides(workspace, numbers):
    comparison = sb.crossvalidate(workspace["summaries"], live=False)
    row = comparison.to_frame().loc["near"].loc["k.3"]
    assert row["r"] == pytest.approx(numbers["pvalues"][1][0], rel=1e-14)
    assert row["python"] == sb.sbfit(workspace["fits"]).summary().to_frame().loc["near", "k.3"]
    assert (row["difference"], row["tolerance"]) == (row["python"] - row["r"], 1e-5)
    assert comparison.versions["pyscaleboot"] == sb.__version__


@pytest.mark.parametrize(
    ("name", "path", "by", "named"),
    [
        ("fits", "near fi poly.2 par", 1e-3, "poly.2 beta0 of near"),
        ("fits", "far fi poly.1 aic", 0.01, "poly.1 aic of far"),
        ("fits", "far fi poly.1 value", 1, "poly.1 objective of far"),
        ("fits", "inside fi sing.3 var", 1e-4, "sing.3 se.beta0 of inside"),
        ("fits", "near bp", 0.0005, "@bps[1,1]"),
        ("fits", "near raw pv", 0.001, "$near$raw$pv"),
        ("summaries", "near average pv", 1e-4, "k.2 of near"),
        ("summaries", "far spv", 1e-3, "poly.1 sk.2 of far"),
        ("test", "@shtest pv", 0.01, "@shtest$pe[1]"),
        ("tree", "edges au", -1e-6, "au of edge 1"),
        ("corrected", "edges si", -1e-3, "si of edge 1"),
        ("limits", "cv", 0.3, "limit of 0.05"),
    ],
)
def test_one_altered_number_fails_and_is_named(workspace, tmp_path, name, path, by, named):
    (tmp_path / "x.rds").write_bytes(serialize(nudged(to_node(workspace[name]), path.split(), by)))
    done = check(tmp_path / "x.rds")
    assert done.exit_code == 1
    assert named in " ".join(done.stdout.split()).partition("FAILED")[2].partition("Mismatches")[0]


def test_a_number_altered_in_python_is_named(workspace):
    test = workspace["test"]
    comparison = sb.crossvalidate(replace(test, stat=test.stat + [0, 0, 1e-6, 0, 0, 0]))  # noqa: RUF005
    assert not comparison
    assert comparison.mismatches.index.get_level_values("quantity").tolist() == ["@stat[3]"]


@pytest.mark.slow
def test_the_command(objects):
    done = check(objects / "results.RData", "--object", "tree")
    assert done.exit_code == 0
    assert all(word in done.stdout for word in ("tolerance", "stored", "Versions", "Passed"))
    everything = check(objects / "gzip.rds", "--format", "csv").stdout
    assert everything.startswith("name,quantity,source,r,python,difference,tolerance,passed,note")


def test_with_nothing_to_compare_against_it_is_an_error(workspace, tmp_path):
    fit = sb.sbfit(workspace["fits"])
    with pytest.raises(sb.MissingDependencyError, match=r"nothing to compare.*Install it with"):
        sb.crossvalidate(fit)
    with pytest.raises(sb.InputError, match="nothing to compare"):
        sb.crossvalidate(fit, live=False)
    with pytest.raises(sb.MissingDependencyError, match="R was not found"):
        sb.crossvalidate(workspace["fits"], live=True)
    for ours in (fit, sb.sbpvclust(workspace["tree"])):
        sb.write_r(ours, tmp_path / "ours.rds")  # an R file, but not R's numbers
        done = check(tmp_path / "ours.rds")
        assert (done.exit_code, done.stdout) == (2, "")
        assert "nothing to compare" in done.stderr


def test_what_r_cannot_compute(workspace):
    with pytest.raises(sb.InputError, match="nothing to compare with a MultistepFit"):
        sb.crossvalidate(sb.fit_multistep([0.1, 0.2, 0.3], 100, [0.5, 1, 2]))
    with pytest.raises(sb.InputError, match="data goes with"):
        sb.crossvalidate(workspace["fits"], workspace["table"])
    tree = sb.pvclust(workspace["table"], method_dist="hamming", nboot=10, rng=1)
    with pytest.raises(sb.InputError, match="does not have the distance 'hamming'"):
        sb.crossvalidate(tree, workspace["table"])
    with pytest.raises(sb.InputError, match="6 objects with 30 observations"):
        sb.crossvalidate(tree, workspace["table"][1:])


@pytest.mark.shared
def test_scaleboots_own_results_pass(shared_data):
    folder = shared_data / "scaleboot-1.0-1"
    found = {**sb.read_r(folder / "lung73.RData"), **sb.read_r(folder / "mam15.RData")}
    for name in ("lung.pvclust", "lung73.pvclust", "lung73.sb", "mam15.relltest"):
        assert sb.crossvalidate(found[name]).passed, name


@pytest.mark.shared
def test_it_says_which_optimum_is_better(shared_data):
    old = sb.read_r(shared_data / "scaleboot-0.1-2" / "lung73.rda", "lung73.sb")["61"]
    failed = sb.crossvalidate(old).mismatches.loc["61"]
    assert failed.loc["k.2", "note"].startswith("our optimum of poly.3 is better")
