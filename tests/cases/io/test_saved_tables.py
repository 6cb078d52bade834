"""Tables and settings as people save them read the same as clean ones."""

import codecs
import math

import pandas as pd
import pytest

from dgsite.cases.errors import InputError
from dgsite.cases.io.grid import text_grid
from dgsite.cases.io.numbers import NumberReader
from dgsite.cases.io.text import read_text

LOADS = """\
id,bus,peak_kw,peak_kvar,customers,profile
007,A,1200.5,-20.25,1100,load
NA,B,100,0.5,50,load
Mühle Süd,C,1.125,3,10,
"""
PERSIAN = str.maketrans("0123456789.", "۰۱۲۳۴۵۶۷۸۹٫")
ARABIC = str.maketrans("0123456789", "٠١٢٣٤٥٦٧٨٩")


def european(text):
    return text.replace(",", ";").replace(".", ",")


def each_line(change):
    return lambda text: "".join(change(line) + "\n" for line in text.splitlines())


FORMS = {
    "byte-order mark": lambda t: t.encode("utf-8-sig"),
    "UTF-16": lambda t: t.encode("utf-16"),
    "UTF-16 with no mark": lambda t: t.encode("utf-16-be"),
    "UTF-32": lambda t: t.encode("utf-32"),
    "Unicode Text": lambda t: t.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": lambda t: european(t).encode("cp1252"),
    "a stray byte": lambda t: codecs.BOM_UTF8 + t.encode().replace("ü".encode(), b"\xfc", 1),
    "old Mac line ends": lambda t: t.replace("\n", "\r"),
    "decimal commas": european,
    "thousands points": lambda t: european(t).replace("1200", "1.200").replace("1100", "1.100"),
    "thousands spaces": lambda t: european(t).replace("1200", "1\u00a0200"),
    "thousands commas": lambda t: t.replace("1200.5", '"1,200.5"').replace("1100", '"1,100"'),
    "bars": lambda t: t.replace(",", " | "),
    "sep line": lambda t: "sep=;\n" + european(t),
    "quoted": each_line(lambda line: ", ".join(f'"{cell}"' for cell in line.split(","))),
    "header words": lambda t: t.replace("peak_kw", " Peak (kW) ").replace("id,bus", "ID,Bus"),
    "title": lambda t: "Loads, north feeder; 2024\n,,,\n# checked\n" + t,
    "units row": lambda t: t.replace("\n", "\n,,kW,kvar,-,\n", 1),
    "empty rows": lambda t: t.replace("\n", "\n,,,,,\n  \n"),
    "comment and total": lambda t: t.replace("NA,", "# shops\nNA,") + "Total,,1301.625,,1160,\n",
    "short rows": lambda t: t.replace(",\n", "\n"),
    "more columns": each_line(lambda line: f",{line},remark,"),
    "reversed columns": each_line(lambda line: ",".join(line.split(",")[::-1])),
    "Persian digits": lambda t: t.translate(PERSIAN),
    "Arabic digits": lambda t: t.translate(ARABIC),
    "accountants' minus": lambda t: t.replace("-20.25", "(20.25)"),
    "typographic minus": lambda t: t.replace("-", "−"),
    "units in cells": lambda t: t.replace("1200.5", "1200.5 kW").replace(",50,", ",5.0E+1,"),
    "decomposed accents": lambda t: t.replace("ü", "u\u0308").replace(" ", "\u00a0"),
    "references in capitals": lambda t: t.replace(",load", ",LOAD").replace(",B,", ",b,"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_saved_table_equals_the_clean_one(folder, form):
    loads = folder.write("loads.csv", FORMS[form](LOADS)).load().loads
    assert loads[["id", "bus", "peak_kw", "peak_kvar", "customers", "profile"]].values.tolist() == [
        ["007", "A", 1200.5, -20.25, 1100, "load"],
        ["NA", "B", 100, 0.5, 50, "load"],
        ["Mühle Süd", "C", 1.125, 3, 10, ""],
    ]


def test_rows_are_counted_as_in_the_file(folder):
    text = FORMS["title"](FORMS["empty rows"](LOADS)).replace("100,0.5", "x,0.5")
    assert folder.write("loads.csv", text).issue().row == 10


def test_a_row_of_other_units_is_refused(folder):
    issue = folder.write("loads.csv", LOADS.replace("\n", "\n,,MW,kvar,,\n", 1)).issue()
    assert (issue.row, issue.column) == (2, "peak_kw")


def test_a_row_that_shifted_into_an_empty_cell_is_noted(folder):
    text = "id,bus,peak_kw,peak_kvar\na,A,200,\nb,B,1,5,\n"
    assert "row 3: a comma too many" in folder.write("loads.csv", text).load().notes[0]


def test_counts_have_no_decimals(folder):
    text = "id;bus;peak_kw;customers\na;A;2;1.200\n"
    assert folder.write("loads.csv", text).load().loads["customers"].item() == 1200
    assert "not a whole" in folder.write("loads.csv", text.replace(";", ",")).issue().problem


def test_two_stray_quotes_do_not_swallow_a_row(folder):
    text = LOADS.replace("007", '"007').replace("NA", 'NA"')
    assert "quotation mark" in folder.write("loads.csv", text).issue().problem


@pytest.mark.parametrize("name", ["LOADS.CSV", "loads.txt", "loads.xlsx"])
def test_other_file_names(folder, worked, name):
    old = folder.path / "loads.csv"
    if name.endswith("xlsx"):
        pd.read_csv(old).to_excel(folder.path / name, index=False)
        old.unlink()
    else:
        old.rename(folder.path / name)
    assert folder.load().digest == worked.digest


def test_flags(folder):
    words = ["TRUE", "yes", "1", "1.0", "WAHR", "بله"]
    ties = "".join(f"t{n},C,D,{word}\n" for n, word in enumerate(words))
    closed = "1,S,A,FALSE\n2,A,B,no\n3,B,C,0\n4,A,D,\n"
    folder.write("branches.csv", "id,from_bus,to_bus,normally_open\n" + closed + ties)
    assert folder.load().branches["normally_open"].tolist() == [False] * 4 + [True] * 6


def numbers(separator, cells):
    grid, notes = text_grid(f"sep={separator}\nx\n", "t.csv", "loads"), []
    values, problems = NumberReader(grid, [cells], notes).column(cells, ["%"])
    return [problems[i][0] if i in problems else value for i, value in enumerate(values)], notes


@pytest.mark.parametrize(
    ("separator", "cells", "expected", "noted"),
    [
        (",", ["1.234"], [1.234], False),
        (",", ["1,234", "0.5"], [1234, 0.5], False),
        (",", ["1,234", "0,5"], [1.234, 0.5], False),
        (",", ["1,234", "7"], [1234, 7], True),
        (";", ["1,234", "7"], [1.234, 7], True),
        (";", ["1.234", "0,5"], [1234, 0.5], False),
        (";", ["1.234", "0.5"], [1.234, 0.5], False),
        (";", ["1.234", "7"], ["'1.234' may mean 1.234 or 1234", 7], False),
        ("\t", ["1,234", "7"], ["'1,234' may mean 1.234 or 1234", 7], False),
        (";", ["1,234", "0,5", "0.5"], ["'1,234' may mean 1.234 or 1234", 0.5, 0.5], False),
        (";", ["1,234E+03", "7%", "1'234.5", "12,34,567"], [1234, 0.07, 1234.5, 1234567], False),
        (",", ["1,2,3", "10²"], ["'1,2,3' is not a number", "'10²' is not a number"], False),
    ],
)
def test_decimal_marks(separator, cells, expected, noted):
    values, notes = numbers(separator, cells)
    assert (values, bool(notes)) == (expected, noted)


def test_an_empty_cell_is_no_problem():
    assert all(map(math.isnan, numbers(",", ["", " ", "\u00a0"])[0]))


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("cp1252", "Peñalosa Subestación"),
        ("cp1256", "بيمارستان خراسان"),
        ("cp1251", "Больница"),
        ("cp1250", "Łódź Południe"),
        ("cp1254", "Şişli Hastanesi"),
        ("cp1253", "Νοσοκομείο"),
        ("cp932", "東京の変電所"),
        ("gbk", "北京变电站"),
        ("cp949", "서울 변전소"),
        ("cp950", "台北變電所"),
    ],
)
def test_code_pages_are_guessed_aloud(folder, page, name):
    case = folder.write("loads.csv", LOADS.replace("Mühle Süd", name), page).load()
    assert case.loads["id"].iloc[2] == name
    assert name in case.notes[0]


