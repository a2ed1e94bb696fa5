"""The notebooks and example models: inside the package in a wheel, and beside it in a checkout."""

from pathlib import Path


def folder(name: str) -> Path:
    package = Path(__file__).parent
    return package / name if (package / name).is_dir() else package.parent / name


def models() -> dict[str, Path]:
    """The example model files, by the names that the command line takes for them."""
    return {path.stem: path for path in sorted(folder("examples").glob("*.yaml"))}
