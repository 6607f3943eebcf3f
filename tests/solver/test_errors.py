import pytest

from loram import InputError
from loram.errors import cleaning_up, described


def fail():
    raise OSError("no delete")


@pytest.mark.parametrize("kind", [InputError, KeyboardInterrupt, KeyError])
def test_the_first_error_is_reported_with_the_clean_ups_added(kind):
    with pytest.raises(kind) as caught, cleaning_up(fail):
        raise kind("no create")
    first, second = described(caught.value).split("; ")
    assert "no create" in first and second == "cleaning up failed too: OSError: no delete"


def test_a_clean_up_that_fails_alone_is_the_error():
    with pytest.raises(OSError, match="no delete"), cleaning_up(fail):
        pass
