import pytest

from cosim import InputError, read_profiles


def test_readings_outside_the_valid_range_are_gaps(tmp_path):
    path = tmp_path / "site.csv"
    rows = (f"2024-07-15T{hour:02}:00Z,{watts}" for hour, watts in enumerate([4e3, -5e5, 8e3, 9e5, 2e3]))
    path.write_text("\n".join(["time,Meter", *rows, ""]))

    def read(valid):
        return read_profiles(path, load_kw={"column": "Meter", "unit": "W", "valid": valid})

    profiles = read([0, 8000])
    assert list(profiles.columns["load_kw"]) == pytest.approx([4, 6, 8, 5, 2])
    assert any("2 reading(s) outside `valid`" in note and "line 3" in note for note in profiles.notes)
    for valid, message in (([0, 8], "no reading lies within"), ([8, 0], "lowest reading and then")):
        with pytest.raises(InputError, match=message):
            read(valid)