def test_names_elsewhere_in_the_case_settle_the_code_page(folder):
    # Alone, these two letters would pass for one Chinese character.
    folder.edit("case.toml", "river =", '"ТП" =')
    folder.write("branches.csv", folder.read("branches.csv").replace("river", "ТП"), "cp1251")
    assert folder.load().branches["zone"].iloc[1] == "ТП"


def test_the_arabic_yeh_of_cp1256_matches_the_persian(folder):
    folder.edit("case.toml", "river =", '"سیل" =')
    folder.write("branches.csv", folder.read("branches.csv").replace("river", "سيل"), "cp1256")
    assert folder.load().branches["zone"].iloc[1] == "سیل"


@pytest.mark.parametrize(
    ("data", "says"),
    [(b"PK\x03\x04", "workbook"), (bytes(99), "not a text"), (b"\xff\xfea\0b", "UTF-16 text is")],
)
def test_what_is_not_text(tmp_path, data, says):
    (tmp_path / "f").write_bytes(data)
    with pytest.raises(InputError, match=says):
        read_text(tmp_path / "f")


def beside(name, cells):
    return lambda text: "".join(
        f"{cell},{line}\n" for cell, line in zip([name, *cells], text.splitlines(), strict=True)
    )


PROFILE_FORMS = {
    "decimal commas": european,
    "title and units": lambda t: "Shapes\n\n" + t.replace("\n", "\npu,pu\n", 1),
    "percent": lambda t: t.replace("0.5", "50%"),
    "hours": beside("Hour", range(1, 25)),
    "pandas' index": beside("", range(24)),
    "clock": beside("time", [f"{hour:02}:00" for hour in range(1, 25)]),
    "stamps": beside("when", [f"2024-05-01 {hour:02}:00" for hour in range(24)]),
    "total": lambda t: t + "Total,7.2\n",
}


