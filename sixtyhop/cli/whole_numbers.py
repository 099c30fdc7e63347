"""The parser rounds 1.5 where an option takes an integer. This refuses it first."""

from cyclopts import App, ArgumentCollection

from sixtyhop.core.errors import InputError


def refuse_fractions(_app: App, _commands: tuple[str, ...], arguments: ArgumentCollection) -> None:
    """Serves as the `config` of an `App`, which sees the words before they are converted."""
    for argument in arguments:
        if argument.hint in (int, int | None):
            for token in argument.tokens:
                if _is_fraction(token.value):
                    raise InputError(f"{token.value} is not a whole number", "Give one", place=argument.name)


def _is_fraction(text: str) -> bool:
    try:
        return not (text.isdecimal() or float(text).is_integer())
    except ValueError:
        # The parser reads 0x5d, and refuses what is no number.
        return False
