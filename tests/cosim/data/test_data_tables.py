"""However a table is dressed, it gives the values that were typed into it."""

import zipfile
from datetime import UTC, date, datetime, time

import openpyxl
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cosim.data import read_profiles, read_table
from cosim.errors import InputError

HEADER = "time,pv_kw,load_kw"
ROWS = ["2024-07-15 00:00,0,1200.5", "2024-07-15 01:00,12.25,980", "2024-07-15 02:00,30,1022"]
CLEAN = "\n".join([HEADER, *ROWS]) + "\n"


def assert_clean(profiles):
    assert (profiles.start_s, profiles.step_s) == (datetime(2024, 7, 15, tzinfo=UTC).timestamp(), 3600)
    assert profiles.columns["pv_kw"].tolist() == [0, 12.25, 30]
    assert profiles.columns["load_kw"].tolist() == [1200.5, 980, 1022]


DRESSED = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", " | "),
    "decimal commas": "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
    "quoted": "\n".join(",".join(f'"{cell}"' for cell in row.split(",")) for row in CLEAN.split("\n")),
    "thousands": CLEAN.replace("1200.5", '"1,200.5"').replace("1022", '"1,022"'),
    "wide digits": CLEAN.replace("12.25", "１２．２５"),
    "title": "Site,Zurich\nMeter,12345\nFrom,15.07.2024,to,16.07.2024\n\n" + CLEAN,
    "title with a date": "2024-08-01 10:00,3\n" + CLEAN,
    "cut short": CLEAN + "2024-07-1",
    "title with a quote": '"North" roof\n' + CLEAN,
    "footer": CLEAN + "\nTotal,42.25,3202.5\nExported on 2024-08-01\n",
    "blank rows": "\n\n".join([HEADER, *ROWS, ",,", " , , "]),
    "comments": "\n".join(["# made by us", "# " + HEADER, ROWS[0], "# meter swapped", *ROWS[1:]]),
    "header spelling": CLEAN.replace(HEADER, " Time , PV (kW) ,LOAD_KW "),
    "header on two lines": CLEAN.replace("pv_kw", '"PV\n[kW]"'),
    "unit row": CLEAN.replace(HEADER, "time,PV,Load\n,kW,kW"),
    "header again": "\n".join([HEADER, ROWS[0], HEADER, *ROWS[1:]]),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "shuffled": "\n".join([HEADER, ROWS[1], ROWS[0], ROWS[2]]),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "row numbers": "\n".join([f",{HEADER}", *(f"{n},{row}" for n, row in enumerate(ROWS))]),
    "unnamed time": CLEAN.removeprefix("time"),
    "remarks": "\n".join([HEADER + ",remark", ROWS[0], ROWS[1] + ",estimated", ROWS[2]]),
    "date and time apart": CLEAN.replace("time", "date,time").replace("15 ", "15,"),
    "hour numbers": CLEAN.replace("time", "date,hour").replace("15 0", "15,").replace(":00", ""),
    "date in parts": CLEAN.replace("time", "year,month,day,hour")
    .replace("-07-15 0", ",7,15,")
    .replace(":00", ""),
}


@pytest.mark.parametrize("text", DRESSED.values(), ids=DRESSED)
def test_dressed_tables_give_the_clean_values(write, text):
    assert_clean(read_profiles(write(text)))


def test_skipped_lines_and_unused_columns_are_reported(write):
    notes = " ".join(read_profiles(write("Roof A\n" + DRESSED["remarks"] + "\nTotal,1,2")).notes)
    assert "title line(s) from line 1" in notes
    assert "footer line(s) from line 6" in notes
    assert "not used: 'remark'" in notes


