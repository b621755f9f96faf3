import pytest

from chains import large_catalogue, messy_chain


@pytest.fixture(scope="module")
def chain(tmp_path_factory):
    return messy_chain(tmp_path_factory.mktemp("chain"))


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    return large_catalogue(tmp_path_factory.mktemp("large"), 200_000)
