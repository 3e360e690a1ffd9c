import pytest

from launcher.model.errors import RunError
from launcher.testbed import measuring


@pytest.fixture
def testbed():
    try:
        return measuring.testbed_command()
    except RunError as error:
        pytest.skip(str(error))