REFUSED = {
    "the file is empty": "\n",
    "no rows of data": HEADER,
    "line 5: longer than the limit": CLEAN + "1," * 1_100_000,
    "line 4: 4 fields where the table has 3": CLEAN.replace("1022", "1,022"),
    "line 3: 2 fields where the table has 3": CLEAN.replace("12.25,", ""),
    "line 2: 5 fields where the table has 3": "\n".join([HEADER, *(row[:16] + ",1,5,2,5" for row in ROWS)]),
    "line 2: a quotation mark is not closed": CLEAN.replace("1200.5", '"1200.5'),
    "line 2, column 'time': 'yesterday' is not a date": CLEAN.replace("2024-07-15 00:00", "yesterday"),
    "line 4, column 'time': 'today' is not a date": CLEAN.replace("2024-07-15 02:00", "today"),
    "line 4, column 'time': '' is not a date": CLEAN.replace("2024-07-15 02:00", ""),
    "line 3, column 'pv_kw': '#DIV/0!' is not a number": CLEAN.replace("12.25", "#DIV/0!"),
    "two columns hold pv_kw": CLEAN.replace("load_kw", "PV [kW]"),
    "Did you mean 'load_kw'": CLEAN.replace("load_kw", "laod_kw"),
    "column 'Load' is not one of the product's": CLEAN.replace("load_kw", "Load"),
    "Did you mean 'price_buy'": CLEAN.replace("load_kw", "price"),
    "'Spot [€/MWh]' is not one of": CLEAN.replace("load_kw", "Spot [€/MWh]"),
    "none of its columns is one of": CLEAN.replace(HEADER, "time,a,b"),
    "no column holds dates": "pv_kw,load_kw\n1,2\n3,4\n",
    "the column has no values": "\n".join([HEADER, *(row.rpartition(",")[0] + "," for row in ROWS)]),
    "old or password-protected Excel": b"\xd0\xcf\x11\xe0 and so on",
    "not an xlsx workbook": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize(("message", "content"), REFUSED.items(), ids=REFUSED)
def test_a_faulty_table_is_refused_with_file_place_and_cause(write, message, content):
    with pytest.raises(InputError, match=r"data\.csv") as error:
        read_profiles(write(content))
    assert message in str(error.value)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=100)
@given(
    st.sampled_from(list(DRESSED.values())),
    st.integers(0, 200),
    st.integers(0, 9),
    st.text(',;"\n\t 09.-:e/T', max_size=3),
)
def test_damage_gives_profiles_or_an_input_error(write, text, place, length, junk):
    place %= len(text)
    try:
        profiles = read_profiles(write(text[:place] + junk + text[place + length :]))
    except InputError as error:
        assert "data.csv" in str(error)
    else:
        assert profiles.end_s > profiles.start_s


def test_a_long_file_keeps_every_row_and_its_line_numbers(series):
    assert read_profiles(series("load_kw", range(5000), minutes=1)).columns["load_kw"].tolist() == list(
        range(5000)
    )
    with pytest.raises(InputError, match="line 4502,"):
        read_profiles(series("load_kw", [*range(4500), "x", 1], minutes=1))


@pytest.mark.parametrize(
    "labels",
    [
        [f"T{hour:02}00" for hour in range(24)],
        [f"{hour}:00" for hour in range(1, 25)],
        [f"{hour % 24:02}:00" for hour in range(1, 25)],
        [f"{hour:02}:00-{hour + 1:02}:00" for hour in range(24)],
        [str(hour) for hour in range(1, 25)],
        [f"H{hour}" for hour in range(24)],
    ],
    ids=lambda labels: labels[-1],
)
def test_one_day_a_row(write, load, labels):
    days = [
        f"2024071{5 + day},m7," + ",".join(str(24 * day + hour) for hour in range(24)) + ",999"
        for day in (1, 0)
    ]
    path = write(["date,meter," + ",".join(labels) + ",Total", *days])
    profiles = load(load_kw={"file": path, "unit": "kW"})
    assert profiles.start_s == datetime(2024, 7, 15, tzinfo=UTC).timestamp()
    assert profiles.columns["load_kw"].tolist() == list(range(48))


def test_a_fault_in_one_day_a_row_names_its_own_column(write, load):
    rows = [
        "date," + ",".join(f"{hour}:00" for hour in range(24)),
        "2024-07-15" + ",1" * 5 + ",x" + ",1" * 18,
    ]
    with pytest.raises(InputError, match="line 2, column '5:00': 'x'"):
        load(load_kw={"file": write(rows), "unit": "kW"})


