import os
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference results beside the checkout."""
    if not (SHARED / "reference").is_dir():
        stop = pytest.fail if os.environ.get("TMFG_DBHT_REQUIRE_SHARED") else pytest.skip
        stop(f"no real data at {SHARED}")
    return SHARED
