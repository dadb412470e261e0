"""Fixtures that several test files share."""

import pytest
import sample_book


@pytest.fixture(scope="session")
def sample(tmp_path_factory):
    """The folder of a tiny built book. Copy it before changing it."""
    root = tmp_path_factory.mktemp("sample")
    sample_book.write(root)
    result = sample_book.build(root)
    assert result.returncode == 0, result.stdout + result.stderr
    return root