@pytest.mark.parametrize("form", PROFILE_FORMS)
def test_saved_profiles(folder, worked, form):
    case = folder.write("profiles.csv", PROFILE_FORMS[form](folder.read("profiles.csv"))).load()
    assert case.digest == worked.digest


def test_one_profile_with_decimal_commas(folder):
    folder.edit("case.toml", 'profile = "pv"', 'profile = "load"')
    case = folder.write("profiles.csv", "load\n" + "0,25\n" * 24).load()
    assert case.profiles["load"].tolist() == [0.25] * 24


@pytest.mark.parametrize(
    "form",
    [
        beside("hour", [0, 2, 1, *range(3, 24)]),
        beside("time", [f"{(hour + 6) % 24}:00" for hour in range(24)]),
        beside("time", [f"2024-05-01 {23 - hour:02}:00" for hour in range(24)]),
        lambda t: t.replace("\n", "\nkW,kW\n", 1),
    ],
)
def test_profiles_that_are_really_readings_are_sent_to_the_importer(folder, form):
    issues = folder.write("profiles.csv", form(folder.read("profiles.csv"))).issues()
    assert all("import-profiles" in issue.fix for issue in issues)


SETTINGS_FORMS = {
    "UTF-16": lambda t: t.replace("\n", "\r\n").encode("utf-16"),
    "curly quotes": lambda t: t.replace('"S"', "“S”").replace(" = 11", "\u00a0= 11"),
    "Python's flags": lambda t: t.replace("true", "True").replace("false", "FALSE"),
    "Persian digits": lambda t: t.replace("0.04", "0.04".translate(PERSIAN)),
    "key case": lambda t: t.replace("switching_h", "Switching-H").replace("[[sou", "[[Sou"),
    "choice case": lambda t: t.replace("dispatchable", "Dispatchable").replace('"S"', '"s"'),
    "quoted number": lambda t: t.replace("11.0", '"11"'),
    "single brackets": lambda t: t.replace("[[sources]]", "[sources]"),
    "code fence": lambda t: f"```toml\n{t}```\n",
}


@pytest.mark.parametrize("form", SETTINGS_FORMS)
def test_typed_settings(folder, worked, form):
    case = folder.write("case.toml", SETTINGS_FORMS[form](folder.read("case.toml"))).load()
    assert case.digest == worked.digest


def test_a_bare_key_in_another_script(folder):
    folder.edit("case.toml", "river =", "رود =").edit("branches.csv", "river", "رود")
    assert folder.load().settings.events[0].zones["رود"].flood_m_s == 2
