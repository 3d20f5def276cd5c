from graphlib import TopologicalSorter

import grimp


def test_no_files_import_each_other_in_a_circle():
    """Imports within functions, and those for type checkers alone, count too."""
    graph = grimp.build_graph("complement", "selection", "surrogates", "tracking", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    del imports["complement"]  # the public names, which load late
    assert len(list(TopologicalSorter(imports).static_order())) == len(graph.modules)
