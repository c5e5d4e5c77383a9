"""Tables as statistical offices export them."""

import gzip

import numpy as np
import pandas as pd
import pytest
from helpers import OUTSIDE, brassvar, close, design_of, needs_outside, only_row, refused, sample_a

import brassvar as bv

EXPORTS = OUTSIDE / "exports"


def estimate(result):
    return only_row(result).estimate


@needs_outside
def test_sidras_workbook_of_single_ages():
    table = bv.Tabulation(bv.read(EXPORTS / "sidra_1378.xlsx"))
    options = {"male": "Homens", "female": "Mulheres", "by": "Cód."}
    whipple = bv.population(table, "Idade", **options).to_frame()
    close(whipple["estimate"][0], 1.04011362, atol=5e-9)
    assert len(whipple) == 224


@needs_outside
def test_sidras_workbook_of_nested_ages(tmp_path):
    flags = ["--age", "Grupo de idade", "--male", "Homens", "--female", "Mulheres", "--tabulated"]
    flags += ["--indicator", "dependency", "-o", tmp_path / "a.csv"]
    brassvar("population", EXPORTS / "sidra_200.xlsx", *flags)
    groups = pd.read_excel(EXPORTS / "sidra_200.xlsx", header=None, engine="calamine")
    # Single years up to 24, and groups from there. Rounding keeps the two from adding up exactly.
    used = r"Menos|[1-9]\d? anos?$|2[5-9] a |[3-9]\d a "
    groups = groups[groups[2].fillna("").astype(str).str.match(used)]
    people = groups[3] + groups[4]
    close(
        pd.read_csv(tmp_path / "a.csv")["estimate"][1],
        100 * people[:15].sum() / people[15:33].sum(),
    )


@needs_outside
@pytest.mark.parametrize(
    ("name", "columns", "printed"),
    [
        ("tabnet_deaths_2011.csv", ["0 a 6 dias", "7 a 27 dias", "28 a 364 dias"], 846),
        ("tabnet_births_2011.csv", ["Nascim_p/resid.mãe"], 58_741),
    ],
)
def test_tabnets_rows_add_to_its_printed_total(name, columns, printed):
    totals = bv.totals(bv.Tabulation(bv.read(EXPORTS / name)), columns)
    assert totals.to_frame()["estimate"].sum() == printed


@needs_outside
def test_inegi_and_sidras_csv():
    mexico = bv.Tabulation(bv.read(EXPORTS / "inegi.csv"), "2010")
    assert estimate(bv.totals(mexico, "2010")) == 112_336_538
    young = bv.population(mexico, "column_2", indicator="dependency").to_frame()["estimate"][1]
    close(young, 100 * 32_515_796 / 71_484_423)  # those under 15, and those aged 15-64
    assert bv.read(EXPORTS / "sidra_9514.csv")["2022"][:2].tolist() == [16_055_174, 167_434]


def test_a_stacked_header_between_titles_and_notes(tmp_path):
    lines = [
        "Table 1 - People by age and sex", "Age;Year x Sex;", "Age;2010;", "Age;Men;Women",
        "0 to 4;10;12", "5 and over;30;31", "Source: Census", "", "Symbol;Meaning", "-;Zero",
    ]  # fmt: skip
    (tmp_path / "a.csv").write_text("\n".join(lines))
    assert bv.read(tmp_path / "a.csv").to_dict("list") == {
        "Age": ["0 to 4", "5 and over"],
        "Men": [10, 30],
        "Women": [12, 31],
    }


@pytest.mark.parametrize("wide", [False, True])
@pytest.mark.parametrize(
    ("group", "last", "inside"),
    [
        ("{} a {} anos", "80 anos ou mais", ["Menos de 1 ano"]),
        ("{} a {} anos", "80 ou mais", ["1 mês", "11 meses", "2 anos"]),
        ("De {} a {} años", "80 y más", ["Menores de 1 año"]),
        ("{} à {} ans", "80 ans et plus", ["Moins de 1 an", "3 mois"]),
        ("{}-{}", "80 and over", ["Under 1", "85+"]),
    ],
)
def test_a_row_inside_another_counts_once(group, last, inside, wide):
    ages = [*inside, *(group.format(age, age + 4) for age in range(0, 80, 5)), last]
    table = pd.DataFrame({"age": ages, "people": [200] * len(inside) + [1000] * 17})
    table = table.set_index("age").T if wide else table
    result = bv.population(bv.Tabulation(table, "people"), indicator="dependency")
    close(result.to_frame()["estimate"], [70, 30, 40])


def test_the_median_of_ages_coded_by_their_group():
    age = np.arange(4_800) % 48
    starts = np.array([0, 5, 10, 15, 18, 20, 25, 30, 35, 40, 45])
    data = pd.DataFrame({"age": starts[np.searchsorted(starts, age, "right") - 1], "weight": 1.0})
    close(estimate(bv.population(bv.Design(data, "weight"), indicator="median-age")), 24)


def test_a_space_before_a_quote(tmp_path):
    (tmp_path / "a.csv").write_text('n,place\n1, "North"\n2,North\n')
    assert bv.read(tmp_path / "a.csv")["place"].tolist() == ["North", "North"]


def test_a_total_row_under_microdata():
    data = sample_a().astype(object)
    data.loc[5] = [5.0, "Total", "Total", 36]
    with refused("Total"):
        bv.mean(design_of(data.infer_objects()), "y")


def test_a_blank_cell_of_a_table_is_named():
    table = pd.DataFrame({"age": range(15, 50, 5), "women": 100, "born": range(20, 370, 50)})
    table["dead"] = [2, 7, None, 17, 22, 27, 32]
    with pytest.warns(bv.BrassvarWarning, match="row 2"):
        bv.child_mortality(bv.Tabulation(table, "women"))


def test_means_need_no_count():
    table = pd.DataFrame({"age": range(15, 50, 5), "born": np.arange(0.2, 3.5, 0.5), "women": 7})
    table["surviving"] = 0.9 * table["born"]
    without, counted = (
        bv.child_mortality(bv.Tabulation(table, count, means=True), surviving="surviving")
        for count in (None, "women")
    )
    close(without.to_frame()["estimate"], counted.to_frame()["estimate"])


def test_a_date_with_its_day_first(simulated):
    first, second = (
        bv.child_mortality(simulated.design, survey_date=date).to_frame()["date"]
        for date in ("31/07/2010", "2010-07-31")
    )
    close(first, second)


@pytest.mark.parametrize("name", ["a.rda", "a.rds"])
def test_rs_own_formats_are_named(tmp_path, name):
    (tmp_path / name).write_bytes(gzip.compress(b"RDX3\nX\n" + bytes(20)))
    with refused(r"write\.csv"):
        bv.read(tmp_path / name)


@pytest.mark.parametrize("blanks", [1, 2, 3, 30, 250])
@pytest.mark.parametrize("columns", [["born"], ["age", "born", "year"], ["place", "age", "born"]])
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_records_whose_first_cell_is_blank_are_no_header(blanks, columns, suffix, tmp_path):
    row = pd.Series(range(300))
    values = {"age": 15 + row % 35, "born": row % 7, "year": 2010, "place": "North"}
    written = pd.DataFrame({"died": row.where(row >= blanks), **{n: values[n] for n in columns}})
    path = tmp_path / f"women.{suffix}"
    (written.to_csv if suffix == "csv" else written.to_excel)(path, index=False)
    found = bv.read(path)
    assert list(found) == list(written)
    assert found["born"].tolist() == written["born"].tolist()
