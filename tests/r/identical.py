"""Whether two of R's objects, or two of our results, are the same."""

import dataclasses

import numpy as np
import pandas as pd
from numpy.testing import assert_allclose


def assert_identical(ours, theirs, place=""):
    """As R's `identical`, but for the storage of automatic row names."""
    assert (ours.kind, len(ours)) == (theirs.kind, len(theirs)), place
    if ours.kind == "list":
        for name, *pair in zip(ours.names or range(len(ours)), ours.value, theirs.value):  # noqa: B905
            assert_identical(*pair, f"{place}${name}")
    elif ours and ours.kind != "language":
        bits = [getattr(node.value, "tobytes", node.value.copy)() for node in (ours, theirs)]
        assert bits[0] == bits[1], place
    assert ours.attributes.keys() == theirs.attributes.keys(), place
    for name, attribute in ours.attributes.items():
        if name != "row.names" or attribute.kind == "character":
            assert_identical(attribute, theirs.attributes[name], f"{place}@{name}")


def assert_equal(new, old, place=""):
    if dataclasses.is_dataclass(old):
        assert type(new) is type(old), place
        names = {field.name for field in dataclasses.fields(old)} - {"r_extras", "table_labels"}
        new, old = ({name: getattr(x, name) for name in names} for x in (new, old))
    if isinstance(old, dict):
        assert new.keys() == old.keys(), place
        for key in old:
            assert_equal(new[key], old[key], f"{place}.{key}")
    elif isinstance(old, tuple):
        assert isinstance(new, tuple), place
        for pair in zip(new, old, strict=True):
            assert_equal(*pair, place)
    elif isinstance(old, pd.DataFrame):
        pd.testing.assert_frame_equal(new, old, check_index_type=False, obj=place)
    elif isinstance(old, np.ndarray | float) and np.asarray(old).dtype.kind in "fiu":
        assert np.shape(new) == np.shape(old), place
        assert_allclose(new, old, rtol=1e-14, err_msg=place)
    else:
        assert np.array_equal(new, old), place
