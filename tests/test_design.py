import ast
import graphlib
import importlib
import re

import pytest
import surface
from helpers import FIXTURES, ROOT, command

import salmonbook as sb

LIBRARY = ROOT / "lib" / "salmonbook"
# A part may import only from earlier lines.
LAYERS = [
    "errors",
    "_support",
    "__init__ parameters charts tables",
    "stocks",
    "models",
    "simulation inseason",
    "forecast",
    "advice",
    "publish",
    "reports",
    "page cli",
    "__main__",
]
SCIENCE = {"tables", "stocks", "models", "simulation", "inseason", "forecast", "advice"}
LAYER = {name: n for n, line in enumerate(LAYERS) for name in line.split()}
PINNED = set((FIXTURES / "surface.txt").read_text("utf-8").splitlines())


def imports():
    for path in LIBRARY.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                for alias in node.names:
                    yield (
                        path.relative_to(LIBRARY).with_suffix("").parts,
                        (prefix + alias.name).split("."),
                    )


def test_imports_point_one_way():
    ours = {
        (part[0], target[1])
        for part, target in imports()
        if target[0] == "salmonbook" and target[1:]
    }
    assert len(ours) > 30
    assert [(a, b) for a, b in ours if a != b and LAYER[a] <= LAYER.get(b, -1)] == []
    assert [(a, b) for a, b in ours if a in SCIENCE and b == "charts"] == []
    assert [(a, b) for a, b in ours if a == "publish" and b in SCIENCE - {"tables"}] == []


def imports_within_models():
    """The modules of models/ that each one imports, anywhere in its file. A folder is its __init__."""
    modules = {
        path.relative_to(LIBRARY).with_suffix("").parts for path in LIBRARY.glob("models/**/*.py")
    }
    imported = {module: set() for module in modules}
    for source, target in imports():
        if source not in modules or target[:2] != ["salmonbook", "models"]:
            continue
        parts = tuple(target[1:])
        for depth in range(1, len(parts) + 1):
            path = parts[:depth]
            if path in modules:
                imported[source].add(path)
            elif (*path, "__init__") not in modules:  # a name from the module or folder before
                if (*path[:-1], "__init__") in modules:
                    imported[source].add((*path[:-1], "__init__"))
                break
            elif source[:depth] != path:  # entering another folder runs its __init__
                imported[source].add((*path, "__init__"))
    return imported


def test_models_has_no_import_circle():
    imported = imports_within_models()
    assert ("models", "pymc_model") in imported["models", "result"]  # from inside a function
    graphlib.TopologicalSorter(imported).prepare()  # it raises a CycleError that names the circle


def test_the_top_level_of_models_reaches_its_folders_in_few_places():
    reaching = {
        (source[1], target[1])
        for source, targets in imports_within_models().items()
        for target in targets
        if len(source) == 2 and len(target) == 3
    }
    assert reaching == {
        ("__init__", "state_space"),
        ("saved", "state_space"),
        ("fitting", "shortcuts"),
        ("sampling", "shortcuts"),
    }


def test_the_top_level_is_the_design():
    found = {path.stem for path in LIBRARY.iterdir() if path.stem not in ("__pycache__", "py")}
    assert found == set(LAYER)


def test_a_notebook_is_one_short_page():
    for path in ROOT.glob("notebooks/*.py"):
        text = path.read_text("utf-8")
        assert text.count("\n") < 400 and text.count("\n# # ") == 1, path.name


def test_no_folder_imports_anothers_private_names():
    private = [
        (part, target)
        for part, target in imports()
        if target[0] == "salmonbook" and target[1:2] != [part[0]]
        if any(name.startswith("_") for name in target[2:])
    ]
    assert private == []


@pytest.mark.parametrize(
    "path",
    [
        "benchmarks.logistic_benchmark",
        "checks.check_fit",
        "curves.ricker",
        "inseason.decide",
        "priors.Normal",
        "recruits.recruits_by_age",
        "reference.predict",
        "saved.load_fit",
        "page.Page",
        "errors.InputError",
        "inseason.removal.expected_catches",
        "inseason.forecast.forecast_survival",
        "forecast.decide",
        "forecast.survival.forecast_survival",
    ],
)
def test_released_import_paths_work(path):
    module, _, name = path.rpartition(".")
    assert getattr(importlib.import_module(f"salmonbook.{module}"), name) is getattr(sb, name)


def test_each_heavy_library_has_one_home():
    def homes(*libraries):
        return {"/".join(part) for part, target in imports() if target[0] in libraries}

    assert homes("arviz") == {"models/libraries"}
    assert {home.split("/")[0] for home in homes("pymc", "pytensor")} == {"models"}
    assert {home.split("/")[0] for home in homes("altair")} == {"charts"}


def test_public_names_flags_and_parameters_are_pinned():
    assert set(surface.code()) == {line for line in PINNED if not line.startswith("table ")}


@pytest.mark.book
def test_result_columns_are_pinned(site):
    assert set(surface.columns(site)) == {line for line in PINNED if line.startswith("table ")}


def examples():
    text = (ROOT / "docs" / "extending.md").read_text("utf-8")
    return re.findall(r"```python\n(.*?)```", text, flags=re.DOTALL)


def test_the_documented_curve_and_rule_work():
    curve, rule, _ = examples()
    names = {}
    exec(curve + rule, names)
    points = names["points"].squeeze().median()
    assert 3500 < points["seq"] < 5000 and names["fit"].passed
    rate = names["paths"]["catch"] / names["paths"]["run"]
    assert set(rate.values.round(9).ravel()) == {0.1, 0.5}


@pytest.mark.book
@pytest.mark.slow
def test_the_documented_chapter_builds(tmp_path):
    assert command("init", tmp_path).returncode == 0
    (tmp_path / "notebooks" / "my_river.py").write_text(examples()[2])
    contents = tmp_path / "_toc.yml"
    contents.write_text(contents.read_text() + "      - file: my_river\n")
    done = command("build", "my_river", "-p", "goal", 3000, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "A goal of 3,000" in (tmp_path / "_build/html/my_river.html").read_text("utf-8")
