"""Print the Python packages that the project and one of its extras need, one per line."""

import sys
from pathlib import Path

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib  # scikit-build-core brings it

with (Path(__file__).parents[1] / "pyproject.toml").open("rb") as file:
    project = tomllib.load(file)["project"]
extras = ["test", "docs"] if sys.argv[1] == "test" else [sys.argv[1]]
optional = [each for extra in extras for each in project["optional-dependencies"].get(extra, [])]
print(*project["dependencies"], *optional, sep="\n")
