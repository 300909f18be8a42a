"""Fetching and unzipping, against a server on loopback."""

import io
import shutil
import ssl
import stat
import subprocess
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from helpers import open_data
from lungsound.corpora import archive, fetch, icbhi
from lungsound.corpora.archive import unzip
from lungsound.corpora.checksums import checksums
from lungsound.errors import InputError

BODY = bytes(range(256)) * 2000


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(fetch, "FIRST_PAUSE_SECONDS", 0)


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as opened:
        for name, content in members:
            opened.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def site(server, demo_folder, monkeypatch):
    """The challenge's site, holding the demo."""
    recordings = sorted((demo_folder / "ICBHI_final_database").iterdir())
    server.files = {path.name: path.read_bytes() for path in demo_folder.glob("*.txt")}
    server.files[icbhi.ARCHIVE] = zipped((f"db/{p.name}", p.read_bytes()) for p in recordings)
    for name, value in {"SITE": server.url, "RECORDINGS": 30, "CYCLES": 180}.items():
        monkeypatch.setattr(icbhi, name, value)
    return server


def open_icbhi(cache, path=None):
    return open_data(cache, name="icbhi", path=path and str(path))


@pytest.mark.parametrize("resumes", [True, False])
def test_a_broken_download_is_retried_and_resumed(server, tmp_path, resumes):
    server.files, server.faults, server.resumes = {"a": BODY}, {"a": [503, "cut"]}, resumes
    fetch.fetch(f"{server.url}/a", tmp_path / "a", "")
    assert (tmp_path / "a").read_bytes() == BODY
    assert [bool(asked) for _, asked in server.requests] == [False, False, True]


def test_a_leftover_longer_than_the_file_is_discarded(server, tmp_path):
    server.files = {"a": BODY}
    (tmp_path / "a.part").write_bytes(BODY * 2)
    fetch.fetch(f"{server.url}/a", tmp_path / "a", "")
    assert (tmp_path / "a").read_bytes() == BODY


@pytest.mark.parametrize(("status", "tries"), [(404, 1), (500, 5)])
def test_a_failure_names_its_cause_and_the_remedy(server, tmp_path, status, tries):
    server.faults = {"a": [status] * 9}
    with pytest.raises(InputError, match=f"HTTP {status}. By hand"):
        fetch.fetch(f"{server.url}/a", tmp_path / "a", "By hand")
    assert len(server.requests) == tries
    assert not (tmp_path / "a").exists()


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_never_accepted(tmp_path, monkeypatch):
    making = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=127.0.0.1"
    subprocess.run(making.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as secure:
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        threading.Thread(target=secure.handle_request, daemon=True).start()
        monkeypatch.setattr(icbhi, "SITE", f"https://127.0.0.1:{secure.server_port}")
        with pytest.raises(InputError, match=r"TLS certificate.*browser.*-S data\.path="):
            open_icbhi(tmp_path)


def test_the_corpus_is_downloaded_once(site, tmp_path):
    assert open_icbhi(tmp_path).items["split"].value_counts().tolist() == [108, 72]
    assert len(open_icbhi(tmp_path).items) == 180
    assert len(site.requests) == 4


@pytest.mark.parametrize("fault", ["a flipped byte", "too few cycles", "a web page"])
def test_a_bad_download_leaves_no_corpus_and_the_next_try_starts_afresh(
    site, tmp_path, monkeypatch, fault
):
    whole = site.files[icbhi.ARCHIVE]
    with monkeypatch.context() as patch:
        if fault == "too few cycles":
            patch.setattr(icbhi, "CYCLES", 181)
        else:
            flipped = whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:]
            patch.setitem(site.files, icbhi.ARCHIVE, b"<html>" if "page" in fault else flipped)
        with pytest.raises(InputError, match="the download was discarded"):
            open_icbhi(tmp_path)
    assert not list(tmp_path.rglob("*.wav"))
    assert len(open_icbhi(tmp_path).items) == 180


def test_a_zip_at_hand_is_used_with_the_side_files_beside_it(site, tmp_path):
    for name, content in site.files.items():
        (tmp_path / name).write_bytes(content)
    corpus = open_icbhi(tmp_path / "cache", tmp_path / icbhi.ARCHIVE)
    assert corpus.items["split"].notna().sum() == 180
    assert site.requests == []


def link():
    member = zipfile.ZipInfo("link")
    member.external_attr = (stat.S_IFLNK | 0o777) << 16
    return member


@pytest.mark.parametrize("member", ["../out", "/out", "a\\..\\..\\out", "C:\\out", link()])
def test_a_zip_that_reaches_outside_is_refused_whole(tmp_path, member):
    (tmp_path / "a.zip").write_bytes(zipped([("fine", "x"), (member, "x")]))
    (folder := tmp_path / "in").mkdir()
    with pytest.raises(InputError, match="Nothing was unpacked"):
        unzip(tmp_path / "a.zip", folder)
    assert not list(folder.iterdir())


def test_an_oversized_zip_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 10)
    (tmp_path / "a.zip").write_bytes(zipped([("a", "x" * 11)]))
    with pytest.raises(InputError, match="the limits are"):
        unzip(tmp_path / "a.zip", tmp_path)


def test_checksums_notice_an_edit_that_keeps_size_and_date(tmp_path):
    path, other, memo = tmp_path / "a", tmp_path / "b", tmp_path / "memo.json"
    path.write_text("one")
    before = checksums({"a": path}, memo)
    other.write_text("two")
    shutil.copystat(path, other)
    shutil.copy2(other, path)
    assert checksums({"a": path}, memo) != before
