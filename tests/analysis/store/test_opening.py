import pytest

from analysis import open_store
from schelling import SettingError
from tests.stores import command

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("url", ["memory://x", "s3://bucket/x.zarr", "simplecache::gs://x"])
def test_a_url_is_refused_since_stores_are_local(url, capsys):
    with pytest.raises(SettingError, match="stores are local"):
        open_store(url)
    assert command("status", url) == 2
    assert "stores are local" in capsys.readouterr().err
