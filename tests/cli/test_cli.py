import io
import os
import subprocess
import sys

import pandas as pd
import pytest
from helpers import FIXTURES, ROOT, command, ricker, simulated

import salmonbook as sb

HOH = ROOT / "data" / "hoh" / "spawner_recruit.csv"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["hoh_steelhead", "-p", "escapment_goal", "1"], 'Did you mean "escapement_goal"'),
        (["interior_fraser_coho", "-p", "exploitation_rate", "1.5"], "a fraction from 0 to 1"),
        (
            ["hoh_steelhead", "-p", "escapement_goal", "__import__('os').getpid()"],
            "a number above 0",
        ),
        (["hoh"], "no chapter"),
        (["your_stock", "-p", "data", "nowhere.csv"], "nowhere.csv"),
        (["-f", "nowhere.yml"], "nowhere.yml"),
    ],
)
def test_wrong_input_stops_a_build_before_it_starts(run, tmp_path, arguments, message):
    status, _, said = run("build", *arguments, "--out", tmp_path / "out")
    assert (status, said.count("\n")) == (2, 1) and message in said
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "arguments", [["--help"], ["chapters"], ["check", HOH], ["fit", HOH], ["assess", HOH]]
)
def test_light_commands_import_nothing_heavy(arguments):
    words = [sys.executable, "-X", "importtime", "-m", "salmonbook", *arguments]
    done = subprocess.run(words, capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "salmonbook.cli" in imported and not imported & {"pymc", "sphinx", "arviz", "numba"}


def test_check_prints_the_table_and_names_the_stock_after_the_file(run, tmp_path):
    (tmp_path / "Rivière.csv").write_text("BY;Esc;Rec\n2001;5;\n2000;1234567;7\n")
    status, table, remarks = run("check", tmp_path / "Rivière.csv")
    assert (status, table) == (
        0,
        "stock,brood_year,spawners,recruits\nRivière,2000,1234567,7\nRivière,2001,5,\n",
    )
    assert "2001 is left out" in remarks


def test_fit_equals_three_lines_of_python(run):
    status, out, _ = run("fit", HOH, "--csv", "--residuals", "ar1", "--bias-correction")
    printed = pd.read_csv(io.StringIO(out)).set_index("quantity")["median"]
    ours = sb.estimates(sb.fit(sb.read_broods(HOH), residuals="ar1"), bias_correction=True)
    assert status == 0 and printed["bias_correction"] == 1
    assert printed[ours["quantity"]].tolist() == pytest.approx(ours["median"].tolist(), rel=1e-5)


def test_stocks_that_cannot_support_a_goal_get_a_message_and_no_goal(run, tmp_path):
    stocks = {
        "Two years": simulated(ricker, 2),
        "Four years": simulated(ricker, 4),
        "Sink": simulated(lambda s: 0.15 * ricker(s)),
        "Uncrowded": simulated(lambda s: 2 * s),
        "Sound": simulated(ricker),
    }
    pd.concat(table.assign(stock=name) for name, table in stocks.items()).to_csv(
        tmp_path / "s.csv", index=False
    )
    status, out, said = run("fit", tmp_path / "s.csv")
    assert status == 0 and "Two years is not fitted" in said
    assert (out.count("cannot support a goal"), out.count("Smsy (spawners")) == (3, 1)
    table = pd.read_csv(io.StringIO(run("fit", tmp_path / "s.csv", "--csv")[1]))
    assert table.query("quantity == 'supports_goal' and mean == 1")["stock"].tolist() == ["Sound"]
    assert run("fit", tmp_path / "s.csv", "--stock", "Two years")[0] == 2


def test_fit_takes_a_covariate_pooling_and_a_capacity_prior(run, tmp_path):
    tables = [simulated(ricker, 30, seed=n, stock=f"S{n}").assign(Heat=range(30)) for n in range(4)]
    pd.concat(tables).to_csv(tmp_path / "s.csv", index=False)

    def medians(*options):
        status, out, said = run("fit", tmp_path / "s.csv", "--csv", "--stock", "s1", *options)
        assert status == 0, said
        return pd.read_csv(io.StringIO(out)).set_index("quantity")["median"]

    assert medians("--covariate", "Heat")["gamma"] == pytest.approx(0, abs=0.02)
    assert medians("--pooled")["productivity_log_mean"] == pytest.approx(1.39, abs=0.15)
    assert medians("--capacity-prior", 3000, "--capacity-cv", 0.001)["smax"] == pytest.approx(
        3000, rel=0.01
    )


def test_names_survive_a_locale_that_is_not_utf8(tmp_path):
    plain = {**os.environ, "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    (tmp_path / "Rivière.csv").write_bytes((FIXTURES / "awkward" / "same_french.csv").read_bytes())
    done = command("check", tmp_path / "Rivière.csv", env=plain)
    assert "é" in done.stderr and "\nRivière,1978," in done.stdout


def test_init_never_writes_over_a_users_files(run, tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    assert run("init", tmp_path)[0] == 2
    assert [path.name for path in tmp_path.iterdir()] == ["mine.txt"]


def test_init_gives_notebooks_a_workflow_and_templates_that_read(run, tmp_path):
    assert run("init", tmp_path / "book")[0] == 0
    assert (tmp_path / "book/notebooks/your_stock.ipynb").is_file()
    assert (
        "install -c constraints.txt" in (tmp_path / "book/.github/workflows/book.yml").read_text()
    )
    assert "pymc==" in (tmp_path / "book/constraints.txt").read_text()
    templates = sorted((tmp_path / "book/templates").glob("*_table*.csv"))
    assert [sb.read_broods(path)["recruits"].count() >= 3 for path in templates] == [True] * 4
