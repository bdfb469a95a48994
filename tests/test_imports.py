import pytest


def test_no_two_modules_import_each_other():
    graph = pytest.importorskip("grimp").build_graph("bcigui", cache_dir=None)
    pairs = {(a, b) for a in graph.modules for b in graph.find_modules_directly_imported_by(a)}
    assert not {(a, b) for a, b in pairs if a < b and (b, a) in pairs}
