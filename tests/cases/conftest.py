import shutil

import pytest

from dgsite import load_case
from dgsite.cases.builtin import builtin_folders
from dgsite.cases.errors import InputError


class Folder:
    """A copy of the case `worked` whose files a test changes."""

    def __init__(self, path):
        self.path = shutil.copytree(builtin_folders()["worked"], path)

    def write(self, file, contents, encoding="utf-8"):
        data = contents if isinstance(contents, bytes) else contents.encode(encoding)
        (self.path / file).write_bytes(data)
        return self

    def read(self, file):
        return (self.path / file).read_text(encoding="utf-8")

    def edit(self, file, old, new):
        assert old in self.read(file)
        return self.write(file, self.read(file).replace(old, new))

    def append(self, file, text):
        return self.write(file, self.read(file) + text + "\n")

    def load(self, overrides=None):
        return load_case(self.path, overrides)

    def issues(self, overrides=None):
        with pytest.raises(InputError) as caught:
            self.load(overrides)
        assert all(issue.fix for issue in caught.value.issues)
        assert caught.value.faults == caught.value.issues  # the released names
        assert all(issue.mend == issue.fix for issue in caught.value.issues)
        return caught.value.issues

    def issue(self, overrides=None):
        [only] = self.issues(overrides)
        return only


@pytest.fixture
def folder(tmp_path):
    return Folder(tmp_path / "feeder")


@pytest.fixture(scope="session")
def worked():
    return load_case("worked")
