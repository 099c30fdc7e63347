"""The working starts that `sixtyhop policy new` writes."""

import keyword
import re
from importlib.resources import files
from pathlib import Path
from typing import Final

_PLACEHOLDER: Final = "MyPolicy"


def starter_for(path: Path, *, distributed: bool) -> tuple[str, str]:
    """The source of a policy and the name of its class, which follows the file's where it can."""
    source = (files(__name__) / ("distributed.py" if distributed else "central.py")).read_text("utf-8")
    name = "".join(word[:1].upper() + word[1:] for word in re.split(r"[\W_]+", path.stem, flags=re.ASCII))
    if not name.isidentifier() or keyword.iskeyword(name) or re.search(rf"\b{name}\b", source):
        name = _PLACEHOLDER
    return source.replace(_PLACEHOLDER, name), name
