"""The bundled scenarios. The first line of each file describes it."""

from pathlib import Path


def bundled_scenarios() -> dict[str, Path]:
    files = Path(__file__).with_name("bundled").glob("*.toml")
    return dict(sorted((path.stem, path) for path in files))


def find_bundled(name: str) -> Path | None:
    return bundled_scenarios().get(name.strip().lower().replace("_", "-"))
