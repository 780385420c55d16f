"""The first rounds of `make audit`."""

import pytest

from tests.audit import quietly
from tests.support import AUTONOMOUS


@pytest.mark.slow
@pytest.mark.parametrize("number", range(2 * len(AUTONOMOUS)))
def test_nothing_is_wrong_or_unsure(number):
    finding = quietly(number)
    assert (finding.wrong, finding.unsure) == ([], []), finding.command
