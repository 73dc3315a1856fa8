import pandas as pd
import pytest
from reader_support import TEXT, csv_of

from qgb.tables import read_table


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("userfile") / "table"


@pytest.fixture(scope="module")
def read(path):
    def save_and_read(content, **options):
        content = csv_of(content) if isinstance(content, pd.DataFrame) else content
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **options)

    return save_and_read


@pytest.fixture(scope="module")
def clean(read):
    return read(TEXT)
