import numpy as np
import pandas as pd
import pytest

from bayesbdm import InputError, InputWarning
from bayesbdm.datalimited import Lengths, read_lbb, read_lengths
from bayesbdm.priors import Normal

COUNTS = [[1, 2], [5, 4], [3, 6]]


@pytest.fixture
def write(tmp_path):
    def _write(text, name="lengths.csv", encoding="utf-8"):
        (tmp_path / name).write_text(text, encoding=encoding)
        return tmp_path / name

    return _write


@pytest.mark.parametrize(
    "text",
    [
        "length,2020,2021\n10.5,1,2\n11.5,5,4\n12.5,3,6\n",
        "Survey lengths\n\nLength;X2020;X2021\n10,5;1;2\n11,5;5;4\n12,5;3;6\nTotal;9;12\n",
        ",2020,2021\n10.5,1,2\n11.5,5,4\n12.5,3,6\n",
        "year,10.5,11.5,12.5\n2020,1,5,3\n2021,2,4,6\n",
        "lower,upper,2020,2021\n10,11,1,2\n11,12,5,4\n12,13,3,6\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_ways_of_writing_one_table(write, text, encoding):
    expected = Lengths([10, 11, 12, 13], COUNTS, [2020, 2021])
    assert read_lengths(write(text, encoding=encoding)) == expected


def test_unnamed_whole_lengths_are_not_row_numbers(write):
    lengths = read_lengths(write(",2020,2021\n10,1,2\n11,5,4\n12,3,6\n"))
    assert lengths.midpoints.tolist() == [10, 11, 12]
    assert lengths.counts.tolist() == COUNTS


def test_workbook(tmp_path):
    frame = pd.DataFrame({"Length (mm)": [105, 115, 125], 2020: [1, 5, 3], 2021: [2, 4, 6]})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    expected = Lengths([100, 110, 120, 130], COUNTS, [2020, 2021], "mm")
    assert read_lengths(tmp_path / "a.xlsx") == expected


def test_a_tuna_in_millimetres_is_not_taken_for_a_year(write):
    path = write("2010\n1850\n1920\n1700\n")
    with pytest.raises(InputError, match="years or data"):
        read_lengths(path)
    assert read_lengths(path, header=False).totals.to_dict() == {1: 4}
    assert read_lengths(path, header=True).totals.to_dict() == {2010: 3}


def test_years_saved_as_decimals_are_still_years(write):
    lengths = read_lengths(write("2020.0,2021.0\n12,11\n10,14\n13,12\n11,\n"))
    assert lengths.totals.to_dict() == {2020: 4, 2021: 3}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("about 10,4,2\n11,5,4\n12,3,6\n13,1,1\n", "about 10"),
        ("".join(f"{length},4\n" for length in [*range(10, 20), 19, 21]), "layout="),
        ("".join(f"{n + 0.3},{1.1 * n:.1f}\n" for n in range(10, 20)), "layout="),
    ],
)
def test_files_without_a_header_are_not_guessed_at(write, text, message):
    with pytest.raises(InputError, match=message):
        read_lengths(write(text))


def test_errors_name_the_file_and_the_row(write):
    with pytest.raises(InputError, match=r"lengths\.csv: The count for 2021, in row 3, is blank"):
        read_lengths(write("length,2020,2021\n10,1,2\n11,5,\n12,3,6\n"))


@pytest.mark.parametrize("kind", ["LFreq", "LRaw"])
@pytest.mark.parametrize("years", ["SingYr", "MultiYr"])
@pytest.mark.parametrize("head", ["", "Head"])
def test_the_files_of_the_r_package(shared, kind, years, head):
    path = shared / "data/native/lbspr" / f"{kind}_{years}{head}.csv"
    table = pd.read_csv(path, header=0 if head else None)
    lengths = read_lengths(path)
    if kind == "LFreq":
        assert lengths.midpoints.tolist() == table.iloc[:, 0].tolist()
        assert lengths.counts.tolist() == table.iloc[:, 1:].to_numpy().tolist()
    else:
        assert lengths.totals.tolist() == table.count().tolist()
        means = lengths.midpoints @ lengths.counts / lengths.totals.to_numpy()
        assert means == pytest.approx(table.mean().to_numpy(), abs=0.02)
    assert lengths.years[-1] == (2015 if head else len(lengths.years))


def test_published_samples(shared):
    folder = shared / "data/lengths"
    assert read_lengths(folder / "goatfish_manila_freq.csv").edges.tolist() == list(range(6, 25))
    assert read_lengths(folder / "hake_senegal_freq.csv").edges.tolist() == list(range(6, 91, 6))
    with pytest.warns(InputWarning, match="not used: age, sex"):
        pinfish = read_lengths(folder / "pinfish_raw.csv")
    assert (pinfish.counts.sum(), pinfish.unit) == (670, "mm")


DATA = """Stock,Year,Length,CatchNo,Gear
a,2001,100,1,net
a,2001,110,2.5,net
a,2001,110,1,net
a,2001,130,4,net
a,2001,130,7,line
a,2002,120,3,net
a,2003,120,9,net
b,2001,500,1,net
"""


def lbb_files(write, **settings):
    write(DATA, "data.csv")
    row = {"File": "data.csv", "Stock": "a", "StartYear": 1990, **settings}
    return write(pd.DataFrame([row]).to_csv(index=False), "id.csv")


