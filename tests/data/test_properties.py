"""Tables written in any ordinary form read back equal; other bytes never give a traceback."""

import contextlib
import csv
import io

import numpy as np
import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from bayesbdm import InputError
from bayesbdm.data import Stock, read_aspic, read_cmsy, read_jabba, read_stock

pytestmark = pytest.mark.filterwarnings("ignore::bayesbdm.InputWarning")
thorough = settings(max_examples=150, suppress_health_check=list(HealthCheck))

TIMES = {
    1: [("{y}",), ("{y}.0",), ("{y}/{next:02d}",), ("{y}-12-31",)],
    4: [("{y}", "{s}"), ("{y}", "Q{s}"), ("{y}Q{s}",), ("{decimal}",), ("{y}-{m:02d}-01",)],
    12: [("{y}", "{s}"), ("{y} M{s:02d}",), ("15/{m:02d}/{y}",), ("{decimal:.3f}",)],
}


@st.composite
def stocks(draw):
    per_year, n_steps = draw(st.sampled_from([1, 4, 12])), draw(st.integers(3, 8))
    names = ["cpue", "cpue_jpn", "survey"][: draw(st.integers(0, 3))]
    amounts = st.integers(1, 10**9).map(lambda hundredths: hundredths / 100)
    values = [[draw(amounts) for _ in names]]
    values += [[draw(st.none() | amounts) for _ in names] for _ in range(n_steps)]
    return Stock.from_dict(
        {
            "name": "stock",
            "unit": "t",
            "steps_per_year": per_year,
            "first_year": draw(st.integers(1900, 2030)),
            "first_season": draw(st.integers(1, per_year)),
            "catch": [draw(amounts)] + [draw(st.just(0) | amounts) for _ in range(n_steps - 1)],
            "index_names": names,
            "index_values": values,
            "index_se": [[v and draw(st.sampled_from([None, 0.25])) for v in r] for r in values],
        }
    )


def lay_out(stock, draw):
    """Return the rows of some ordinary layout, with numbers as floats."""
    frame, per_year = stock.to_frame(), stock.steps_per_year
    forms = draw(st.sampled_from(TIMES[per_year]))
    header = [draw(st.sampled_from(["year", "Yr", "YEAR"])), frame.columns[1]][: len(forms)]
    series = list(frame.loc[:, "catch":].columns)
    names = [draw(st.sampled_from(["catch (t)", "Landings [tonnes]", "YIELD_T"])), *series[1:]]
    is_long = draw(st.booleans())
    rows = []
    for step, values in enumerate(frame[series].to_numpy().tolist()):
        year, at = divmod(int(stock.year[0] * per_year + stock.season[0] - 1) + step, per_year)
        parts = {"y": year, "s": at + 1, "m": at * 12 // per_year + 1, "next": (year + 1) % 100}
        time = [form.format(decimal=year + at / per_year, **parts) for form in forms]
        pairs = zip(names, values, strict=True)
        rows += [[*time, *pair] for pair in pairs] if is_long else [time + values]
    rows = [header + (["series", "value"] if is_long else names), *draw(st.permutations(rows))]
    if draw(st.booleans()):
        rows.append(["Total", *[np.nan] * (len(rows[0]) - 2), 1.0])
    if draw(st.booleans()):
        rows = [[str(number or ""), *row] for number, row in enumerate(rows)]
    rows.insert(draw(st.integers(0, len(rows))), [""] * len(rows[0]))
    return [["Catch and CPUE, by year"], []] * draw(st.booleans()) + rows


@thorough
@given(stock=stocks(), data=st.data())
def test_text_reads_back_equal(write, stock, data):
    def pick(*choices):
        return data.draw(st.sampled_from(choices))

    decimal, thousands = pick((".", ""), (".", ","), (",", ""), (",", "."), (",", "\xa0"))
    missing = pick("", "NA", "-", "n/a")

    def written(cell):
        if not isinstance(cell, float):
            return cell
        marks = str.maketrans({".": decimal, ",": thousands})
        return missing if np.isnan(cell) else f"{cell:,.2f}".translate(marks)

    text = io.StringIO()
    csv.writer(
        text,
        delimiter=pick(",", ";", "\t"),
        lineterminator=pick("\n", "\r\n", "\r"),
        quoting=pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL),
    ).writerows(map(written, row) for row in lay_out(stock, data.draw))
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252")
    assert read_stock(write(text.getvalue().encode(encoding))) == stock


def as_workbook(rows):
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([None if cell != cell else cell for cell in row])
    book.save(file)
    return file.getvalue()


@settings(thorough, max_examples=25)
@given(stock=stocks(), data=st.data())
def test_workbooks_read_back_equal(write, stock, data):
    assert read_stock(write(as_workbook(lay_out(stock, data.draw)), "stock.xlsx")) == stock


@given(stocks())
def test_frames_read_back_equal(stock):
    assert Stock.from_frame(stock.to_frame().iloc[::-1]) == stock


WORDS = [
    *("year", "catch", "cpue", "cpue_se", "cv", "effort", "quarter", "season", "date", "fleet"),
    *("series", "value", "total", "catch_a", "x", "(t)", "?", "#", '"', "", "NA", "%", "column 2"),
    *("0", "1", "2", "-1", "2003", "2004", "2005", "2003Q1", "2003.25", "1/2/2003", "0000-00"),
    *("0,5", "1,234", "1.234", "1e308", "1e-320", "20%", "Stock", "StartYear", "EndYear", "Q0"),
]
jumbles = st.lists(st.lists(st.sampled_from(WORDS), max_size=6), max_size=6).map(
    lambda rows: "\n".join(";".join(row) for row in rows).encode()
)
SAMPLES = [
    b"year;catch;cpue;cpue_se\n2003;5;1,5;0,2\n2004;6;1;0,1\n",
    b"year;fleet;catch;effort\n2003;a;5;1\n2003;b;6;2\n2004;a;7;3\n2004;b;1;4\n",
    b"year;quarter;series;value;cv\n2003;1;catch;5;\n2003;1;cpue;6;0,2\n2003;2;catch;7;\n",
    b"Stock;yr;ct;bt;StartYear;EndYear\na;2003;5;1;2003;2003\n",
    b"FIT\n" + b"1\n" * 20 + b'2\n"a"\nCE\n2003 1 5\n2004 2 6\n',
]


@st.composite
def damaged(draw, samples):
    content = draw(st.sampled_from(samples))
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        patch = draw(st.binary(max_size=2) | st.sampled_from([*WORDS, ";", "\n"]).map(str.encode))
        content = content[:start] + patch + content[start + draw(st.integers(0, 5)) :]
    return content


@settings(thorough, max_examples=400)
@given(content=st.binary() | jumbles | damaged(SAMPLES))
def test_other_bytes_give_a_stock_or_an_input_error(write, content):
    path = write(content)
    for read in (read_stock, read_aspic, lambda path: read_jabba(path, path, path)):
        with contextlib.suppress(InputError):
            stock = read(path)
            assert Stock.from_frame(stock.to_frame()) == stock
    with contextlib.suppress(InputError):
        assert all(record.stock.n_steps for record in read_cmsy(path, path).values())


@settings(thorough, max_examples=40)
@given(content=damaged([as_workbook([["year", "catch"], [2003, 5], [2004, 6]])]))
def test_a_damaged_workbook_is_refused_or_read_whole(write, content):
    with contextlib.suppress(InputError):
        assert read_stock(write(content, "stock.xlsx")).catch.tolist() == [5, 6]
