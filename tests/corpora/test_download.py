"""Fetching and unzipping, against a server on loopback."""

import hashlib
import io
import shutil
import socketserver
import ssl
import stat
import subprocess
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

from helpers import open_data
from lungsound.core import fetch
from lungsound.core.errors import InputError
from lungsound.corpora import source as archive
from lungsound.corpora.icbhi import addresses as icbhi_sources
from lungsound.corpora.icbhi import download
from lungsound.corpora.icbhi.addresses import ARCHIVE, DEMOGRAPHICS_FILE
from lungsound.corpora.source import checksums, unzip

BODY = bytes(range(256)) * 2000


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr("pooch.core.time", SimpleNamespace(sleep=lambda seconds: None))


def source(url, content=BODY):
    return url, f"sha256:{hashlib.sha256(content).hexdigest()}"


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as opened:
        for name, content in members:
            opened.writestr(name, content)
    return buffer.getvalue()


@pytest.fixture
def site(server, demo_folder, monkeypatch):
    """ICBHI's second sources, holding the demo. The first ones answer 404."""
    recordings = sorted((demo_folder / "ICBHI_final_database").iterdir())
    server.files = {path.name: path.read_bytes() for path in demo_folder.glob("*.txt")}
    server.files[ARCHIVE] = zipped((f"db/{p.name}", p.read_bytes()) for p in recordings)
    lines = server.files[DEMOGRAPHICS_FILE].splitlines()
    server.files[DEMOGRAPHICS_FILE] = b"".join(line + b"\tPr\n" for line in lines)
    assert server.files.keys() == icbhi_sources.SOURCES.keys()
    for name, content in server.files.items():
        sources = [source(f"{server.url}/{path}", content) for path in ("gone", name)]
        monkeypatch.setitem(icbhi_sources.SOURCES, name, sources)
    for name, value in {"RECORDINGS": 30, "CYCLES": 180}.items():
        monkeypatch.setattr(download, name, value)
    return server


def open_icbhi(cache, path=None):
    return open_data(cache, name="icbhi", path=path and str(path))


def test_a_download_goes_on_for_as_long_as_it_advances(server, tmp_path):
    server.files, server.faults = {"a": BODY * 64}, {"a": [503, *["cut"] * 7]}
    fetch.fetch([source(f"{server.url}/a", BODY * 64)], tmp_path / "a", "")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [BODY * 64]
    assert [bool(asked) for _, asked in server.requests] == [False, False, *[True] * 7]


def test_a_site_that_cannot_resume_sends_it_again_but_not_without_end(server, tmp_path):
    server.files, server.faults, server.resumes = {"a": BODY}, {"a": ["cut"] * 5}, False
    with pytest.raises(InputError, match="the connection broke off"):
        fetch.fetch([source(f"{server.url}/a")], tmp_path / "a", "")
    fetch.fetch([source(f"{server.url}/a")], tmp_path / "a", "")
    assert (tmp_path / "a").read_bytes() == BODY


@pytest.mark.parametrize("leftover", [BODY[:1000], BODY, BODY * 2, b"other bytes"], ids=len)
def test_an_earlier_runs_part_is_continued_or_found_wrong(server, tmp_path, leftover):
    server.files, (url, checksum) = {"a": BODY}, source(f"{server.url}/a")
    (tmp_path / f"a.{checksum[-8:]}.part").write_bytes(leftover)
    fetch.fetch([(url, checksum)], tmp_path / "a", "")
    assert (tmp_path / "a").read_bytes() == BODY
    assert len(server.requests) == (1 if BODY.startswith(leftover) else 2)


def test_a_failure_names_each_source_with_its_cause_and_then_the_remedy(server, tmp_path):
    server.files, server.faults = {"c": b"<html>"}, {"a": [403] * 9, "b": [500] * 9}
    with pytest.raises(InputError) as raised:
        fetch.fetch([source(f"{server.url}/{name}") for name in "abc"], tmp_path / "f", "By hand")
    assert [line.strip().removeprefix(server.url) for line in str(raised.value).splitlines()] == [
        "could not download f.",
        "/a: the site answered HTTP 403",
        "/b: the site answered HTTP 500",
        "/c: the file does not match its published checksum",
        "By hand",
    ]
    assert "".join(name for name, _ in server.requests) == "abbbccc"
    assert not (tmp_path / "f").exists()


def test_a_dropped_handshake_is_tried_again_and_blames_no_certificate(tmp_path):
    greetings = []

    def hang_up(connection, *_):
        greetings.append(connection.recv(65_536))

    with socketserver.TCPServer(("127.0.0.1", 0), hang_up) as rude:
        threading.Thread(target=rude.serve_forever, args=(0.01,), daemon=True).start()
        with pytest.raises(InputError, match="the connection broke off"):
            fetch.fetch([source(f"https://127.0.0.1:{rude.server_address[1]}")], tmp_path / "a", "")
        rude.shutdown()
    assert len(greetings) == 1 + fetch.RETRIES


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl to make a certificate")
def test_an_untrusted_certificate_is_never_accepted(tmp_path, monkeypatch):
    making = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key -out cert -subj /CN=127.0.0.1"
    subprocess.run(making.split(), cwd=tmp_path, check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "cert", tmp_path / "key")
    with HTTPServer(("127.0.0.1", 0), BaseHTTPRequestHandler) as secure:
        secure.socket = context.wrap_socket(secure.socket, server_side=True)
        threading.Thread(target=secure.handle_request, daemon=True).start()
        for name in icbhi_sources.SOURCES:
            sources = [source(f"https://127.0.0.1:{secure.server_port}")]
            monkeypatch.setitem(icbhi_sources.SOURCES, name, sources)
        with pytest.raises(InputError, match=r"(?s)TLS certificate.*browser.*-S data\.path="):
            open_icbhi(tmp_path)


def test_the_corpus_is_downloaded_once_from_the_sources_that_answer(site, tmp_path, capsys):
    assert open_icbhi(tmp_path).items["split"].value_counts().tolist() == [108, 72]
    assert open_icbhi(tmp_path).items["age"].notna().sum() == 180
    assert len(site.requests) == 8
    assert f"HTTP 404. Trying {site.url}/{ARCHIVE} instead" in capsys.readouterr().err


@pytest.mark.parametrize("fault", ["a flipped byte", "too few cycles", "a web page"])
def test_a_bad_download_leaves_no_corpus_and_the_next_try_starts_afresh(
    site, tmp_path, monkeypatch, fault
):
    whole = site.files[ARCHIVE]
    with monkeypatch.context() as patch:
        if fault == "too few cycles":
            patch.setattr(download, "CYCLES", 181)
        else:
            flipped = whole[:9000] + bytes([whole[9000] ^ 1]) + whole[9001:]
            patch.setitem(site.files, ARCHIVE, b"<html>" if "page" in fault else flipped)
        with pytest.raises(InputError, match=r"the download was discarded|published checksum"):
            open_icbhi(tmp_path)
    assert not list(tmp_path.rglob("*.wav"))
    assert len(open_icbhi(tmp_path).items) == 180


def test_a_zip_at_hand_is_used_with_the_side_files_beside_it(site, tmp_path):
    for name, content in site.files.items():
        (tmp_path / name).write_bytes(content)
    corpus = open_icbhi(tmp_path / "cache", tmp_path / ARCHIVE)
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
