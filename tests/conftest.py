import pytest

pytest.register_assert_rewrite("tests.support")

# These reach the code that differs between the compiled bridge and plain Python.
BOTH_BUILDS = (
    "tests/bridge/lights/",
    "tests/bridge/output/",
    "tests/bridge/runtime/",
    "tests/process/test_build.py",
    "tests/process/test_consoles.py",
)


def pytest_configure(config):
    config.addinivalue_line("markers", "both_builds: runs compiled, and on plain Python too")


def pytest_itemcollected(item):
    if item.nodeid.startswith(BOTH_BUILDS):
        item.add_marker("both_builds")
