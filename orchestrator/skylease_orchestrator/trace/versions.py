"""What a seed's result depends on besides Skylease: other versions may round or draw otherwise."""

import platform
from importlib.metadata import version

_LIBRARIES = (
    "numpy",
    "scipy",
    "scikit-learn",
    "pandas",
    "pyproj",
    "shapely",
    "msgpack",
    "pydantic",
)


def versions() -> dict[str, str]:
    """Read from the packages' metadata, so that none is imported."""
    machine = {
        "python": platform.python_version(),
        "platform": f"{platform.system()} {platform.machine()}",
    }
    return machine | {name: version(name) for name in _LIBRARIES}