def test_columns_are_found_by_header_part_or_number(series, load):
    path = series("Supply A [kW],Supply B [kW]", ["1,2", "1,2"])
    for column in ("Supply B [kW]", "supply b kw", "B", 3):
        assert load(load_kw={"file": path, "column": column}).columns["load_kw"].tolist() == [2, 2]
    for column, message in (
        ("Supply", "fits several"),
        ("Suply B [kW]", "Did you mean"),
        (None, "load_kw.column"),
    ):
        with pytest.raises(InputError, match=message):
            load(load_kw={"file": path, "column": column})


def test_numeric_tables_keep_their_headers_and_skip_labels(write):
    table = read_table(write("Stack test 3\nrun;I;U\n;A;V\na;0,5;29,0\nb;1.200,5;26,31\nMean;600,5;27,7\n"))
    assert {name: values.tolist() for name, values in table.items()} == {
        "I [A]": [0.5, 1200.5],
        "U [V]": [29, 26.31],
    }
    assert read_table(write("I   V\n 1.5  29\n10.5  26\n"))["V"].tolist() == [29, 26]
    assert read_table(write("I,V\n500 mA,29\n900 mA,26\n"))["I [mA]"].tolist() == [500, 900]
    assert read_table(write("1,29\n2,26\n"))["column 2"].tolist() == [29, 26]


@pytest.mark.parametrize("row", ["3,", "3", "x,25", ",25", "3,nan"])
@pytest.mark.parametrize("line", [2, 3, 4])
def test_numeric_tables_lose_no_row_silently(write, row, line):
    rows = ["I,V", "1,29", "2,26"]
    rows.insert(line - 1, row)
    with pytest.raises(InputError, match=f"line {line}"):
        read_table(write(rows))


@pytest.fixture
def workbook(tmp_path):
    def workbook(**sheets):
        book = openpyxl.Workbook()
        for title, rows in sheets.items():
            page = book.create_sheet(title)
            for row in rows:
                page.append(row)
        book.save(tmp_path / "data.xlsx")
        return tmp_path / "data.xlsx"

    return workbook


TYPED = [
    HEADER.split(","),
    [datetime(2024, 7, 15, 0), 0, 1200.5],
    [datetime(2024, 7, 15, 0, 59, 59, 999000), 12.25, 980],
    [datetime(2024, 7, 15, 2), 30, 1022],
]


def test_workbooks_give_the_clean_values(workbook):
    assert_clean(read_profiles(workbook(cover=[["Made", date(2024, 8, 1)]], data=[["Roof A"], [], *TYPED])))
    apart = [[date(2024, 7, 15), time(hour), *row[1:]] for hour, row in enumerate(TYPED[1:])]
    assert_clean(read_profiles(workbook(data=[["date", *TYPED[0]], *apart])))
    with_text = [[None, *row] for row in (*TYPED[:2], [TYPED[2][0], "12,25", "980"], TYPED[3])]
    assert_clean(read_profiles(workbook(data=with_text)))


def test_a_typed_number_is_never_ambiguous(workbook):
    assert read_table(workbook(data=[["I", "V"], [1.022, 2], [1.5, 3]]), decimal=",")["I"].tolist() == [
        1.022,
        1.5,
    ]


def test_several_sheets_need_a_choice(workbook):
    path = workbook(north=TYPED, south=TYPED)
    assert_clean(read_profiles(path, sheet="south"))
    with pytest.raises(InputError, match=r"north, south.*`sheet`"):
        read_profiles(path)
    with pytest.raises(InputError, match="Did you mean 'south'"):
        read_profiles(path, sheet="suoth")


def test_a_workbook_that_expands_hugely_is_refused_unopened(workbook):
    path = workbook(data=TYPED)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet9.xml", b" " * 20_000_000)
    with pytest.raises(InputError, match="unpacks to 20 MB"):
        read_profiles(path)


@pytest.mark.parametrize(
    "limit",
    [
        "formats.MAX_FILE_BYTES",
        "table.MAX_COLUMNS",
        "table.MAX_CELLS",
        "delimited.MAX_ROWS",
        "timeline.MAX_ROWS",
        "site.MAX_ROWS",
    ],
)
def test_each_limit_refuses(write, monkeypatch, limit):
    monkeypatch.setattr(f"cosim.data.{limit}", 2)
    with pytest.raises(InputError, match="limit"):
        read_profiles(write(CLEAN))
