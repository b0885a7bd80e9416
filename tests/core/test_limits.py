import pytest

from pyscaleboot import InputError
from pyscaleboot.core.limits import require_at_most, require_memory


def test_a_claimed_size():
    require_at_most("the number of trees", 10, 10)
    with pytest.raises(InputError, match="trees is 1,000,000,000, and the limit is 10"):
        require_at_most("the number of trees", 10**9, 10)
    with pytest.raises(InputError, match="astronomical"):
        require_at_most("the number of trees", 10**5000, 10)


def test_memory(monkeypatch):
    require_memory("a little", 1000)
    with pytest.raises(InputError, match=r"a lot needs about 1,024 TB.*Try less"):
        require_memory("a lot", 2**50, "Try less")
    monkeypatch.setenv("PYSCALEBOOT_MEMORY_GB", "2")
    with pytest.raises(InputError, match=r"3 GB.*limit here is 2 GB"):
        require_memory("some", 3 * 2**30)
    monkeypatch.setenv("PYSCALEBOOT_MEMORY_GB", "plenty")
    with pytest.raises(InputError, match="PYSCALEBOOT_MEMORY_GB must be"):
        require_memory("some", 1)
