import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent


def missing(what):
    """Skip on a developer's machine, fail in CI."""
    if os.environ.get("CI"):
        pytest.fail(f"{what} is missing")
    pytest.skip(f"{what} is missing")


@pytest.fixture(scope="session")
def shared_models():
    """The folder of third-party models, which is not part of the project."""
    folder = Path(os.environ.get("FDC_MODELS", ROOT.parent / "shared" / "models"))
    if not (folder / "public").is_dir():
        missing("the folder of third-party models (FDC_MODELS)")
    return folder
