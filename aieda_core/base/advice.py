"""Naming an option as its user would give it: as a flag, a key of the sweep file, a form's field or an argument.

Every message names an option by its flag, as in "add --without spef", and is stored that way, because users of all
kinds share cached warnings and manifests. Whoever shows it to another kind of user passes it through `respelled`.
"""

import re
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import NamedTuple

from aieda_core.base.errors import InputError
from aieda_core.base.settings import Settings

# These options are advised with a value. What stands in backticks is a whole command, and stays as it is.
_WITH_VALUE = r"(?:without|export) [a-z_]+(?:,[a-z_]+)*|stage all|scenario (?:all|none)"
_FLAG = re.compile(rf"`[^`]*`|(?<![^\s(])--((?:{_WITH_VALUE})(?![\w-])|[a-z]+(?:-[a-z]+)*)")
_LISTS = ("without", "export", "scenarios", "sdc_env", "sdc_folders")
_NO_VALUES = ("and", "or", "to", "is", "with", "for", "can")  # words of the sentence that may follow a flag
_OF_A_RUN = {*Settings.model_fields, "paths", "stage", "rc", "without", "tool", "force", "scenarios"}


class Audience(NamedTuple):
    """A kind of user: the options that they have, and how they write one with its values."""

    options: Collection[str]
    spell: Callable[[str, list[str]], str]


def _as_key(name: str, values: list[str]) -> str:
    quoted = ", ".join(f'"{value}"' for value in values)
    return f"`{name}`" if not values else f"`{name} = [{quoted}]`" if name in _LISTS else f"`{name} = {quoted}`"


def _as_field(name: str, values: list[str]) -> str:
    label = Settings.model_json_schema()["properties"].get(name, {}).get("title", name)
    return f"{', '.join(values)} under “{label}”" if values else f"“{label}”"


def _as_argument(name: str, values: list[str]) -> str:
    if name == "rc":  # there, an RC file is one of the design's files
        return "`load_design`"
    return f'`{name}="{values[0]}"`' if values else f"the argument `{name}`"


PYTHON = Audience(("top", "scenarios", "sdc_env", "sdc_folders", "rc", "min_layer", "max_layer"), _as_argument)
SWEEP_FILE = Audience(_OF_A_RUN - {"tool", "force"}, _as_key)
DESIGN_FORM = Audience(_OF_A_RUN, _as_field)
BUILD_FORM = Audience(_OF_A_RUN - {"stage", "without"}, _as_field)
WATCH_FORM = Audience((*Settings.model_fields, "output"), _as_field)


def respelled(message: str, audience: Audience | None) -> str:
    """Return the message with each flag as the audience would give it. None stands for the command line.

    An option that they do not have becomes the command that has it, as in `aieda run --force`.
    """

    def respell(match: re.Match[str]) -> str:
        flag, _, rest = (match[1] or "").partition(" ")
        name = "scenarios" if flag == "scenario" else flag.replace("-", "_")
        value, after = ("", f" {rest}") if rest in _NO_VALUES else (rest, "")
        if audience and name in audience.options:
            return audience.spell(name, value.split(",") if value else []) + after
        if audience and name in _OF_A_RUN:
            return f"`aieda run --{flag} {value}".rstrip() + f"`{after}"
        return match[0]

    return _FLAG.sub(respell, message)


@contextmanager
def respelling_errors(audience: Audience | None) -> Iterator[None]:
    """Have an `InputError` from the block name options as the audience would give them."""
    try:
        yield
    except InputError as error:
        error.cause = respelled(error.cause, audience)
        error.args = (error.cause, error.path, error.line)
        raise
