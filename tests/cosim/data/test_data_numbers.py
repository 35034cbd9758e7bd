"""Numbers and their units."""

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from cosim.data import read_profiles
from cosim.data.numbers import read_table
from cosim.errors import InputError


@given(st.lists(st.from_regex(r"-?[0-9]{1,9}(\.[0-9]{1,9})?", fullmatch=True), min_size=1, max_size=4))
def test_plain_decimals_are_rounded_as_python_rounds_them(tmp_path_factory, cells):
    path = tmp_path_factory.mktemp("plain") / "table.csv"
    path.write_text("a,b\n" + "".join(f"{cell},1\n" for cell in ["0.5", *cells]))
    assert read_table(path)["a"].tolist() == [0.5, *map(float, cells)]


@pytest.fixture
def prices(series):
    def prices(*cells, **settings):
        path = series("price_buy", cells, separator=";")
        return read_profiles(path, **settings).columns["price_buy"].tolist()

    return prices


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("1.022,27", 1022.27), ("1,022.27", 1022.27), ("1 022,27", 1022.27), ("1\u202f022", 1022),
        ("1'022.27", 1022.27), ("1,022,000", 1022000), ("1,02,200.5", 102200.5), ("0,276", 0.276),
        ("0.276", 0.276), ("1022,275", 1022.275), (",5", 0.5), ("5.", 5), ("+5", 5), ("−5,5", -5.5),
        ("5,5-", -5.5), ("(5.5)", -5.5), ("1,5E-03", 0.0015), ("1.022e3", 1022), ("€ 0,25", 0.25),
        ("-$0.25", -0.25), ("$-0.25", -0.25), ("0,25 €", 0.25), ("0.25元", 0.25), ("CHF 0.25", 0.25),
    ],
)  # fmt: skip
def test_spellings_of_a_number(prices, cell, value):
    assert prices(cell, "7") == [value, 7]


@pytest.mark.parametrize(
    "cell",
    [
        "inf",
        "1e999",
        "1e300",
        "1_000",
        "1.2.3",
        "12,34,5",
        "--5",
        "5 apples",
        "5k",
        "0x10",
        "1 2",
        "<5",
        "5%",
        "1/2",
    ],
)
def test_what_is_not_a_number_is_refused(prices, cell):
    with pytest.raises(InputError, match="column 'price_buy'"):
        prices("7", cell, "7")


@pytest.mark.parametrize("others", [("980", "990"), ("980.5", "990.5"), ("1980.5", "1,023")])
def test_a_one_off_comma_needs_the_setting(prices, others):
    with pytest.raises(InputError, match=r"line 2.*'1,022'.*`decimal`"):
        prices("1,022", *others)
    assert prices("1,022", *others, decimal=".")[0] == 1022


def test_the_setting_settles_a_point_and_is_held_to(prices):
    with pytest.raises(InputError, match="`decimal`"):
        prices("1.022", "980")
    assert prices("1.022", "980", decimal=",") == [1022, 980]
    assert prices("1.022", "980", decimal=".") == [1.022, 980]
    for cell in ("1.5", "0.276"):
        with pytest.raises(InputError, match=r"line 3.*decimal mark ','"):
            prices("1", cell, decimal=",")


def test_other_cells_settle_the_mark(series, prices):
    assert prices("1,022", "2,5") == [1.022, 2.5]
    path = series("load_kw;price_buy", ["1.022;0,276", "1.340;0,276", "980;0,276"], separator=";")
    assert read_profiles(path).columns["load_kw"].tolist() == [1022, 1340, 980]


def test_mixed_marks_and_currencies_are_refused(prices):
    with pytest.raises(InputError, match=r"line 3.*another decimal mark than line 2"):
        prices("1.5", "2,5")
    with pytest.raises(InputError, match="another unit"):
        prices("1 €", "2 $")
    with pytest.raises(InputError, match="cells are in ct"):
        prices("25 ct", "30 ct")


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture], max_examples=60)
@given(
    st.lists(st.integers(-(10**7), 10**7), min_size=2, max_size=5),
    st.integers(0, 4),
    st.sampled_from([("", "."), ("", ","), (",", "."), (".", ","), (" ", ","), ("'", ".")]),
)
def test_any_locale_is_read_right_or_refused(prices, counts, places, marks):
    values = [count / 10**places for count in counts]
    cells = [f"{value:,.{places}f}".translate({ord(","): marks[0], ord("."): marks[1]}) for value in values]
    try:
        assert prices(*cells) == values
    except InputError as error:
        if "code for a missing value" not in str(error):
            assert "`decimal`" in str(error)
            assert prices(*cells, decimal=marks[1]) == values


