import shutil

import pytest
from specimens import paper

import thermid


@pytest.fixture(scope="session")
def fitted_store(tmp_path_factory):
    """A small store with one result, to be copied and never changed."""
    path = tmp_path_factory.mktemp("machines") / "a.h5"
    thermid.save(thermid.identify(thermid.generate(paper(rate=1)), check=False), path)
    return path


@pytest.fixture
def store_path(fitted_store, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return shutil.copyfile(fitted_store, tmp_path / "a.h5")
