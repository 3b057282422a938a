"""A Sphinx extension that fills the reference pages from the code.

A page asks for generated Markdown with a comment, such as `<!-- generate: commands -->`, which
a reader of the plain file does not see. Text after the generator's name is its argument.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from . import commands, companion, python

GENERATORS: dict[str, Callable[..., str]] = {
    "commands": commands.reference,
    "block-index": companion.index,
    "blocks": companion.category,
    "link-fields": python.link_fields,
    "python-index": python.index,
}
NOTEBOOK = "start/notebook"
DOWNLOAD = "{download}`Download this notebook <notebook.ipynb>` to run it in Jupyter."


def expanded(page: str) -> str:
    """The Markdown `page`, with the generated text in place of each comment that asks for it."""
    return re.sub(
        r"^<!-- generate: (\S+)(?: (.+))? -->$",
        lambda found: GENERATORS[found[1]](*filter(None, [found[2]])),
        page,
        flags=re.M,
    )


def _for_the_site(source: str) -> str:
    """The notebook, with a link to its own file at the end of the first cell."""
    notebook = json.loads(source)
    first = notebook["cells"][0]
    first["source"] = f"{''.join(first['source'])}\n\n{DOWNLOAD}"
    # Without this hidden cell, Matplotlib 3.6 gives the first plot as a line of text.
    hidden = {"id": "inline-plots", "cell_type": "code", "metadata": {"tags": ["remove-cell"]}}
    notebook["cells"].insert(
        1, hidden | {"source": "%matplotlib inline", "outputs": [], "execution_count": None}
    )
    return json.dumps(notebook)


def _read(_: Any, name: str, source: list[str]) -> None:
    source[0] = (_for_the_site if name == NOTEBOOK else expanded)(source[0])


def _skip(app: Any, _: str, name: str, *__: Any) -> bool | None:
    return python.is_internal(app.env.docname, name) or None


def setup(app: Any) -> dict[str, bool]:
    """Sphinx calls this."""
    app.connect("source-read", _read)
    app.connect("autodoc-skip-member", _skip)
    return {"parallel_read_safe": True}
