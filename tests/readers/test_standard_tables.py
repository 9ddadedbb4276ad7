import gzip
import subprocess
import sys
import warnings
from collections import Counter
from functools import cache

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from longeva.errors import InputError, LongevaWarning
from longeva.mortality import LifeTable, PeriodTables, SelectTable
from longeva.readers.provenance import fingerprint, recording
from longeva.readers.standard import xtbml
from longeva.readers.standard.interpret import ChoiceNeededError
from longeva.readers.standard.load import load_standard
from longeva.readers.standard.soa import catalogue, search, soa_path
from longeva.readers.tables import read_scale, read_table


def part(axes, values, scaling=0):
    definitions = "".join(f"<AxisDef><AxisName>{axis}</AxisName></AxisDef>" for axis in axes)
    return (
        f"<Table><MetaData><ScalingFactor>{scaling}</ScalingFactor>{definitions}</MetaData>"
        f"<Values>{cells(values)}</Values></Table>"
    )


def cells(values):
    if any(isinstance(value, dict) for value in values.values()):
        return "".join(f'<Axis t="{at}">{cells(row)}</Axis>' for at, row in values.items())
    return "<Axis>" + "".join(f'<Y t="{at}">{q}</Y>' for at, q in values.items()) + "</Axis>"


def document(*parts, identity=1, code=78):
    return (
        f"<XTbML><ContentClassification><TableIdentity>{identity}</TableIdentity>"
        f'<ContentType tc="{code}">Made up</ContentType><TableName>Own</TableName>'
        f"</ContentClassification>{''.join(parts)}</XTbML>"
    )


ULTIMATE = part(["Age"], {60: 0.1, 61: 0.2, 62: 0.3})


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        (path := tmp_path / "own.xml").write_text(text, encoding=encoding)
        return path

    return save


@cache
def peer(number, index=0):
    from pymort import MortXML

    with warnings.catch_warnings(action="ignore"):
        tables = MortXML(soa_path(number).read_text(encoding="utf-8")).Tables
    return tables[index].Values["vals"]


def test_each_kind_of_table_has_the_rates_that_pymort_reads():
    assert read_table("soa:885").to_frame()["q"].to_dict() == peer(885).to_dict()
    assert read_table("soa:371").at_issue(35).q(37) == peer(371)[35, 3]
    assert read_table("soa:371").at_issue(35).q(60) == peer(371, 1)[60]
    assert read_table("soa:1447").at_issue(35).q(37) == peer(1447)[35, 2]
    assert read_table("soa:811").at_issue(60).q(60) == peer(811)[60]
    assert read_table("soa:1501").period(1918).q(28) == peer(1501)[28, 1918]
    assert read_table("soa:3123/2").q(65) == peer(3123, 1)[65]
    assert read_scale("soa:924").to_frame()["rate"].to_dict() == peer(924).to_dict()
    assert read_scale("soa:3610").to_frame().loc[65, 2020] == peer(3610)[65, 2020]


@pytest.mark.parametrize("number", [2360, 2362])
def test_the_92_series_lists_select_rates_by_attained_age(number):
    assert read_table(f"soa:{number}").at_issue(60).q(61) == peer(number)[61, 2]


def test_ultimate_rates_listed_by_issue_age_follow_on_from_the_select_rates():
    table = read_table("soa:3602").at_issue(45)
    assert table.q(60) == read_table("soa:361").ultimate.q(60) == peer(3602, 1)[45]


def test_falls_published_as_negative_numbers_improve_mortality():
    assert read_scale("soa:1441").factors(np.array([65]), 2000, 2001)[0] == 1 + peer(1441)[65] < 1


def test_a_compressed_file(tmp_path):
    (path := tmp_path / "table.xml.gz").write_bytes(gzip.compress(soa_path(885).read_bytes()))
    assert read_table(path).q(65) == peer(885)[65]


