import pytest
from support.services import running_service


@pytest.fixture
async def service(tmp_path):
    async with running_service(tmp_path) as made:
        yield made
