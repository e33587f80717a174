"""Retries, resumption and the cache, against a server on loopback."""

import random
import shutil
import socket
import ssl
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from email.utils import formatdate

import pytest

from countycarbon.files import downloads, transfer
from countycarbon.files.downloads import DownloadError, Remote
from countycarbon.files.transfer import Patience

CONTENT = random.Random(0).randbytes(2_000_000)


@pytest.fixture
def remote(server):
    (server.folder / "data.bin").write_bytes(CONTENT)
    return Remote("data.bin", f"{server.url}/public/data.bin")


def interrupt(remote, after=500_000):
    def progress(done, size):
        if done >= after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        remote.fetch(progress=progress)


def test_a_file_is_fetched_once_with_progress(remote, server):
    seen = []
    assert remote.fetch(progress=lambda *now: seen.append(now)).read_bytes() == CONTENT
    assert len(seen) > 1
    assert seen[-1] == (len(CONTENT), len(CONTENT))
    assert remote.fetch() == remote.cached()
    assert len(server.requests) == 1


def test_without_a_mirror_the_public_address_is_used(remote, monkeypatch):
    monkeypatch.delenv("COUNTYCARBON_MIRROR")
    assert remote.address == remote.public


@pytest.mark.parametrize("faults", [[503, 429], ["page"], ["cut"] * 4])
def test_passing_faults_are_retried(remote, server, faults):
    server.faults["data.bin"] = list(faults)
    assert remote.fetch().read_bytes() == CONTENT
    assert len(server.requests) == len(faults) + 1


def test_an_interrupted_download_resumes(remote, server):
    interrupt(remote)
    assert remote.cached() is None
    assert remote.fetch().read_bytes() == CONTENT
    assert server.requests[-1] == ("data.bin", "bytes=524288-")


def test_an_interruption_after_the_last_byte(remote):
    interrupt(remote, after=len(CONTENT))
    assert remote.fetch().read_bytes() == CONTENT


@pytest.mark.parametrize("ability", ["whole", "ranges", "validators"])
def test_two_versions_of_a_file_are_never_spliced(remote, server, ability):
    setattr(server, ability, False)
    interrupt(remote)
    (server.folder / "data.bin").write_bytes(CONTENT[::-1])
    assert remote.fetch().read_bytes() == CONTENT[::-1]


def test_a_server_that_always_cuts_off_and_cannot_resume_is_given_up(remote, server):
    server.ranges, server.faults["data.bin"] = False, ["cut"] * 50
    with pytest.raises(DownloadError, match="cut off after"):
        remote.fetch()
    assert len(server.requests) == 3


def test_a_stalled_download_times_out(remote, server, monkeypatch):
    monkeypatch.setattr(downloads, "PATIENT", Patience(connect=5, read=0.3, attempts=1, pause=0))
    server.faults["data.bin"] = ["stall"]
    with pytest.raises(DownloadError, match="timed out"):
        remote.fetch()


def test_a_failed_refresh_keeps_the_cached_copy(remote, server):
    remote.fetch()
    server.faults["data.bin"] = [404]
    with pytest.raises(DownloadError):
        remote.fetch(refresh=True)
    assert remote.cached().read_bytes() == CONTENT


def test_simultaneous_fetches_download_once(remote, server):
    with ThreadPoolExecutor(4) as pool:
        assert all(path.read_bytes() == CONTENT for path in pool.map(Remote.fetch, [remote] * 4))
    assert len(server.requests) == 1


def test_a_home_that_cannot_be_written_still_gives_the_file(remote, tmp_path, caplog):
    (tmp_path / "home").write_text("a file where the folder should be")
    assert remote.fetch().read_bytes() == CONTENT
    assert "downloads are not kept" in caplog.text


def test_an_oversized_file_is_refused(remote, monkeypatch):
    monkeypatch.setattr(transfer, "MAX_BYTES", 1_000_000)
    with pytest.raises(DownloadError, match="larger than"):
        remote.fetch()


def test_a_mirrors_password_stays_out_of_messages(remote, server, monkeypatch):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", server.url.replace("://", "://me:secret@") + "/absent/")
    with pytest.raises(DownloadError, match=f"{server.url}/absent/data.bin: the server answered 404"):
        remote.fetch()


