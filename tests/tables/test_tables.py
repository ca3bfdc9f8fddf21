import io

import pandas as pd
import pytest
from helpers import FIXTURES, HOSTILE, OUTSIDE

import salmonbook as sb

AWKWARD = FIXTURES / "awkward"
COUNTS = ["brood_year", "spawners", "recruits"]
EXPECTED = pd.read_csv(OUTSIDE / "EXPECTED.csv").to_dict("records") if OUTSIDE.is_dir() else []


def usable(table):
    return table[(table["spawners"] > 0) & (table["recruits"] > 0)]


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **options):
        (tmp_path / "river.csv").write_bytes(text.encode(encoding))
        return sb.read_broods(tmp_path / "river.csv", **options)

    return read


@pytest.mark.parametrize("path", sorted(AWKWARD.glob("same_*")), ids=lambda path: path.name)
def test_awkward_files_give_the_hoh_table(path, hoh):
    assert usable(sb.read_broods(path))[COUNTS].values.tolist() == hoh[COUNTS].values.tolist()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("two_spawner_columns", "--column"),
        ("duplicate_year", "1999"),
        ("typo", r'line \d+.*"29O8"'),
        ("run_without_ages", "ages are needed.*--ages"),
    ],
)
def test_refusals_name_the_file_the_place_and_the_remedy(name, message):
    with pytest.raises(sb.InputError, match=f"refuse_{name}.csv.*{message}"):
        sb.read_broods(AWKWARD / f"refuse_{name}.csv")


@pytest.mark.parametrize("expected", EXPECTED, ids=lambda row: row["file"])
def test_real_agency_files(expected):
    found = usable(sb.read_broods(OUTSIDE / expected["file"], remarks=[]))
    assert (found["stock"].nunique(), found["brood_year"].max()) == (
        expected["stocks"],
        expected["last_brood"],
    )
    assert len(found) == pytest.approx(expected["broods"], rel=0.01)
    medians = found[["spawners", "recruits"]].median().tolist()
    assert medians == pytest.approx(
        [expected["median_spawners"], expected["median_recruits"]], rel=0.01
    )


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "Année de ponte;Géniteurs;Recrues\r\n2001;1 200,5;3 400\r\n2002;900;2 100,25\r\n",
            "cp1252",
        ),
        (
            '"","BY","Esc","Total Return"\n"1",2001,"1,200.5","3,400"\n"2",2002,900,"2,100.25"\n',
            "utf-8-sig",
        ),
        (
            "My river\n\nYEAR\tS\tR\n2002\t900*\t2100.25\n\n2001\t1200.5\t3400\n* a poor count\n",
            "utf-16",
        ),
    ],
)
def test_ways_of_saving_give_one_table(read, text, encoding):
    assert read(text, encoding)[COUNTS].values.tolist() == [
        [2001, 1200.5, 3400],
        [2002, 900, 2100.25],
    ]


def test_an_unfinished_brood_keeps_its_spawners_and_loses_its_partial_total(read):
    remarks = []
    table = read(
        "year,spawners,1.2,1.3,recruits\n2000,10,30,20,50\n2001,20,60,40,100\n2002,30,70,0,70\n",
        remarks=remarks,
    )
    assert table["recruits"].fillna(-1).tolist() == [50, 100, -1]
    assert any("2002" in remark and "unfinished" in remark for remark in remarks)


def test_a_run_table_is_turned_into_broods(read):
    rows = "".join(f"{2000 + n},100,{100 * n}\n" for n in range(7))
    table = read("return year,escapement,catch\n" + rows, ages={4: 0.5, 5: 0.5})
    assert table["recruits"].dropna().tolist() == [550, 650]


def test_zeros_flags_and_missing_values_are_each_explained(read):
    remarks = []
    table = read(
        "year,spawners,recruits,use\n2000,0,5,1\n2001,7,-99,1\n2002,7,8,0\n2003,7,9,1\n",
        remarks=remarks,
    )
    assert usable(table)["brood_year"].tolist() == [2003]
    for reason in (
        "2000 is left out of fits: zero spawners",
        "2001 is left out",
        "Left out line 4",
    ):
        assert reason in " ".join(remarks)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "river.csv"),
        ("year,spawners,recruits\n2000,-5,3\n", "line 2"),
        ("year,recruits\n2000,3\n", "spawners"),
    ],
)
def test_other_faults_are_refused(read, text, message):
    with pytest.raises(sb.InputError, match=message):
        read(text)


def test_one_stray_byte_does_not_split_a_stock_in_two(tmp_path):
    rows = [
        f"Rivière,{year},5,7".encode("cp1252" if year == 2003 else "utf-8")
        for year in range(2000, 2010)
    ]
    (tmp_path / "river.csv").write_bytes(b"\n".join([b"stock,year,spawners,recruits", *rows]))
    with pytest.raises(sb.InputError, match="line 5"):
        sb.read_broods(tmp_path / "river.csv")


def test_an_oversized_file_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(60_000_000)
    with pytest.raises(sb.InputError, match="50 MB"):
        sb.read_broods(tmp_path / "big.csv")


def test_text_is_never_written_as_a_formula():
    out = io.StringIO()
    sb.write_csv(pd.DataFrame({"stock": ["=1+1", "@SUM(A1)", HOSTILE], "x": [-1, 2, 3]}), out)
    assert out.getvalue().splitlines()[1:] == ["'=1+1,-1", "'@SUM(A1),2", f"{HOSTILE},3"]
