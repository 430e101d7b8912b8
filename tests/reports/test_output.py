"""The files that a run writes."""

import stat

import pytest

from tradecost.reports import write_whole


@pytest.mark.parametrize("mode", [0o600, 0o640, 0o666])
def test_a_replaced_file_keeps_its_permissions(tmp_path, mode):
    (path := tmp_path / "orders.csv").write_text("old")
    path.chmod(mode)
    (link := tmp_path / "link.csv").symlink_to(path)
    write_whole(link, "new")
    assert (path.read_text(), stat.S_IMODE(path.stat().st_mode)) == ("new", mode)
    assert set(tmp_path.iterdir()) == {link, path}


def test_a_new_file_has_the_usual_permissions(tmp_path):
    (usual := tmp_path / "usual").write_text("")
    write_whole(path := tmp_path / "orders.csv", "new")
    assert path.stat().st_mode == usual.stat().st_mode
