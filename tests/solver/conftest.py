import pytest


@pytest.fixture(params=["faces"])
def method(request):
    return request.param
