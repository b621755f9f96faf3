"""The parsers of a table's address, its password and its query."""

import datetime
import sqlite3
from pathlib import Path
from urllib.parse import quote

import pytest
from hypothesis import given
from hypothesis import strategies as st

from freshlot.errors import OptionError
from freshlot.inputs.config import Config
from freshlot.storage.addresses import locate, relative_address, within
from freshlot.storage.databases.places import TableLocation
from freshlot.storage.databases.queries import name_of, name_parts, with_dates
from freshlot.storage.passwords import keeping_passwords, without_password

NIGHT = datetime.date(2027, 3, 1)
SECRETS = st.text("ab1@:/#?&;({} é", min_size=1, max_size=8).map(lambda text: f"s{text}s")
TABLES = st.sampled_from(["#items", "#shop.items", "#(SELECT 'a:b@c/d' AS password)"])


@given(SECRETS, TABLES, st.booleans(), st.sampled_from(["db", "db:5432", "[::1]:5432"]))
def test_a_password_before_the_host_is_taken_out_whole(secret, table, is_encoded, host):
    written = quote(secret, safe="") if is_encoded else secret
    with keeping_passwords() as kept:
        bare = without_password(f"--stock=postgres://me@chain:{written}@{host}/shop{table}")
    assert bare == f"--stock=postgresql://me@chain@{host}/shop{table}"
    assert kept == {f"postgresql://me@chain@{host}/shop": {"password": secret}}


@given(SECRETS, TABLES, st.permutations(["sslmode=require", "user=a@b", "password={}"]))
def test_a_password_among_the_settings_is_too(secret, table, settings):
    address = "postgresql://db:5432/shop?" + "&".join(settings).format(quote(secret, safe=""))
    others = "&".join(setting for setting in settings if "password" not in setting)
    with keeping_passwords() as kept:
        assert without_password(address + table) == f"postgresql://db:5432/shop?{others}{table}"
    assert list(kept.values()) == [{"password": secret}]


@given(SECRETS, TABLES, st.permutations(["Driver={A B}", "UID=me", "Pwd="]))
def test_and_so_is_odbcs(secret, table, settings):
    braced = "{" + secret.replace("}", "}}") + "}"
    address = "odbc://" + ";".join(settings).replace("Pwd=", f"Pwd={braced}")
    others = ";".join(setting for setting in settings if setting != "Pwd=")
    with keeping_passwords() as kept:
        assert without_password(address + table) == f"odbc://{others}{table}"
    assert list(kept.values()) == [{"Pwd": braced}]


@pytest.mark.parametrize("user", ["", "me@", "me:secret@"])
@pytest.mark.parametrize("host", ["db:5432", "[::1]:5432", "a:5432,b:5432"])
@pytest.mark.parametrize("rest", ["?sslrootcert=/home/ann@corp/root.crt#t", "?user=a@b", "#a@b"])
def test_an_at_sign_further_on_is_no_passwords_end(user, host, rest):
    address = f"postgresql://{user}{host}/shop{rest}"
    assert without_password(address) == address.replace(":secret", "")


def test_a_password_in_a_form_that_is_not_documented_is_not_shown_either():
    assert without_password("odbc://me:secret@shop#t") == "odbc://UID=me;DSN=shop#t"
    for address in ("host=db password=secret#t", "DSN=shop;PWD=secret", "mysql://me:secret@db"):
        with pytest.raises(OptionError) as error:
            locate(address)
        assert "secret" not in str(error.value)


@given(st.lists(st.text('a."( ;', min_size=1, max_size=5), min_size=1, max_size=2))
def test_any_tables_name_can_be_written(parts):
    assert name_parts(name_of(*parts)) == parts


PIECES = {
    "{date}": "2027-03-01",
    "'{date}'": "2027-03-01",
    "DATE '{yesterday}'": "2027-02-28",
    "'it''s; -- {x}'": "it's; -- {x}",
    "1 /* {date}; ' */": 1,
    "2 -- it's {date}\n": 2,
    '3 AS "{date};"': 3,
}


@given(st.lists(st.sampled_from(list(PIECES)), min_size=1), st.sampled_from(["", ";", "; -- a"]))
def test_a_querys_dates_are_bound_wherever_sqlite_sees_them(pieces, ending):
    values = []
    query = with_dates(
        f"(SELECT {', '.join(pieces)}{ending})", NIGHT, lambda date: values.append(str(date)) or "?"
    )
    row = sqlite3.connect(":memory:").execute(f"SELECT * FROM {query}", values).fetchone()
    assert list(row) == [PIECES[piece] for piece in pieces]


@pytest.mark.parametrize("text", ["'{date} 06:00'", "{date:%Y}", "{earlier}", "1; SELECT 2"])
def test_what_would_silently_match_nothing_is_refused(text):
    with pytest.raises(OptionError, match="A query has"):
        with_dates(f"(SELECT {text})", NIGHT, str)


@pytest.mark.parametrize("address", ["postgresql://db/shop#a.b", "data/shop.db#orders"])
def test_the_journal_finds_a_nights_rows_again(address):
    rows = locate(address).of_night(NIGHT, locate(f"journal/{NIGHT}"))
    found = within(locate("journal"), relative_address(rows, locate("journal")))
    assert (found.resolved(), found.staged("t").path) == (rows.resolved(), rows.staged("t").path)


def test_a_file_is_a_database_by_its_content_and_a_folder_may_have_a_hash():
    sqlite3.connect("till#2.dat").execute("CREATE TABLE a (b)")
    assert locate("till#2.dat#a#b").table == "a#b"
    assert not any(isinstance(locate(p), TableLocation) for p in ("a.db#1/b.csv", "a.xlsx#b"))


def test_a_configs_query_is_kept_as_written():
    query = "SELECT a//b, './' FROM t WHERE d = {date}"
    Path("shop").mkdir()
    Path("shop/c.toml").write_text(
        f'forecast = {{ database = "a.db", query = "{query}" }}\n[map]\nquery = "Q"\n'
        '[reorder]\nstock = "a.db#counts_{date:%d}"\nopen-orders = "a.db#{earlier}"'
    )
    config = Config("shop/c.toml")
    assert config.value_of("reorder", "forecast", NIGHT) == f"shop/a.db#({query})"
    assert config.value_of("reorder", "stock", NIGHT) == ["shop/a.db#counts_01"]
    with pytest.raises(OptionError, match="needs no"):
        config.value_of("reorder", "open_orders", NIGHT)
