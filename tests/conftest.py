import pytest


@pytest.fixture(params=["faces", "search", "auto"])
def method(request):
    return request.param
