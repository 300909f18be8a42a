import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
import torch
import torchvision
from hypothesis import settings
from safetensors.torch import save_file

from lungsound.corpora.demo.corpus import write_demo
from lungsound.corpora.params import DemoParams
from lungsound.models.folder import SHIPPED
from lungsound.nn.backbones.resnet import ResNet
from lungsound.pipeline.train.hardware import threads_limited
from lungsound.project import creation

os.environ["ORT_DISABLE_TELEMETRY"] = "1"  # before any test imports onnxruntime
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def isolated_environment():
    with pytest.MonkeyPatch.context() as patch:
        patch.delenv("DVC_ROOT", raising=False)
        patch.setenv("DVC_NO_ANALYTICS", "1")
        patch.setenv("HF_HUB_DISABLE_TELEMETRY", "1")
        patch.setenv("OMP_NUM_THREADS", "1")  # for child processes, which share cores with tests
        patch.setenv("no_proxy", "127.0.0.1")
        with threads_limited(1):  # two processes of tests with a thread for each core crawl
            yield


@pytest.fixture(scope="session")
def demo_folder(tmp_path_factory):
    """Ten patients in ICBHI's layout. Copy it before changing it."""
    folder = tmp_path_factory.mktemp("corpora") / "demo"
    folder.mkdir()
    write_demo(folder, DemoParams(patients=10, seed=0))
    return folder


@pytest.fixture(scope="session")
def checkpoint(tmp_path_factory):
    """A random ResNet-18 in the published layout, with a source head of 20 classes."""
    torch.manual_seed(0)
    path = tmp_path_factory.mktemp("weights") / "resnet18.safetensors"
    save_file(torchvision.models.resnet18(num_classes=20).state_dict(), path)
    return path


@pytest.fixture(scope="session")
def narrow(tmp_path_factory):
    """The params of such a network with a quarter of the channels, for speed."""
    torch.manual_seed(0)
    path = tmp_path_factory.mktemp("narrow") / "resnet18.safetensors"
    weights = ResNet("resnet18", width=16, outputs=20).state_dict()
    save_file({key: tensor.contiguous() for key, tensor in weights.items()}, path)
    return {"model.weights": str(path), "model.options": {"width": 16}}


@pytest.fixture(scope="session")
def both_methods(demo_folder, narrow):
    """The params that train that network on the ten patients, with co-tuning and StochNorm."""
    data = {"data.name": "icbhi", "data.path": str(demo_folder)}
    return data | narrow | {"method": "cotuning_stochnorm"}


@pytest.fixture(scope="session")
def git_identity(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        for role in ("AUTHOR", "COMMITTER"):
            patch.setenv(f"GIT_{role}_NAME", "test")
            patch.setenv(f"GIT_{role}_EMAIL", "test@example.invalid")
        patch.setenv("DVC_SITE_CACHE_DIR", str(tmp_path_factory.mktemp("dvc")))
        yield


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        name, server = self.path.lstrip("/"), self.server
        server.requests.append((name, self.headers.get("Range")))
        fault = server.faults[name].pop(0) if server.faults.get(name) else None
        if self.headers["User-Agent"].startswith("python-requests"):  # as Harvard Dataverse does
            fault = 403
        if isinstance(fault, int) or name not in server.files:
            self.send_error(fault or 404)
            return
        start = int(self.headers.get("Range", "bytes=0-")[6:-1]) if server.resumes else 0
        body = server.files[name][start:]
        self.send_response(416 if start and not body else 206 if start else 200)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body[: len(body) // 2] if fault == "cut" else body)

    def do_HEAD(self):
        self.do_GET()

    def log_message(self, *arguments):
        pass


@pytest.fixture
def server():
    """Serves `files` on loopback. `faults[name]` lists a status or "cut" for each next request."""
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as started:
        started.files, started.faults, started.requests, started.resumes = {}, {}, [], True
        started.url = f"http://127.0.0.1:{started.server_port}"
        threading.Thread(target=started.serve_forever, args=(0.01,), daemon=True).start()
        yield started
        started.shutdown()


@pytest.fixture(scope="session")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("needs a real browser: install Chromium")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=program)


@pytest.fixture
def opened(browser):
    """Opens a file offline in a window of some width. A script's error fails the test."""
    errors, context = [], browser.new_context(offline=True)

    def open_page(path, width):
        page = context.new_page()
        page.on("pageerror", errors.append)
        page.set_viewport_size({"width": width, "height": 800})
        page.goto(path.as_uri())
        return page

    yield open_page
    context.close()
    assert not errors


@pytest.fixture(scope="module")
def without_shipped_weights():
    """Git would spend seconds on them in each new project and experiment."""
    files = creation._files
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(creation, "_files", lambda path: [] if path == SHIPPED else files(path))
        yield
