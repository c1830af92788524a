"""Archives in a bucket of a real server, which the test starts on loopback.

MESHSTORE_MINIO names that program. Every request goes through a relay of our own, which counts it and
can fail it. No test leaves the endpoint or the metadata address to a default.
"""

import contextlib
import http.client
import http.server
import os
import socket
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from test_archive import advance, heat

import meshstore
from meshstore import errors

KEY, SECRET = "key-of-the-test", "secret-of-the-test"
pytestmark = pytest.mark.skipif("MESHSTORE_MINIO" not in os.environ, reason="no MESHSTORE_MINIO")


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture(scope="module")
def minio(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("minio"), free_port()
    (home / "data/runs").mkdir(parents=True)
    settings = {"MINIO_ROOT_USER": KEY, "MINIO_ROOT_PASSWORD": SECRET, "HOME": str(home)}
    settings |= dict.fromkeys(["MINIO_UPDATE", "MINIO_BROWSER", "MINIO_CALLHOME_ENABLE"], "off")
    addresses = ["--address", f"127.0.0.1:{port}", "--console-address", f"127.0.0.1:{free_port()}"]
    command = [os.environ["MESHSTORE_MINIO"], "server", "--quiet", *addresses, home / "data"]
    with subprocess.Popen(command, env=settings) as server:
        try:
            for _ in range(600):
                connection = http.client.HTTPConnection("127.0.0.1", port, timeout=10)
                with contextlib.suppress(OSError), contextlib.closing(connection):
                    connection.request("GET", "/minio/health/cluster")
                    if connection.getresponse().status == 200:
                        break
                time.sleep(0.1)
            yield port
        finally:
            server.kill()


class Relay(http.server.BaseHTTPRequestHandler):
    """`server.fault(method, path)` gives None, a status, "silence" or "lost answer"."""

    def relay(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.fault(self.command, self.path)
        self.server.requests.append((self.command, self.path))
        if fault == "silence":
            self.rfile.read(1)
            return
        if fault in (None, "lost answer"):
            with contextlib.closing(
                http.client.HTTPConnection("127.0.0.1", self.server.minio)
            ) as real:
                real.request(self.command, self.path, body, dict(self.headers))
                answer = real.getresponse()
                status, headers, body = answer.status, answer.getheaders(), answer.read()
        if fault is not None:
            body = f"<Error><Code>Refused</Code>{self.headers} {SECRET}</Error>".encode()
            status, headers = (
                500 if fault == "lost answer" else fault,
                [("Content-Length", len(body))],
            )
        self.server.served += len(body)
        self.send_response_only(status)
        for name, value in headers:
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    do_GET = do_PUT = do_DELETE = do_POST = do_HEAD = relay


@pytest.fixture
def relay(minio, monkeypatch):
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), Relay) as server:
        server.minio, server.requests, server.served = minio, [], 0
        server.fault = lambda *_: None
        for name in [*os.environ]:
            if name.startswith(("AWS_", "MESHSTORE_S3")) or name.lower().endswith("_proxy"):
                monkeypatch.delenv(name)
        monkeypatch.setenv("AWS_ENDPOINT_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv(
            "AWS_METADATA_ENDPOINT", f"http://127.0.0.1:{server.server_port}/machine"
        )
        monkeypatch.setenv("AWS_ACCESS_KEY_ID", KEY)
        monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", SECRET)
        threading.Thread(target=server.serve_forever, args=[0.02]).start()
        yield server
        server.shutdown()


@pytest.fixture
def dest(relay, tmp_path):
    return f"s3://runs/some where/{tmp_path.name}"


@pytest.fixture
def run(path):
    with meshstore.open(path, "x") as store:
        advance(store, range(3))
        yield store


def command(*arguments):
    line = [sys.executable, "-m", "meshstore", *map(str, arguments)]
    return subprocess.run(line, capture_output=True, text=True, timeout=200)


def test_a_run_goes_to_a_bucket_and_comes_back(run, dest, relay, tmp_path):
    noise = np.random.default_rng(2).random(40_000)
    with meshstore.Archiver(run, dest) as archiver:
        with run.transaction() as tx:
            tx.arrays["noise"] = noise.view(np.uint64)
        advance(run, [3])
        archiver.wait()
        advance(run, [4], last=1, until_archived=dest)
    assert list(run.checkpoints) == ["step-4"]

    relay.served = 0
    archive = meshstore.open(dest)
    assert_array_equal(archive["T"], heat(4))
    assert relay.served < noise.nbytes / 4
    if (child := os.fork()) == 0:
        os._exit(archive.arrays["noise"][:].tobytes() != noise.tobytes())
    assert os.waitpid(child, 0)[1] == 0
    assert meshstore.thin(dest, 1, every=2) == ["step-1", "step-3"]
    assert "checkpoints: 3" in command("verify", dest).stdout
    assert command("copy", dest, tmp_path / "back.mstore", "--at", "step-2").returncode == 0
    assert_array_equal(meshstore.open(tmp_path / "back.mstore")["T"], heat(2))


