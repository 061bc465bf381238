import hashlib
import os
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest
from click.testing import CliRunner

from conftest import on_posix
from evmarkets.cli import main
from evmarkets.readers import fetch, sources

FILES = {"prices/a.csv": "folder/a b#1.csv", "load/b.csv": "b.csv"}


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    """A loopback server with two files, and a list of sources that pins them."""
    root, pinned, asked = tmp_path / "served", {}, []
    for file, path in FILES.items():
        served = root / "owner/repo/c0ffee" / path
        served.parent.mkdir(parents=True, exist_ok=True)
        served.write_text(file, encoding="utf-8")
        digest = hashlib.sha256(file.encode()).hexdigest()
        pinned[file] = sources.Source(file, digest, "owner/repo", "c0ffee", path, "", "")
    monkeypatch.setattr(sources, "sources", lambda: pinned)
    pauses = []
    monkeypatch.setattr(fetch, "time", SimpleNamespace(sleep=pauses.append))
    monkeypatch.setenv("no_proxy", "127.0.0.1")

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            asked.append(self.path)

    server = ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root))
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    folder = tmp_path / "data"
    arguments = ["fetch", str(folder), "--mirror", f"http://127.0.0.1:{server.server_port}"]
    yield SimpleNamespace(
        fetch=lambda: CliRunner().invoke(main, arguments),
        folder=folder,
        served=root / "owner/repo/c0ffee",
        asked=asked,
        pauses=pauses,
        handler=Handler,
    )
    server.shutdown()
    server.server_close()


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_text(encoding="utf-8") for path in files}


def test_files_are_fetched_once(mirror):
    assert mirror.fetch().exit_code == mirror.fetch().exit_code == 0
    assert contents(mirror.folder) == {file: file for file in FILES}
    assert len(mirror.asked) == 2


def test_a_changed_file_is_kept_beside_the_fresh_one(mirror):
    mirror.fetch()
    (mirror.folder / "load/b.csv").write_text("my edits", encoding="utf-8")
    assert mirror.fetch().exit_code == 0
    assert contents(mirror.folder / "load") == {"b.csv": "load/b.csv", "b.csv.1.old": "my edits"}


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda path: path.write_text("other", encoding="utf-8"), "pinned sha256"),
        (lambda path: path.unlink(), "404"),
    ],
)
def test_a_bad_download_is_named_and_the_rest_go_on(mirror, spoil, message):
    spoil(mirror.served / FILES["prices/a.csv"])
    result = mirror.fetch()
    assert result.exit_code == 1
    assert "prices/a.csv: " in result.stderr
    assert message in result.stderr
    assert contents(mirror.folder) == {"load/b.csv": "load/b.csv"}


@on_posix
def test_a_class_can_share_the_files(mirror):
    before = os.umask(0o022)
    try:
        mirror.fetch()
    finally:
        os.umask(before)
    assert {path.stat().st_mode & 0o777 for path in mirror.folder.rglob("*")} == {0o644, 0o755}


@pytest.mark.parametrize(
    ("status", "headers", "pause"),
    [
        (429, {"Retry-After": 3}, 3),
        (429, {"Retry-After": 9999}, 60),
        (503, {}, 0.5),
        (200, {"Content-Length": 100}, 0.5),  # and then it breaks off
        (None, {}, 0.5),
    ],
)
def test_a_busy_server_or_a_broken_connection_is_tried_again(mirror, status, headers, pause):
    serve = mirror.handler.do_GET

    def fail_once(request):
        mirror.handler.do_GET = serve
        if status:
            request.send_response(status)
            for name, value in headers.items():
                request.send_header(name, value)
            request.end_headers()

    mirror.handler.do_GET = fail_once
    assert mirror.fetch().exit_code == 0
    assert (contents(mirror.folder), mirror.pauses) == ({file: file for file in FILES}, [pause])


def test_a_server_that_always_hangs_up_ends_the_run(mirror):
    mirror.handler.do_GET = lambda request: mirror.asked.append(request.path)
    result = mirror.fetch()
    assert (result.exit_code, len(mirror.asked)) == (1, 4)
    assert "cannot reach http://127.0.0.1" in result.stderr


def test_the_pinned_hashes_are_those_of_the_public_files(public_data):
    for file, source in sources.sources().items():
        assert sources.sha256(public_data / file) == source.sha256
