import io

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from hypothesis import given
from hypothesis import strategies as st

import pyscaleboot as sb
from pyscaleboot.cli import main
from pyscaleboot.replicates import Replicates

SA = [0.25, 0.5, 1, 2, 4]
SCALES = "1/4,1/2,1,2,4"
VALUES = np.round(np.random.default_rng(1).normal(3, np.sqrt(SA), (1000, 5)), 5)
LONG = pd.DataFrame({"sa": np.tile(SA, 1000), "value": VALUES.ravel()})
WIDE = pd.DataFrame(VALUES, columns=[f"sa={s}" for s in SA])
BARE = pd.DataFrame(VALUES, columns=SA)


def run(*arguments, text=None):
    return CliRunner().invoke(main, ["conf", *map(str, arguments)], input=text)


def assert_limits(done, values=VALUES.T, **settings):
    assert done.exit_code == 0, done.stderr
    expected = sb.sbconf(values, SA, **settings).to_frame()
    found = pd.read_csv(io.StringIO(done.stdout), index_col="prob")
    pd.testing.assert_frame_equal(found, expected, check_dtype=False)


@pytest.mark.parametrize(
    ("text", "arguments"),
    [
        (LONG.to_csv(index=False), []),
        (LONG.to_csv(), []),
        (LONG.rename(columns=str.upper).to_csv(index=False, sep=";", decimal=","), []),
        (LONG.assign(other=1).to_csv(index=False), ["--statistic", "Value"]),
        (LONG.assign(remarks="checked").to_csv(index=False), []),
        (WIDE.to_csv(index=False), []),
        (WIDE.to_csv(index=False), ["--sa", SCALES]),
        (WIDE.to_csv(index=False, header=False), ["--sa", SCALES]),
        (BARE.to_csv(index=False), ["--header"]),
        (BARE.to_csv(index=False), ["--sa", SCALES]),
    ],
    ids=range(10),
)
def test_layouts(text, arguments):
    assert_limits(run("-", "--format", "csv", *arguments, text=text))


def test_columns_of_unequal_length():
    table = WIDE.copy()
    table.iloc[700:, 1] = np.nan
    values = [table[column].dropna() for column in table]
    assert_limits(run("-", "--format", "csv", text=table.to_csv(index=False)), values)


def test_settings_and_plot(tmp_path):
    flags = "--probs 0.1,0.5 --model average --models poly.2,poly.3 -k 3 --s 0.9 --sp -0.8"
    figure = tmp_path / "z.png"
    arguments = *flags.split(), "--format", "csv", "--yval", "zvalue", "--plot", figure
    done = run("-", *arguments, text=LONG.to_csv(index=False))
    models = ["poly.2", "poly.3"]
    assert_limits(done, probs=[0.1, 0.5], model="average", models=models, k=3, s=0.9, sp=-0.8)
    assert figure.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("name", ["conf.sb", "conf.rds"])
def test_saved_limits_keep_their_settings(tmp_path, name):
    run("-", "--model", "poly.3", "--save", tmp_path / name, text=LONG.to_csv(index=False))
    assert_limits(run(tmp_path / name, "-k", 3, "--format", "csv"), model="poly.3", k=3)


def test_saved_replicates_of_two_statistics(tmp_path):
    path = tmp_path / "replicates.sb"
    sb.save(Replicates([np.c_[-x, x] for x in VALUES.T], SA, ["minus", "plus"]), path)
    assert_limits(run(path, "--statistic", "plus", "--format", "csv"))
    assert "--statistic must name one of 'minus', 'plus'" in run(path).stderr
    sb.save(sb.Counts([1, 2], 10, [1, 2]), path)
    assert "holds a Counts" in run(path).stderr


def test_reasons_go_to_standard_error():
    done = run("-", "--format", "csv", text=LONG.assign(value=1).to_csv(index=False))
    assert done.exit_code == 0
    assert done.stdout.count("constant") == 2
    assert "does not vary" in done.stderr


@pytest.mark.parametrize(
    ("text", "arguments", "message"),
    [
        (BARE.to_csv(index=False), [], "--header"),
        (pd.DataFrame(VALUES).to_csv(index=False), ["--header"], "does not give its scales"),
        (WIDE.to_csv(index=False), ["--sa", "1,2"], "has 5 columns"),
        (WIDE.to_csv(index=False), ["--sa", "1,2,3,4,5"], "differs"),
        (WIDE.to_csv(index=False), ["--statistic", "x"], "needs a column sa"),
        (LONG.to_csv(index=False), ["--sa", SCALES], "leave out --sa"),
        (LONG.assign(other=1).to_csv(index=False), [], "--statistic"),
        (LONG.assign(sa=-1).to_csv(index=False), [], "positive"),
        (LONG.assign(value="x").to_csv(index=False), [], "not text"),
        (LONG.to_csv(index=False), ["--probs", "5,95"], "fractions"),
        ("sa,value\n1,2\n1,NA\n2,3\n", [], "data row 2"),
        ("sa=1,sa=2\n1,2\nNA,2\n2,3\n", [], "data row 2"),
        ("sa,nb,hits\n1,10,3\n2,10,4\n", [], "pyscaleboot fit"),
    ],
    ids=range(13),
)
def test_bad_input(text, arguments, message):
    done = run("-", *arguments, text=text)
    assert done.exit_code == 2
    assert message in done.stderr


@pytest.mark.slow
@given(
    st.sampled_from([LONG[:100].to_csv(index=False), WIDE[:20].to_csv(index=False)]),
    st.integers(0, 900),
    st.integers(0, 1000),
    st.sampled_from(["", ",", "\n", "sa", "-", "e999", "Inf", "0", '"', "e-320", "NA"]),
)
def test_damaged_tables_give_a_result_or_a_message(text, start, length, insert):
    done = run("-", text=text[:start] + insert + text[start + length :])
    assert done.exit_code == 0 or (done.exit_code == 2 and done.stderr.count("Error:") == 1)
