import pickle

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bayesbdm import InputError, InputWarning, datalimited
from bayesbdm.datalimited import Lengths
from bayesbdm.datalimited import length as _length

WIDE = pd.DataFrame({2020: [1, 5, 3, 0], 2021: [2, 4, 6, 1]}, index=[12.5, 17.5, 22.5, 27.5])
EXPECTED = Lengths([10, 15, 20, 25, 30], WIDE, [2020, 2021])


def counts_at(labels):
    return pd.Series(1.0, index=labels)


def test_every_public_name_is_reachable():
    for name in _length.__all__:
        assert getattr(datalimited, name) is getattr(_length, name)


def test_all_layouts_of_counts_agree():
    beside = WIDE.rename_axis("length").reset_index()
    long = beside.melt("length", var_name="year", value_name="count").sample(frac=1, random_state=1)
    frames = [
        beside,
        beside.iloc[::-1],
        beside[["length", 2021, 2020]],
        long,
        long[long["count"] > 0],
        WIDE.T.rename_axis("year").reset_index(),
        EXPECTED.to_frame(),
        beside.assign(length=["10-15", "15-20", "20-25", "25-30"]),
    ]
    for frame in frames:
        assert Lengths.from_frame(frame) == EXPECTED
    assert Lengths.from_counts(WIDE) == EXPECTED
    assert Lengths.from_counts(WIDE.set_axis([10, 15, 20, 25]), label="lower") == EXPECTED
    assert Lengths.from_counts(WIDE.set_axis([15, 20, 25, 30]), label="upper") == EXPECTED
    assert Lengths.from_counts(WIDE.set_axis(pd.interval_range(10, 30, 4))) == EXPECTED


def test_single_fish_wide_or_long():
    fish = {year: np.repeat(WIDE.index, WIDE[year]) for year in WIDE}
    wide = pd.DataFrame({year: pd.Series(values) for year, values in fish.items()})
    long = wide.melt(var_name="year", value_name="length").dropna()
    assert Lengths.from_raw(fish) == Lengths.from_frame(wide) == EXPECTED
    assert Lengths.from_frame(long) == EXPECTED


def test_a_fish_on_an_edge_goes_up_despite_rounding():
    lengths = Lengths.from_raw([0.3, 0.6, 0.7, 0.7], width=0.1)
    assert lengths.edges == pytest.approx([0.3, 0.4, 0.5, 0.6, 0.7, 0.8])
    assert lengths.counts[:, 0].tolist() == [1, 0, 0, 1, 2]


@given(st.lists(st.integers(1, 900), min_size=2, max_size=40, unique=True), st.floats(1e-3, 1e3))
def test_single_fish_are_all_kept_in_any_unit(values, scale):
    lengths = Lengths.from_raw(np.array(values) * scale)
    mean = lengths.midpoints @ lengths.counts[:, 0] / len(values)
    assert lengths.counts.sum() == len(values)
    assert mean == pytest.approx(np.mean(values) * scale, abs=np.diff(lengths.edges).max() / 2)


def test_a_few_finer_measurements_do_not_split_the_bins():
    lengths = Lengths.from_raw([19.6, *range(21, 41), 30.5, 30.5, 40.8])
    assert lengths.midpoints == pytest.approx(range(20, 42))
    assert lengths.counts[[0, 10, 11, 21], 0].tolist() == [1, 2, 2, 1]


def test_unequal_bins_are_found_from_their_midpoints():
    edges = np.array([0, 20, 25, 30, 35, 40, 50, 60, 100.0])
    assert Lengths.from_counts(counts_at((edges[1:] + edges[:-1]) / 2)).edges == pytest.approx(
        edges
    )


def test_midpoints_that_fit_two_sets_of_bins_are_refused():
    for midpoints in ([10, 30, 70], [5, 15, 25, 55]):
        with pytest.raises(InputError, match="edges="):
            Lengths.from_counts(counts_at(midpoints))
    given_edges = Lengths.from_counts(counts_at([10, 30, 70]), edges=[0, 20, 40, 100])
    assert given_edges.counts[:, 0].tolist() == [1, 1, 1]
    given_width = Lengths.from_counts(counts_at([10, 30, 70]), width=20)
    assert given_width.counts[:, 0].tolist() == [1, 1, 0, 1]


def test_missing_rows_are_announced_as_empty_bins():
    with pytest.warns(InputWarning, match="taken to be empty"):
        lengths = Lengths.from_counts(counts_at([5, 15, 25, 45, 55]))
    assert lengths.counts[:, 0].tolist() == [1, 1, 1, 0, 1, 1]


def test_selecting_pooling_and_rebinning():
    assert EXPECTED.select("2021").counts[:, 0].tolist() == [2, 4, 6, 1]
    assert EXPECTED.pooled().counts[:, 0].tolist() == [3, 9, 9, 1]
    assert EXPECTED.rebin([10, 20, 30]).counts.tolist() == [[6, 6], [3, 7]]
    with pytest.raises(InputError, match="Unknown year 2019"):
        EXPECTED.select([2019])
    with pytest.raises(InputError, match="outside the bins"):
        EXPECTED.rebin([10, 20])


def test_lengths_are_values():
    copy = pickle.loads(pickle.dumps(EXPECTED))
    assert copy == EXPECTED != EXPECTED.pooled()
    assert hash(copy) == hash(EXPECTED)
    assert repr(copy) == "<Lengths: 22 fish in 4 bins from 10 to 30; 2 years, 2020 to 2021>"
    with pytest.raises(ValueError, match="read-only"):
        copy.counts[0, 0] = 9


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"length": [1, 2, 3], "count": [1, -2, 3]}, "negative"),
        ({"length": [1, 2, 3], 2020: [1, -2, 3]}, "2020 at length 2 is -2"),
        ({"length": [1, 2, 3], 2020: [1, None, 3]}, "count for 2020.*blank"),
        ({"length": [1, 2, 3], "count": [0, 0, 0]}, "Every count is zero"),
        ({"length": [1, 2, 2], 2020: [1, 2, 3]}, "two rows"),
        ({"length": [1, 2, "3+"], "count": [1, 2, 3]}, r"'3\+'"),
        ({"length": [1, 2, 3], "weight": [1, 2, 3]}, "layout="),
        ({"length": [10, 0, 12]}, "above zero"),
        ({"length": [1, 2], "year": [2020, None]}, "year.*blank"),
        ({"length": [1, 2], "count": [1, 2], "stock": ["a", "b"]}, "2 stocks"),
        ({"lower": [0, 6], "upper": [5, 10], "count": [1, 2]}, "ends at 5"),
        ({"year": [2020, 2021], "catch": [1, 2]}, "No column is named length"),
    ],
)
def test_bad_tables_are_explained(table, message):
    with pytest.raises(InputError, match=message):
        Lengths.from_frame(pd.DataFrame(table))


def test_row_numbers_do_not_pass_for_lengths():
    with pytest.raises(InputError, match="row numbers"):
        Lengths.from_counts(WIDE.reset_index(drop=True))
