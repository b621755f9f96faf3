import gc

import pytest
from hypothesis import settings

import databases

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """The tests' imports make many objects and no garbage, which need not be searched."""
    gc.freeze()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)  # xdist sets it, and text wraps by it


@pytest.fixture(scope="session")
def postgres_server():
    with databases.PostgresServer() as server:
        yield server


@pytest.fixture
def place(request, in_empty_folder):
    """An empty database or lake of the kind that the test is parametrised with, or PostgreSQL."""
    return databases.place_of(getattr(request, "param", "postgres"), request)
