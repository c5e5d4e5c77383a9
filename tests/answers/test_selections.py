"""`where`, `by` and `missing` mean the same whatever the dtype. Values are worked by hand."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest
from helpers import brassvar, close, design_of, only_row, refused, same_numbers, sample_a, warns

import brassvar as bv
from brassvar.columns import TEXT

RACE = [1, 2, None, 2, 1]
AS_STORED = {
    "float": pd.array(RACE, "float64"),
    "nullable": pd.array(RACE, "Int64"),
    "arrow": pd.array(RACE, "int64[pyarrow]"),
    "text": pd.array(["1", "2", None, "2", "1"], TEXT),
    "object": pd.array(RACE, object),
    "category": pd.Categorical(RACE),
}


def total(data, **options):
    return only_row(bv.totals(design_of(data), "y", **options))


def labelled(data, **labels):
    data.attrs["value_labels"] = labels
    return data


@pytest.mark.parametrize("dtype", AS_STORED)
@pytest.mark.parametrize(
    "where", ["race != 1", "race not in [1]", "~(race == 1)", "not race < 2", "~race.isin([1])"]
)
def test_a_missing_value_is_not_different_from_one(dtype, where):
    row = total(sample_a(race=AS_STORED[dtype]), where=where)
    close([row.estimate, row.se], [13, np.sqrt(109)])


@pytest.mark.parametrize("dtype", ["float", "nullable", "arrow", "category"])
def test_a_function_sees_missing_values_as_missing(dtype):
    assert total(sample_a(race=AS_STORED[dtype]), where=lambda d: d["race"] != 1).estimate == 13


def test_declared_codes_are_unknown_in_where_and_by():
    data, missing = sample_a(school=[12, 99, 4, 15, 99]), {"school": [99]}
    assert total(data, where="school >= 12", missing=missing).estimate == 11
    by_school = bv.totals(design_of(data), "y", by="school", missing=missing)
    assert by_school.to_frame()["school"].tolist() == [4, 12, 15]
    assert by_school.excluded == {"no domain": 2}


def test_a_plain_list_warns_where_it_does_not_apply():
    with warns("--missing school=99"):
        total(sample_a(school=[12, 99, 4, 15, 99]), where="school >= 12", missing=[99])


def test_the_command_line_declares_codes_by_column(tmp_path):
    sample_a(school=[12, 99, 4, 15, 12], y=[1, 3, 8, 10, 98]).to_csv(
        tmp_path / "a.csv", index=False
    )
    brassvar(
        "totals", tmp_path / "a.csv", "--columns", "y", "--where", "school >= 12",
        "--missing", "school=99", "--missing", "98", "-o", tmp_path / "out.csv",
    )  # fmt: skip
    assert pd.read_csv(tmp_path / "out.csv")["estimate"].tolist() == [11]


@pytest.mark.parametrize("u", [["01", "02", "01", "02", "01"], [1, 2, 1, 2, 1]])
@pytest.mark.parametrize("where", ["u != '01'", "u != 1", "u == '2'", "u > 1"])
def test_codes_compare_as_text_or_numbers(u, where):
    assert total(sample_a(u=u), where=where).estimate == 13


def test_labels_stand_for_their_codes():
    data = labelled(sample_a(u=[1, 2, 1, 2, 1]), u={1: "Urban", 2: "Rural"})
    assert total(data, where="u != 'Urban'").estimate == 13
    with refused("another kind"):
        total(data, where="u != 'Town'")
    with refused("another kind"):
        total(sample_a(u=list("ababa")), where="u != 1")


@pytest.mark.parametrize(
    "where", ["weight > weight.quantile(.8)", lambda d: d["weight"] > d["weight"].quantile(0.8)]
)
def test_dask_refuses_a_summary_taken_by_partition(simulated, where):
    with refused("partition"):
        bv.totals(design_of(dd.from_pandas(simulated.data, npartitions=4)), "born", where=where)


def test_dask_takes_a_function_of_each_record(simulated):
    data = simulated.data
    spread = design_of(dd.from_pandas(data, npartitions=4))
    expected = (data["weight"] * data["born"])[data["age"] > 30].sum()
    close(only_row(bv.totals(spread, "born", where=lambda d: d["age"] > 30)).estimate, expected)


def test_many_small_columns_do_not_overflow():
    weeks = pd.DataFrame(np.random.default_rng(0).integers(500, 1000, (30, 52))).add_prefix("w")
    row = only_row(bv.ratio(bv.Design(weeks.assign(one=1)), list(weeks), "one"))
    close(row.estimate, weeks.to_numpy().sum() / 30)


def test_a_code_for_unknown_births_is_refused(simulated):
    data = simulated.data.assign(births=lambda d: d["births"].clip(upper=2).mask(d.index < 50, 8))
    with refused(r"--missing births=8"):
        bv.fertility(design_of(data))
    blank = data.assign(births=data["births"].mask(data["births"] == 8))
    same_numbers(
        bv.fertility(design_of(data), missing={"births": [8]}), bv.fertility(design_of(blank))
    )


def test_a_code_labelled_unknown_is_no_answer():
    data = labelled(sample_a(y=[1, 3, 9, 10, 14]), y={9: "Unknown"})
    with refused("labelled as unknown"):
        total(data)
    assert total(data, missing=[9]).estimate == 28


def test_labels_that_change_between_surveys_are_refused():
    first, second = (
        design_of(labelled(sample_a(g=[1, 2, 1, 2, 1], y=y), g=dict(enumerate(names, 1))))
        for y, names in (([1, 3, 8, 10, 14], ["North", "South"]), (range(5), ["South", "North"]))
    )
    with refused("code 1 is 'North' in one and 'South'"):
        bv.totals(bv.pool([first, second], shared_psus=False), "y", by="g")
    with refused("code 1 is 'North' in one and 'South'"):
        bv.totals(first, "y", by="g").compare_with(bv.totals(second, "y", by="g"))


def test_ids_that_a_spreadsheet_rounded_are_refused(tmp_path):
    ids = ["3.55031E+14"] * 3 + ["3.55032E+14"] * 2
    sample_a(psu=ids).to_csv(tmp_path / "a.csv", index=False)
    with refused("lost their last digits"):
        bv.Design(bv.read(tmp_path / "a.csv"), psu="psu")


def test_namibia_is_a_domain(tmp_path):
    (tmp_path / "a.csv").write_text('country,y\n"NA",1\n"ZA",2\n"NA",4\nNA,8\n')
    frame = bv.totals(bv.Design(bv.read(tmp_path / "a.csv")), "y", by="country").to_frame()
    assert frame[["country", "estimate"]].values.tolist() == [["NA", 5], ["ZA", 2]]


def test_a_partitioned_folder_keeps_its_column(tmp_path):
    sample_a(uf=[11, 11, 12, 12, 12]).to_parquet(tmp_path / "a", partition_cols=["uf"])
    assert bv.read(tmp_path / "a").groupby("uf")["y"].sum().to_dict() == {11: 4, 12: 32}
