"""How pages name a transmission mode."""


def mode_text(number: object, standard: str | None, width: int | None) -> str:
    """802.11ad's MCSs go by their number alone, as do those of results that name no standard."""
    if standard != "ay":
        return str(number)
    return f"{number} (ay)" if width == 1 else f"{number} (ay, {width} channels)"
