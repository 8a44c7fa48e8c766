from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """Other people's data, which is kept beside the checkout and not in it."""
    if not SHARED.is_dir():
        pytest.skip("needs the outside data in ../shared (see docs/validation.md)")
    return SHARED
