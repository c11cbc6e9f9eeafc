import pytest

from tests.support.postgres import find_binaries


@pytest.fixture
def postgres_binaries():
    """For tests that crash PostgreSQL, which they may do only to a cluster of their own."""
    if not find_binaries():
        pytest.skip("PostgreSQL is not installed (no initdb found), and this test crashes its own")
