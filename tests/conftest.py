from pathlib import Path

import pytest
from hypothesis import Phase, settings

# Shrinking a failed closed-loop case takes minutes, and a seeded one can be repeated as it is.
settings.register_profile(
    "seeded",
    phases=[Phase.explicit, Phase.generate],
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared():
    """Public data and reference optima, which are kept beside the checkout and not in it."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip("the public data and reference optima are not beside this checkout")
    return folder