def test_lbb_settings_are_applied(write):
    settings = {"Years.user": "2001,2002", "Gears.user": "net", "Linf.user": 20, "Lcut.user": 11}
    stock = read_lbb(lbb_files(write, **settings, Pile=0, Lm50="NA"))
    counts = [[1, 0], [3.5, 0], [0, 3], [4, 0]]
    assert stock.lengths == Lengths([10, 11, 12, 13, 14], counts, [2001, 2002], "cm")
    assert stock.options == {"linf": Normal(20, cv=0.01), "min_length": 11, "pile_up": False}
    assert stock.l50 is None
    in_mm = read_lbb(lbb_files(write, **{"mm.user": "TRUE", "EndYear": 2001})).lengths
    assert (in_mm.edges[0], in_mm.unit, in_mm.years) == (100, "mm", (2001,))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"GausSel": "TRUE"}, "only logistic"),
        ({"Pile": 999}, "Pile is 999"),
        ({"Stock": "c"}, "Unknown stock 'c'"),
        ({"Gears.user": "nett"}, "Did you mean 'net'"),
        ({"StartYear": 2010}, "No fish are left"),
        ({"File": "other.csv"}, "no file"),
    ],
)
def test_lbb_settings_that_cannot_act_raise(write, settings, message):
    with pytest.raises(InputError, match=message):
        read_lbb(lbb_files(write, **settings))


def test_lbb_settings_that_are_passed_over_warn(write):
    with pytest.warns(InputWarning, match="MergeLF"):
        read_lbb(lbb_files(write, MergeLF="TRUE"))
    with pytest.warns(InputWarning, match="left out: 1999"):
        read_lbb(lbb_files(write, **{"Years.user": "1999,2001"}))


@pytest.mark.filterwarnings("ignore::bayesbdm.InputWarning")
@pytest.mark.parametrize("name", ["Ille_coi_AD", "ANK_GSA22", "NEP_GSA22", "PNSK"])
def test_the_lbb_examples_keep_every_fish(shared, name):
    folder = shared / "data/native/lbb"
    lengths = read_lbb(folder / "Example_ID.csv", name).lengths
    rows = pd.read_csv(folder / "Example_Dat.csv").query("Stock == @name")
    rows = rows[rows["Year"].isin(lengths.years)]
    assert lengths.totals.to_numpy() == pytest.approx(rows.groupby("Year")["CatchNo"].sum())
    total_length = np.sum(lengths.edges[:-1] @ lengths.counts)
    assert total_length == pytest.approx(rows["Length"] @ rows["CatchNo"] / 10)


@pytest.mark.parametrize("first_row", [",2011", "2010,"])
def test_a_year_beside_a_blank_name_is_not_read_as_a_fish(write, first_row):
    with pytest.raises(InputError, match="lack its name"):
        read_lengths(write(f"{first_row}\n" + "31.5,42.5\n38.0,35.5\n44.5,29.0\n"))


@pytest.mark.filterwarnings("ignore::bayesbdm.InputWarning")
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("year,length,Number of fish", "{year},{length},{n}"),
        ("year,length,Anzahl", "{year},{length},{n}"),
        ("year,length,jumlah,weight", "{year},{length},{n},{length}.5"),
        ("year,sex,length,ejemplares", "{year},f,{length},1\n{year},m,{length},{rest}"),
        ("year,length,machos,hembras,ambos", "{year},{length},{year_2},{other},{n}"),
        ("year,sex,length,n", "{year},f,{length},{n}\n{year},Total,{length},{n}"),
    ],
)
def test_a_frequency_table_is_known_whatever_its_header(write, header, row):
    rows = [
        row.format(year=year, length=10 + at, n=n, rest=n - 1, year_2=n // 3, other=n - n // 3)
        for year in (2020, 2021)
        for at, n in enumerate([5, 20, 60, 115, 130, 90, 45, 20, 10, 5])
    ]
    assert read_lengths(write("\n".join([header, *rows]))).totals.tolist() == [500, 500]


def test_a_fact_about_single_fish_is_no_count(write):
    fish = zip([31, 35, 31, 42, 38, 33, 35, 36], [7, 3, 9, 4, 4, 8, 2, 6], strict=True)
    path = write("year,length,Alter\n" + "".join(f"2020,{cm},{age}\n" for cm, age in fish))
    with pytest.warns(InputWarning, match="not used: Alter"):
        assert read_lengths(path).totals.tolist() == [8]


@pytest.mark.parametrize("layout", [None, "counts"])
@pytest.mark.parametrize(
    "text",
    [
        "length,2020,2021,Remarks\n10.5,1,2,\n11.5,5,4,checked\n12.5,3,6,\n",
        "length,2020,2021,Total\n10.5,1,2,3\n11.5,5,4,9\n12.5,3,6,9\n",
        "length,2020,2021,Jumlah\n10.5,1,2,3\n11.5,5,4,9\n12.5,3,6,9\n",
        "year,10.5,11.5,12.5,Total\n2020,1,5,3,9\n2021,2,4,6,12\n",
    ],
)
def test_totals_and_remarks_are_no_years(write, text, layout):
    with pytest.warns(InputWarning, match="left out"):
        found = read_lengths(write(text), layout=layout)
    assert found == Lengths([10, 11, 12, 13], COUNTS, [2020, 2021])
