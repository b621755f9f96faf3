"""Takes the password out of a database's address as that comes in, so that nothing can show it."""

import contextlib
import contextvars
import re
from collections.abc import Iterator
from typing import Any, TypeAlias, cast
from urllib.parse import quote, unquote

Passwords: TypeAlias = dict[str, dict[str, str]]
"""By each database's address, the secret settings that were taken out of it."""

SERVER = re.compile(r"(?i)(?:(postgres(?:ql)?)(?:\+\w+)?|odbc)://")
"""The start of a server's address. SQLAlchemy's form names a driver after a plus."""

_HOST = r"(?:[\w.%-]*|\[[^\]]*\])(?::[0-9]+)?"
_AFTER_USER = rf"{_HOST}(?:,{_HOST})*(?:/[^?#@]*)?(?:\?\w+=[^#]*)?(?:#(?:\(.*\)|[^@]*|[^/#]*))?\Z"
# People leave @, # and / in a password as they are, so it runs until the rest is a sound address.
_NO_PASSWORD = re.compile(rf"(?s)(?:[^:/]*@)?{_AFTER_USER}")
_USER = re.compile(rf"(?s)([^:/]*):(?:(.*?)@(?={_AFTER_USER})|(.*)@)")
_ODBC_USER = re.compile(r"(?s)([^:=;]*):(.*)@(?=[^@]*\Z)")
_QUERY = re.compile(r"(?s)((?:\{(?:[^}]|\}\})*+\}|.)*?)(#\(.*\))?")
_IN_A_URL = re.compile(r"(?is)([?&])((?:ssl)?password)=(.*?)(?:&(?=\w+=)|(?=#[^#]*\Z|\Z))")
_FOR_ODBC = re.compile(
    r"(?is)(^|;)\s*(\w*(?:pwd|password|secret|token))\s*=\s*"
    r"(\{(?:[^}]|\}\})*\}(?!\})|[^;]*?(?=;|#[^#;]*\Z|\Z));?"
)

_KEPT = contextvars.ContextVar[Passwords]("passwords")


@contextlib.contextmanager
def keeping_passwords(known: Passwords | None = None) -> Iterator[Passwords]:
    """Keep the passwords that are taken out meanwhile. A call within another shares its own."""
    token = _KEPT.set(kept := _KEPT.get({}) if known is None else known)
    try:
        yield kept
    finally:
        _KEPT.reset(token)


def without_password(value: Any) -> Any:
    """Give a text, or a list or a dictionary of them, without any address's password."""
    if type(value) in (list, tuple):
        return type(value)(map(without_password, value))
    if isinstance(value, dict):
        return {key: without_password(inner) for key, inner in value.items()}
    if not (isinstance(value, str) and (server := SERVER.search(value))):
        return value
    rest, secrets = value[server.end() :], dict[str, str]()
    if server[1] and not _NO_PASSWORD.match(rest) and (user := _USER.match(rest)):
        secrets["password"] = unquote(user[2] or user[3] or "")
        rest = f"{user[1]}@{rest[user.end() :]}"
    rest, query = cast(re.Match[str], _QUERY.fullmatch(rest)).groups("")
    if not server[1] and (user := _ODBC_USER.match(rest)):
        rest = f"UID={user[1]};PWD={{{user[2].replace('}', '}}')}}};DSN={rest[user.end() :]}"
    while setting := (_IN_A_URL if server[1] else _FOR_ODBC).search(rest):
        secrets[setting[2]] = unquote(setting[3]) if server[1] else setting[3]
        rest = rest[: setting.end(1)] + rest[setting.end() :]
    database, hash, table = rest.partition("#")
    database = ("postgresql://" if server[1] else "odbc://") + database.rstrip("?&;")
    if secrets:
        _KEPT.get({})[database] = secrets
    return value[: server.start()] + database + hash + table + query


def secrets_of(database: str) -> dict[str, str]:
    return _KEPT.get({}).get(database, {})


def hidden(text: str) -> str:
    """Blank out of a driver's message any password that it repeats."""
    for secret in (secret for kept in _KEPT.get({}).values() for secret in kept.values() if secret):
        for form in (secret, quote(secret, safe="")):
            text = re.sub(rf"(?<!\w){re.escape(form)}(?!\w)", "***", text)
    return re.sub(r"(://[^:/\s]*):\S*@", r"\1@", text)
