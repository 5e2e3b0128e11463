import ast

from tests.helpers import ROOT

# Imports point only to an earlier layer.
LAYERS = [
    {"version", "errors", "process", "rates"},
    {"values", "files", "hdf5", "steps"},
    {"native", "tables"},
    {"codes"},
    {"formats", "trapping"},
    {"lifting"},
    {"channel"},
    {"decoding"},
    {"custom"},
    {"decoders"},
    {"store"},
    {"estimation"},
    {"config", "analysis"},
    {"simulation"},
    {"experiments", "bench", "evolution"},
    {"designing"},
    {"figures"},
    {"api"},
    {"cli"},
]
DEPTH = {name: depth for depth, layer in enumerate(LAYERS) for name in layer}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)


def test_imports_point_down_and_only_four_files_speak_llvm():
    for path in (ROOT / "crbfsim").rglob("*.py"):
        own = path.relative_to(ROOT / "crbfsim").with_suffix("").parts[0]
        for name in imports(path) if not own.startswith("__") else ():
            package, part = [*name.split("."), None][:2]
            assert package != "crbfsim" or part == own or DEPTH[part] < DEPTH[own], f"{path} imports {name}"
            assert package != "llvmlite" or (
                own == "native" and path.stem in ("lowering", "pointers", "records", "simd")
            )