def test_survivors_become_q():
    assert read_table("soa:2745").survival(0, 65) == pytest.approx(peer(2745)[65] / 1e6)
    born_1960 = peer(1578)[90, 1960] / peer(1578)[65, 1960]
    assert read_table("soa:1578/1960").survival(65, 25) == pytest.approx(born_1960)


def test_an_abridged_table_keeps_its_bands_and_stops_before_the_open_one():
    with pytest.warns(LongevaWarning, match="abridged"):
        table = read_table("soa:2965")
    assert 1 - table.survival(1, 4) == pytest.approx(peer(2965)[1])
    assert 1 - table.survival(60, 5) == pytest.approx(peer(2965, 1)[60])
    assert table.describe_closure() == "left open after age 79"


def test_blank_select_cells_are_trimmed_and_issue_ages_in_fives_are_not_invented():
    assert read_table("soa:1149").at_issue(100).closing_age == 120
    assert read_table("soa:352").at_issue(42).q(42) == peer(352)[42, 1]
    with pytest.raises(InputError, match="nearest issue age with one is 42"):
        read_table("soa:352").at_issue(41)


def test_every_mortality_table_and_scale_in_the_collection_is_accounted_for():
    counts, damaged = Counter(), []
    for entry in catalogue():
        if entry.holding == "other":
            counts["not mortality"] += 1
            continue
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", LongevaWarning)
            try:
                counts[type(load_standard(f"soa:{entry.id}").content).__name__] += 1
            except ChoiceNeededError:
                counts["several"] += 1
                pick = 1960 if "TG05" in entry.name else 2
                assert isinstance(read_table(f"soa:{entry.id}/{pick}"), LifeTable)
            except InputError:
                damaged.append(entry.id)
    assert damaged == [2153, 2718, 2829]
    assert counts == {
        "LifeTable": 1379,
        "SelectTable": 427,
        "PeriodTables": 4,
        "ImprovementScale": 54,
        "several": 22,
        "not mortality": 1123,
    }


def test_every_kind_of_other_content_is_refused_by_name():
    one_of_each = {entry.content: entry for entry in catalogue() if entry.holding == "other"}
    assert len(one_of_each) > 10
    for content, entry in one_of_each.items():
        with pytest.raises(InputError, match="is not a mortality table") as refusal:
            read_table(f"soa:{entry.id}")
        assert content in str(refusal.value)


@pytest.mark.parametrize(
    ("read", "source", "message"),
    [
        (read_table, "soa:924", "is an improvement scale"),
        (read_scale, "soa:885", "not an improvement scale"),
        (read_table, "soa:3123", "soa:3123/2  RP-2014 .*Healthy Annuitant"),
        (read_table, "soa:3123/4", "no sub-table 4"),
        (read_table, "soa:811/1", "only the select part"),
        (read_table, "soa:1578/1850", "from 1900 to 2005"),
        (read_table, "soa:999999", "longeva tables"),
        (read_table, "soa:annuity", "write a number"),
        (read_table, "soa:2718", "survivors at age 15"),
        (read_table, "missing.xml", "does not exist"),
        (lambda source: read_table(source, per=1000), "soa:885", "per: this has no effect"),
    ],
)
def test_mistakes_are_named(read, source, message):
    with pytest.raises(InputError, match=message):
        read(source)


def test_a_reading_names_the_table_and_its_hash():
    with recording() as readings:
        read_table("SOA: 885")
    (reading,) = readings
    assert (reading.source, reading.sha256) == ("soa:885", fingerprint(soa_path(885).read_bytes()))
    assert reading.details["name"] == "Annuity 2000 Basic - Male"


def test_reading_a_standard_table_loads_neither_pymort_nor_pandas():
    script = (
        "import sys; from longeva.readers.tables import read_table; read_table('soa:885');"
        "print({'pandas', 'pymort'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_search_tells_the_sexes_apart_and_puts_names_first():
    assert [entry.id for entry in search("Annuity 2000 basic male")] == [885]
    assert search("rp2014 total male")[0].id == 3123


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "gbk"])
def test_a_file_reads_in_any_encoding_and_with_its_scaling(saved, encoding):
    text = f'<?xml version="1.0" encoding="{encoding.removesuffix("-sig")}"?>'
    text += document(part(["Age"], {60: 12.5, 61: 1000}, scaling=3)).replace("Own", "生命表")
    table = read_table(saved(text.replace("<XTbML>", '<XTbML xmlns="urn:example">'), encoding))
    assert (table.name, table.q(60), table.closing_age) == ("生命表", 0.0125, 61)


