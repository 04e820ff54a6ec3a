import gc
import gzip
import io
import tarfile
import tempfile
import zipfile

import pytest

from cellease import InputError
from cellease.tables.formats import archives, sources
from cellease.tables.formats.sources import find_sources

MEMBERS = {"./b.csv": b"time,a\n" * 99, "a/" + "x" * 120: gzip.compress(b"<OMeS/>"), "._b": b"x"}


def tar(members, mode="w", form=tarfile.PAX_FORMAT):
    content = io.BytesIO()
    with tarfile.open(fileobj=content, mode=mode, format=form) as archive:
        link = tarfile.TarInfo("link")
        link.type, link.linkname = tarfile.SYMTYPE, "b.csv"
        archive.addfile(link)
        for name, member in members.items():
            entry = tarfile.TarInfo(name)
            entry.size = len(member)
            archive.addfile(entry, io.BytesIO(member))
    return content.getvalue()


def opened(folder, content):
    (folder / "export").write_bytes(content)
    return find_sources(["export"], folder, "traffic")


@pytest.mark.parametrize("mode", ["w", "w:gz"])
@pytest.mark.parametrize("form", [tarfile.PAX_FORMAT, tarfile.GNU_FORMAT])
def test_members_are_sources(tmp_path, mode, form):
    found = opened(tmp_path, tar(MEMBERS, mode, form))
    assert [(source.kind, source.read(999)) for source in found] == [
        ("text", MEMBERS["./b.csv"]),
        ("xml", b"<OMeS/>"),
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (tar(MEMBERS)[:1024], "cut short"),
        (tar(MEMBERS)[:1100], "cut short"),
        (tar(MEMBERS)[:2048], "cut short"),
        (tar(MEMBERS, "w:gz")[:-20], "cut short"),
        (tar({}), "holds no file"),
        (tar(dict.fromkeys("abcde", b"")), "over 5 members"),
        (tar({"a": bytes(1 << 20)}, "w:gz"), "400 times"),
        (tar({"a": gzip.compress(bytes(1 << 20))}), "400 times"),
    ],
    ids=range(8),
)
def test_refusals(tmp_path, monkeypatch, content, message):
    monkeypatch.setattr(archives, "MAX_MEMBERS", 5)
    monkeypatch.setattr(sources, "ALWAYS_UNPACKED", 1 << 16)
    with pytest.raises(InputError, match=f"export.*{message}"):
        opened(tmp_path, content)[0].read(1 << 30)


def test_the_unpacked_copy_is_removed(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    found = opened(tmp_path, tar(MEMBERS, "w:gz"))
    assert len(list(tmp_path.iterdir())) == 2
    del found
    gc.collect()
    assert len(list(tmp_path.iterdir())) == 1


def test_a_zip_archive_is_listed_only_once(tmp_path, monkeypatch):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for name in "abc":
            archive.writestr(name, name)
    found = opened(tmp_path, content.getvalue())
    monkeypatch.delattr(zipfile, "ZipFile")
    assert [source.read(9) for source in found] == [b"a", b"b", b"c"]