def test_a_checkpoint_takes_the_same_requests_however_many_came_before(run, dest, relay):
    counts = []
    for before in (10, 1000):
        with run.transaction() as tx:
            for index in range(before):
                tx.checkpoints.create(f"{index} of {before}")
        meshstore.archive(run, dest)
        with run.transaction() as tx:
            tx.checkpoints.create(f"after {before}")
        relay.requests.clear()
        meshstore.archive(run, dest)
        counts.append(len(relay.requests))
    assert counts[0] == counts[1]


def test_passing_errors_and_lost_answers_are_overcome(run, dest, relay):
    failed = set()

    def once(method, path):
        is_first = (method, path) not in failed
        failed.add((method, path))
        return ("lost answer" if method == "PUT" else 503) if is_first else None

    relay.fault = once
    assert meshstore.archive(run, dest).sent == ["step-0", "step-1", "step-2"]
    assert_array_equal(meshstore.open(dest)["T"], heat(2))


@pytest.mark.parametrize(("fault", "words"), [(403, "403 Forbidden"), ("silence", "timed out")])
def test_a_server_that_fails_spoils_nothing_and_shows_no_key(
    run, dest, relay, monkeypatch, fault, words
):
    meshstore.archive(run, dest)
    advance(run, [3])
    relay.fault = lambda method, path: fault if method == "PUT" and "/roots/" in path else None
    monkeypatch.setenv("AWS_TIMEOUT", "3s")
    with pytest.raises(errors.Error, match=words) as caught:
        meshstore.archive(run, dest)
    assert KEY not in str(caught.value) and SECRET not in str(caught.value)
    assert list(meshstore.open(dest).checkpoints) == ["step-0", "step-1", "step-2"]

    relay.fault = lambda *_: fault
    advance(run, [4], last=1, until_archived=dest)
    assert len(run.checkpoints) == 5
    relay.fault = lambda *_: None
    monkeypatch.delenv("AWS_TIMEOUT")
    assert meshstore.archive(run, dest).sent == ["step-3", "step-4"]


def test_the_server_lets_one_of_two_archivers_publish(run, dest, relay):
    meshstore.archive(run, dest)
    advance(run, [3])
    run.flush()

    def overtake(method, path):
        if method == "PUT" and "/roots/" in path:
            relay.fault = lambda *_: None
            meshstore.archive(run.path, dest)

    relay.fault = overtake
    with pytest.raises(errors.BusyError):
        meshstore.archive(run.path, dest, bounds={"T": 0.1})
    assert_array_equal(meshstore.open(dest)["T"], heat(3))


def test_mistakes_are_clear_errors_that_show_no_key(run, dest, relay, monkeypatch):
    with pytest.raises(errors.NotFoundError, match="no archive"):
        meshstore.open(dest)
    with pytest.raises(errors.Error, match="NoSuchBucket"):
        meshstore.archive(run, "s3://absent/run")
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", "mistyped")
    for place, words in [(dest, "403"), (f"s3://{KEY}:{SECRET}@runs/run", "AWS_")]:
        complaint = command("archive", run.path, place).stderr
        assert words in complaint
        assert not any(secret in complaint for secret in (KEY, SECRET, "mistyped"))


def test_the_machine_is_asked_for_keys_only_when_the_user_says_so(run, dest, relay, monkeypatch):
    monkeypatch.delenv("AWS_ACCESS_KEY_ID")
    monkeypatch.delenv("AWS_SECRET_ACCESS_KEY")
    relay.fault = lambda *_: 400
    with pytest.raises(errors.Error, match="there are no keys"):
        meshstore.archive(run, dest)
    assert relay.requests == []
    monkeypatch.setenv("MESHSTORE_S3_INSTANCE_CREDENTIALS", "1")
    with pytest.raises(errors.Error):
        meshstore.archive(run, dest)
    assert {path for _, path in relay.requests} == {"/machine/latest/api/token"}