def test_axes_are_read_from_their_definitions(saved):
    by_year = part(["Year", "Age"], {2000: {60: 0.1, 61: 0.2}, 2001: {60: 0.3, 61: 0.4}})
    select = part(["Duration", "Age"], {0: {59: 0.01, 60: 0.02}, 1: {59: 0.03, 60: ""}})
    periods = read_table(saved(document(by_year)))
    table = read_table(saved(document(select, ULTIMATE)))
    assert isinstance(periods, PeriodTables) and periods.period(2001).q(60) == 0.3
    assert isinstance(table, SelectTable)
    assert (table.at_issue(59).q(60), table.at_issue(60).q(61)) == (0.03, 0.2)


def test_a_files_sub_table_is_picked_and_a_reused_id_brings_no_quirk(saved):
    path = saved(document(ULTIMATE, part(["Age"], {60: 0.5}), identity=950))
    assert read_table(f"{path}/2").q(60) == 0.5


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('<!DOCTYPE x [<!ENTITY a "aaaa">]><XTbML>&a;</XTbML>', "no DOCTYPE"),
        ("<a>" * 50 + "</a>" * 50, "nested 20 deep"),
        (document(ULTIMATE)[:-20], "damaged"),
        ("<html></html>", "not an XTbML table"),
        (document(), "no Table"),
        (document(part(["Age"], {60: 12.5})), "per thousand"),
        (document(part(["Age"], {60: "0,1"})), "decimal point"),
        (document(part(["Age"], {60: 0.1, 65: 0.2})), "no rate for age 61"),
        (document(ULTIMATE.replace('t="61"', 't="60"')), "appears twice"),
        (document(part(["Age"], {60: {1: 0.1}})), "not nested as"),
        (document(part(["Duration"], {1: 0.1})), "by age"),
        (document(ULTIMATE, code=5), "not a mortality table"),
    ],
)
def test_bad_files_are_refused_with_their_name(saved, text, message):
    with pytest.raises(InputError, match=rf"own\.xml.*{message}"):
        read_table(saved(text))


def test_oversized_files_are_refused(saved, monkeypatch):
    monkeypatch.setattr(xtbml, "MAX_ELEMENTS", 5)
    with pytest.raises(InputError, match="at most 5 elements"):
        read_table(saved(document(ULTIMATE)))
    with pytest.raises(InputError, match="limit is 20 MB"):
        read_table(saved(" " * (xtbml.MAX_XML_BYTES + 1)))


labels = st.sampled_from([0, 1, 2, 5, 60, 61, 149, 2000, 2001])
rows = st.dictionaries(labels, st.sampled_from([0, 0.1, 1, 1000, -1, "", 1e308]), max_size=3)
names = st.sampled_from(["Age", "Duration", "Year", "Month"])
parts = st.one_of(
    st.builds(part, st.tuples(names), rows),
    st.builds(part, st.tuples(names, names), st.dictionaries(labels, rows, max_size=3)),
)


@pytest.mark.filterwarnings("ignore::longeva.errors.LongevaWarning")
@given(st.lists(parts, min_size=1, max_size=3), st.sampled_from([78, 57, 22]))
def test_any_arrangement_of_cells_loads_or_is_clearly_refused(tmp_path_factory, tables, code):
    path = tmp_path_factory.getbasetemp() / "arranged.xml"
    path.write_text(document(*tables, code=code), encoding="utf-8")
    try:
        assert "ages" in load_standard(path).content.describe()
    except InputError as error:
        assert "arranged.xml" in str(error)
