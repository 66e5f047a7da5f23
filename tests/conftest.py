import shutil
from fnmatch import fnmatch

import pytest

from aieda_core.base.settings import FORMATS
from support.designs import aieda, example_files
from support.needs import ROOT, require

#: The suites that start servers, browsers or many processes, or that compile the code of builds. Elsewhere, single
#: tests of those kinds and fuzzers are marked, so that `make test` stays under 600 s of CPU on a first run.
SLOW = (
    *("build/*", "execution/*", "flows/*", "learn/*", "report/test_viewer*", "test_example_design.py"),
    *("formats/test_fuzz.py", "formats/test_limits.py", "workspace/test_faults.py", "workspace/test_kills.py"),
)


def pytest_collection_modifyitems(items):
    for item in items:
        if any(fnmatch(item.path.relative_to(ROOT / "tests").as_posix(), pattern) for pattern in SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    folder = ROOT.parent / "shared"
    require((folder / "designs").is_dir(), "the reference designs in ../shared are not here")
    return folder


@pytest.fixture(scope="session")
def example():
    return ROOT / "aieda_core" / "example"


@pytest.fixture(scope="session")
def workspace(example, tmp_path_factory):
    """The example, placed and routed, with every export. Tests only read it."""
    folder = tmp_path_factory.mktemp("example") / "ws"
    for stage in ("place", "route"):
        assert aieda("run", folder, *example_files(example, stage), "--direct", "--export", ",".join(FORMATS)) == 0
    return folder


@pytest.fixture(scope="module")
def playwright():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as driver:
        yield driver


@pytest.fixture(scope="module")
def browser(playwright):
    program = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    require(program, "Chromium is not installed")
    quiet = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
    return playwright.chromium.launch(executable_path=program, args=quiet)


@pytest.fixture(scope="module")
def firefox(playwright):
    """The system's own Firefox, which Playwright drives over WebDriver BiDi."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    require(program, "Firefox is not installed")
    return playwright.firefox.launch(channel="moz-firefox", executable_path=program)


@pytest.fixture(scope="module", params=["browser", "firefox"], ids=["chromium", "firefox"])
def each_browser(request):
    return request.getfixturevalue(request.param)
