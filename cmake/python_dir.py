"""Print the folder, relative to an install prefix, in which this interpreter looks for modules."""

import sys
from pathlib import Path

prefix = Path(sys.argv[1])
searched = [
    path.relative_to(prefix)
    for path in map(Path, sys.path)
    if path.name.endswith("-packages") and path.is_relative_to(prefix / "lib")
]
print(searched[0] if searched else "lib/python{}.{}/site-packages".format(*sys.version_info))