@pytest.mark.parametrize("mirror", ["url", "folder"])
def test_the_downloader_for_pooch_copies_from_either_mirror(remote, server, tmp_path, monkeypatch, mirror):
    monkeypatch.setenv("COUNTYCARBON_MIRROR", str(getattr(server, mirror)))
    remote.pooch_downloader(remote.public, str(tmp_path / "copy"))
    assert (tmp_path / "copy").read_bytes() == CONTENT


def test_the_downloader_for_pooch_does_not_wait_for_a_stuck_name_server(
    remote, server, tmp_path, monkeypatch
):
    def never_answers(*arguments):
        server.closing.wait()
        raise socket.gaierror

    monkeypatch.setattr(socket, "getaddrinfo", never_answers)
    monkeypatch.setattr(downloads, "BRIEF", Patience(connect=0.1, read=0.1, attempts=1, pause=0))
    with pytest.raises(DownloadError, match="timed out"):
        remote.pooch_downloader(remote.public, str(tmp_path / "copy"))


@pytest.fixture(scope="module")
def certificate(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("making a certificate needs openssl")
    path = tmp_path_factory.mktemp("tls") / "loopback.pem"
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2 -subj /CN=test"
    )
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", path.with_suffix(".key"), "-out", path]
    subprocess.run([*command.split(), *names], check=True, capture_output=True)
    return path


@pytest.fixture
def secure(server, certificate, monkeypatch):
    """The server speaks TLS, and hangs up on the first `.drops` handshakes."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, certificate.with_suffix(".key"))
    accept, server.drops, server.handshakes = server.get_request, 0, 0

    def get_request():
        connection, address = accept()
        server.handshakes += 1
        if server.handshakes <= server.drops:
            with connection:
                connection.recv(server.heard)
            raise OSError
        return context.wrap_socket(connection, server_side=True), address

    server.get_request, server.heard = get_request, 1 << 16
    monkeypatch.setenv("COUNTYCARBON_MIRROR", server.url.replace("http", "https"))
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", str(certificate))
    return server


@pytest.mark.parametrize("heard", [1, 1 << 16], ids=["reset", "closed"])
def test_a_dropped_handshake_is_tried_again(remote, secure, tmp_path, heard):
    secure.drops, secure.heard = 1, heard
    assert remote.fetch().read_bytes() == CONTENT
    secure.handshakes = 0
    remote.pooch_downloader(remote.public, str(tmp_path / "copy"))
    assert secure.handshakes == 2
    secure.drops = 99
    with pytest.raises(DownloadError, match="broke off") as failure:
        remote.fetch(refresh=True)
    assert "certificate" not in str(failure.value)


def test_an_untrusted_certificate_is_named_at_once_with_advice_that_works(remote, secure, monkeypatch):
    with monkeypatch.context() as patch:
        patch.delenv("REQUESTS_CA_BUNDLE")
        with pytest.raises(DownloadError, match=r"certificate is not trusted.*REQUESTS_CA_BUNDLE"):
            remote.fetch()
    assert secure.handshakes == 1
    assert remote.fetch().read_bytes() == CONTENT


def ask_to_wait(server, monkeypatch, value):
    reply = server.RequestHandlerClass.reply

    def with_header(handler, status, body, headers, sent=None):
        reply(handler, status, body, {**headers, "Retry-After": value}, sent)

    monkeypatch.setattr(server.RequestHandlerClass, "reply", with_header)
    server.faults["data.bin"] = [429]


@pytest.mark.parametrize("form", ["seconds", "date", "nonsense"])
def test_retry_after_is_honoured(remote, server, monkeypatch, form):
    start = time.time()
    value = {"seconds": "1", "date": formatdate(start + 2, usegmt=True), "nonsense": "soon"}[form]
    ask_to_wait(server, monkeypatch, value)
    assert remote.fetch().read_bytes() == CONTENT
    assert form == "nonsense" or time.time() - start > 0.9


def test_a_long_retry_after_is_reported_and_not_waited_for(remote, server, monkeypatch):
    ask_to_wait(server, monkeypatch, "86400")
    with pytest.raises(DownloadError, match="tried again in 86,400 seconds"):
        remote.fetch()
    assert len(server.requests) == 1
