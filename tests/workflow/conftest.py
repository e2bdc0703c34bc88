import hashlib
import json
import os
import shutil
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

# Sends aeon's requests to the loopback server, whatever host they name.
REDIRECT = """
import urllib.parse, urllib.request

_direct = urllib.request.build_opener(urllib.request.ProxyHandler({{}}))

def urlopen(request, timeout):
    path = urllib.parse.urlsplit(request.full_url).path
    return _direct.open("{url}" + path, timeout=timeout)
"""


def three_shapes(n=30, length=40, seed=0):
    """Series 0, 3, 6, ... share one shape, and so on."""
    random = np.random.default_rng(seed)
    shapes = random.normal(size=(3, length))
    return shapes[np.arange(n) % 3] + 0.2 * random.normal(size=(n, length))


class Project:
    """A working folder in which the real workflow runs."""

    def __init__(self, folder):
        self.folder = folder
        self.results = folder / "results"
        self.config = {"offline": True, "methods": ["exact-tdbht"], "datasets": {}}
        self.environment = dict(os.environ)

    def add(self, name, values=None, **entry):
        path = self.folder / entry.setdefault("path", f"set{len(self.config['datasets'])}.csv")
        values = three_shapes() if values is None else values
        table = pd.DataFrame(values, index=[f"s{row}" for row in range(len(values))])
        table.add_prefix("t").to_csv(path, index_label="id")
        self.config["datasets"][name] = {"matrix": "dense", **entry}
        return self.config["datasets"][name]

    def command(self, *words):
        (self.folder / "config.yaml").write_text(yaml.safe_dump(self.config, sort_keys=False))
        return [sys.executable, "-m", "tmfg_dbht", "run", *words]

    def run(self, *words, succeeds=True, prefix=(), cores=("--cores", "96")):
        done = subprocess.run(
            [*prefix, *self.command(*words, *cores)],
            cwd=self.folder,
            env=self.environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            timeout=900,
        )
        assert (done.returncode == 0) == succeeds, done.stdout
        return done.stdout

    def files(self):
        paths = (path.relative_to(self.results) for path in self.results.rglob("*"))
        return {
            str(path): (self.results / path).stat().st_mtime_ns
            for path in paths
            if (self.results / path).is_file() and path.parts[0] != "_logs"
        }

    def rewritten_by(self, *words):
        before = self.files()
        self.run(*words)
        return {name for name, time in self.files().items() if before.get(name) != time}

    def summary(self):
        return pd.read_parquet(self.results / "summary.parquet")

    def skipped(self):
        return json.loads((self.results / "skipped.json").read_text())


class Archive(ThreadingHTTPServer):
    """A loopback stand-in for the download host. Each request for data takes the next fault."""

    def __init__(self):
        super().__init__(("127.0.0.1", 0), ArchiveHandler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.redirect = REDIRECT.format(url=self.url)
        self.faults = []
        self.data_requests = 0
        self.gives_checksums = self.gives_lengths = True
        self.released = threading.Event()
        self.values = three_shapes(n=930, length=12).round(3)
        header = "@problemName CBF\n@timeStamps false\n@missing false\n@univariate true\n"
        header += "@equalLength true\n@seriesLength 12\n@classLabel true 0 1 2\n@data\n"
        lines = [f"{','.join(map(str, row))}:{i % 3}\n" for i, row in enumerate(self.values)]
        self.files = {
            "CBF_TRAIN.ts": (header + "".join(lines[:30])).encode(),
            "CBF_TEST.ts": (header + "".join(lines[30:])).encode(),
        }

    def record(self):
        entries = []
        for name, body in self.files.items():
            entries.append({"key": name, "links": {"self": f"{self.url}/files/{name}"}})
            if self.gives_checksums:
                entries[-1] |= {
                    "size": len(body),
                    "checksum": "md5:" + hashlib.md5(body).hexdigest(),
                }
        return json.dumps({"files": entries}).encode()


class ArchiveHandler(BaseHTTPRequestHandler):
    def do_GET(self):
        archive = self.server
        body = archive.files.get(self.path.removeprefix("/files/")) or archive.record()
        fault = None
        if self.path.endswith("_TEST.ts"):
            archive.data_requests += 1
            fault = archive.faults.pop(0) if archive.faults else None
        if isinstance(fault, int):
            self.send_error(fault)
            return
        self.send_response(200)
        if archive.gives_lengths:
            self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        line_end = body.find(b"\n", len(body) // 2) + 1
        cuts = {"line end": line_end, "mid-line": line_end + 9, "stall": line_end}
        if fault == "altered":
            body = body.replace(b"1", b"2")
        self.wfile.write(body[: cuts.get(fault)])
        if fault == "stall":
            archive.released.wait(60)

    def log_message(self, *_):
        pass


@pytest.fixture
def archive():
    with Archive() as server:
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.released.set()
        server.shutdown()


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path)


@pytest.fixture
def online_project(project, archive, tmp_path_factory):
    """A project that may download, in which every process can reach only `archive`."""
    site = tmp_path_factory.mktemp("site")
    (site / "sitecustomize.py").write_text(
        f"{archive.redirect}\nurllib.request.urlopen = urlopen\n"
    )
    project.environment["PYTHONPATH"] = str(site)
    project.config["offline"] = False
    return project


@pytest.fixture(scope="session")
def shaped_series():
    return three_shapes


@pytest.fixture(scope="session")
def needs():
    """Skip where a probing command fails. CI has everything, so there it is a failure."""

    def probe(what, *command):
        if not shutil.which(command[0]) or subprocess.run(command, capture_output=True).returncode:
            stop = pytest.fail if os.environ.get("TMFG_DBHT_REQUIRE_SYSTEM") else pytest.skip
            stop(f"needs {what}")

    return probe


@pytest.fixture(scope="session")
def checkout():
    return Path(__file__).resolve().parents[2]
