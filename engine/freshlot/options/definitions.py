"""What an option is. Its flag, its keyword and its config key all follow from this."""

import dataclasses
import enum
import numbers
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from freshlot.advice import Advice
from freshlot.errors import OptionError
from freshlot.text import in_a_list

_TRUE, _FALSE = ("true", "yes", "on", "1", "t", "y"), ("false", "no", "off", "0", "f", "n")


class Form(enum.Enum):
    """What an option holds. Each value stands for it in the help."""

    SWITCH = ""
    TEXT = "TEXT"
    COUNT = "N"
    DATE = "YYYY-MM-DD"
    PAIRS = "NAME=VALUE"
    PATH = "FILE"


@dataclasses.dataclass(frozen=True)
class Option:
    help: str
    placeholder: str = ""
    """What stands for the value in the help, in place of the form's word."""
    form: Form = Form.TEXT
    default: Any = None
    repeatable: bool = False
    adds_up: bool = True
    """Whether its values are all alike, if it is repeatable. If not, the first is the main one."""
    choices: Sequence[str] = ()
    bounds: tuple[int, int] | None = None
    """The least and the most that a count may be."""
    parse: Callable[[Any], Any] | None = None
    """Turns the text of a flag or a config into the keyword's value, or raises ValueError."""
    is_feed: bool = False
    """Whether it gives a table that the module of its name in `inputs/feeds/` reads."""
    by_input: bool = False
    """Whether a pair's key may start with an input's name, as in `sales.quantity`."""

    @property
    def absent(self) -> Any:
        """The keyword's value when it is not given."""
        return () if self.repeatable and self.adds_up and not self.parse else self.default

    def from_config(self, value: Any) -> Any:
        """Take a TOML value as the command line would take its text."""
        if isinstance(value, dict) or (isinstance(value, list) and not self.repeatable):
            raise ValueError("it takes one value")
        if self.form is Form.SWITCH:
            if (word := str(value).lower()) not in _TRUE + _FALSE:
                raise ValueError("write true or false")
            return word in _TRUE
        if self.form is Form.COUNT:
            return int(str(value))
        texts = list(map(str, value if isinstance(value, list) else [value]))
        given = texts if self.repeatable else texts[0]
        return self.parse(given) if self.parse else given

    def check(self, name: str, value: Any) -> None:
        if self.choices and value not in self.choices:
            raise OptionError(f"{Advice(name)} is {value}: choose {in_a_list(self.choices, 'or')}")
        if self.bounds:
            least, most = self.bounds
            if not (isinstance(value, numbers.Integral) and least <= int(value) <= most):
                raise OptionError(
                    f"{Advice(name)} is {value}: give a whole number from {least} to {most:,}"
                )


switch = partial(Option, form=Form.SWITCH, default=False)
count = partial(Option, form=Form.COUNT)
path = partial(Option, form=Form.PATH)
feed = partial(path, is_feed=True)
names = partial(Option, repeatable=True)
pairs = partial(Option, form=Form.PAIRS)
input_pairs = partial(pairs, by_input=True)


def declared(*groups: type) -> dict[str, Option]:
    """Collect the options among some TypedDicts' fields. Any other field is for Python alone."""
    fields = {name: hint for group in groups for name, hint in group.__annotations__.items()}
    return {n: hint.__metadata__[0] for n, hint in fields.items() if hasattr(hint, "__metadata__")}


def as_list(value: Any) -> list[Any]:
    """Make a list of an option's values, which may be given as one value or as None."""
    return list(value) if isinstance(value, list | tuple) else [] if value is None else [value]