@pytest.mark.parametrize(
    ("name", "header", "expected"),
    [
        ("load_kw", "Power [W]", 0.05), ("load_kw", "Power (MW)", 50_000),
        ("load_kw", "Energy in kWh", 200),
        ("load_kw", "use_wh", 0.2), ("load_kw", "Bezug [MWh] Original", 200_000),
        ("load_kw", "P [kWh/h]", 50),
        ("load_kw", "负荷（万千瓦）", 500_000), ("heat_kw", "Heat [MJ]", 50e3 / 900),
        ("h2_kg_h", "Dispensed (kg)", 200), ("h2_kg_h", "flow_kg_h", 50),
        ("h2_kg_h", "Flow [kg/min]", 3000),
        ("h2_kg_h", "Flow [Nm³/h]", 50 * 0.089995), ("h2_kg_h", "Volume [Nm3]", 200 * 0.089995),
        ("price_buy", "Price [€/MWh]", 0.05), ("price_buy", "spot_eur_per_mwh", 0.05),
        ("price_buy", "Preis in ct/kWh", 0.5), ("price_buy", "Rate (p/kWh)", 0.5),
        ("price_buy", "电价(元/千瓦时)", 50),
        ("price_buy", "Price (ZAR / kWh)", 50),
        ("ambient_c", "Air (°F)", 10), ("ambient_c", "temp_c", 50),
    ],
)  # fmt: skip
def test_a_unit_in_the_header_converts_fifty_in_a_quarter_hour(series, load, name, header, expected):
    profiles = load(**{name: {"file": series(header, [50, 50], minutes=15)}})
    assert profiles.columns[name] == pytest.approx([expected] * 2, rel=1e-5)


@pytest.mark.parametrize(
    ("header", "name", "expected"),
    [
        ("load_mw", "load_kw", 50_000), ("PV (kWh)", "pv_kw", 200), ("h2_kg", "h2_kg_h", 200),
        ("price_buy [EUR/MWh]", "price_buy", 0.05), ("price_buy (ct)", "price_buy", 0.5),
        ("price_buy (EUR)", "price_buy", 50), ("pv_w_day_ahead", "pv_kw_day_ahead", 0.05),
        ("Ambient (°C)", "ambient_c", 50),
    ],
)  # fmt: skip
def test_own_columns_may_come_in_other_units(series, header, name, expected):
    assert read_profiles(series(header, [50, 50], minutes=15)).columns[name] == pytest.approx([expected] * 2)


@pytest.mark.parametrize(
    "header",
    ["Load", "PV 700 kW", "Load (1000 kW)", "Load [kVA]", "G [W/m2]", "use_kw_h", "P [mW]", "load_kw [W]"],
)
def test_an_unclear_unit_is_asked_for(series, load, header):
    with pytest.raises(InputError, match=r"profiles\.load_kw\.unit"):
        load(load_kw={"file": series(header, [1, 2])})


def test_unit_scale_and_add_apply_in_that_order(series, load):
    price = {"file": series("spot", [100, -50]), "unit": "EUR/MWh", "scale": 8, "add": 0.25}
    assert load(price_buy=price).columns["price_buy"] == pytest.approx([1.05, -0.15])


def test_a_set_unit_outranks_the_header_and_says_so(series, load):
    profiles = load(load_kw={"file": series("Load [kW]", [10, 10], minutes=30), "unit": "kWh"})
    assert profiles.columns["load_kw"].tolist() == [20, 20]
    assert "load_kw: read as kWh, as set, although the file says kW" in profiles.notes


def test_wrong_units_are_refused(series, load):
    with pytest.raises(InputError, match="load_kw: 'kg' is not a unit of power"):
        load(load_kw={"file": "x.csv", "unit": "kg"})
    with pytest.raises(InputError, match="no air temperature"):
        read_profiles(series("ambient_c", [288.15, 290]))
    with pytest.raises(InputError, match="EUR and price_sell in CHF"):
        read_profiles(series("price_buy [€/MWh],price_sell [CHF/kWh]", ["1,2", "1,2"]))
    assert load(ambient_c={"value": 288.15, "unit": "K"}).columns["ambient_c"][0] == pytest.approx(15)


def test_a_running_total_is_noticed_and_differenced(series, load):
    path = series("Meter [kWh]", [1000, 1005, None, *range(1025, 1145, 10)], minutes=30)
    with pytest.raises(InputError, match="`cumulative`"):
        load(load_kw={"file": path})
    assert load(load_kw={"file": path, "cumulative": True}).columns["load_kw"].tolist() == [10] + [20] * 13
    with pytest.raises(InputError, match=r"line 4.*less than"):
        load(load_kw={"file": series("Meter [kWh]", [5, 6, 4, 1]), "cumulative": True})


@pytest.mark.parametrize("unit", ["(EUR cents/kWh)", "(ct€/kWh)", "(centimes/kWh)", "(Rp./kWh)", "[öre/kWh]"])
def test_cents_are_hundredths(series, load, unit):
    assert load(price_buy={"file": series(f"Price {unit}", [25, 50])}).columns["price_buy"].tolist() == [
        0.25,
        0.5,
    ]


def test_a_column_of_units_is_heeded(series, load):
    path = series("Value,Unit", ["1,kWh", "2,kWh"], minutes=15)
    assert load(load_kw={"file": path}).columns["load_kw"].tolist() == [4, 8]
    with pytest.raises(InputError, match=r"line 3.*'Wh' is another unit"):
        load(load_kw={"file": series("Value,Unit", ["1,kWh", "2,Wh"]), "unit": "kWh"})


def test_prices_that_look_like_another_unit_get_a_note(series):
    assert any("per MWh" in note for note in read_profiles(series("price_buy", [85.3, 120])).notes)
    assert not any("per MWh" in note for note in read_profiles(series("price_buy", [0.3, 1.2])).notes)


@pytest.mark.parametrize("header", ["Price ct eur/kWh", "price_per_kwh", "Price (EUR)", "Price [kEUR/MWh]"])
def test_an_unclear_price_unit_is_asked_for(series, load, header):
    with pytest.raises(InputError, match=r"profiles\.price_buy\.unit"):
        load(price_buy={"file": series(header, [25, 50])})
