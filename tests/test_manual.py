"""The manual's examples run, its links lead somewhere, and its reference is complete.

`scripts/docs` checks the rest, when it builds the site with warnings as errors.
"""

import ast
import dataclasses
import inspect
import json
import re
import shlex
import subprocess
import sys
from collections import defaultdict

import pytest
import yaml
from gnuradio import ftnslp
from gnuradio.ftnslp import cli
from support import COMMAND, ROOT
from surface import MEMBERS

DOCS = ROOT / "docs"
sys.path.append(str(DOCS / "_ext"))
from ftnslp_manual import commands, expanded, markdown  # noqa: E402

PAGES = [*ROOT.glob("*.md"), *DOCS.rglob("*.md"), DOCS / "start/notebook.ipynb"]
WELL_KNOWN = {"AMD", "ARM", "ASCII", "EPYC", "GCC", "PDF", "PNG", "QEMU", "USB", "UTF"}


def read(page):
    text = (DOCS / page).read_text(encoding="utf-8")
    if not str(page).endswith(".ipynb"):
        return text
    cells = json.loads(text)["cells"]
    return "\n\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")


def without_fences(page):
    return re.sub(r"^ *```.*?^ *```", "", read(page), flags=re.S | re.M)


def prose(page):
    return re.sub(r"\$\$.*?\$\$|`[^`]*`|\$[^$]*\$", "", without_fences(page), flags=re.S)


def python_blocks(page):
    return re.findall(r"```python\n(.*?)```", read(page), re.S)


def sections(text):
    """The text under each second-level or third-level heading."""
    return dict(part.split("\n", 1) for part in re.split(r"^###? ", text, flags=re.M)[1:])


def test_the_tutorial(tmp_path):
    steps = re.findall(r"```(sh|python)\n(.*?)```", read("start/tutorial.md"), re.S)
    assert len(steps) >= 7
    shell = f'ftnslp() {{ {shlex.join(COMMAND)} "$@"; }}\n'
    for language, code in steps:
        line = ["bash", "-ec", shell + code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr


def test_the_tutorials_precoder_is_the_example():
    example = (ROOT / "examples/my_precoder.py").read_text()
    assert example[example.index("import numpy") :] in read("start/tutorial.md")


def test_the_simulators_example(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    exec("\n".join(python_blocks("how-to/simulator.md")), names := {})
    assert (tmp_path / "mcs.png").stat().st_size
    assert names["quiet"].goodput.sum() > 2 * names["walking"].goodput.sum() > 0


def test_the_textbook_examples(tmp_path):
    program = "\n".join(python_blocks("how-to/textbook.md"))
    assert "narrowband.precode" in program
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr


def anchors(page):
    """As GitHub and the site both make them from headings."""
    headings = re.findall(r"^#+ (.*)", without_fences(page), re.M)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_lead_somewhere():
    links = [
        (page, page.parent / target if target else page, anchor)
        for page in PAGES
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", prose(page))
    ]
    broken = [
        f"{page.relative_to(ROOT)}: {path.name}#{anchor}"
        for page, path, anchor in links
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert len(links) > 100
    assert not broken, "\n".join(broken)


def test_recurring_abbreviations_are_in_the_glossary_or_spelt_out_on_each_page():
    def abbreviations(text):
        return set(re.findall(r"\b([A-Z]{3,})s?\b", re.sub(r"\]\([^)]*\)", "", text)))

    explained = abbreviations(prose("reference/glossary.md"))
    assert {"CSI", "EVM", "IBI", "SLP"} <= explained
    pages_of = defaultdict(list)
    for page in DOCS.rglob("*.md"):
        in_brackets = abbreviations(" ".join(re.findall(r"(?<!\])\([^)]*\)", prose(page))))
        for each in abbreviations(prose(page)) - explained - in_brackets - WELL_KNOWN:
            pages_of[each].append(page.name)
    assert [f"{each} in {pages}" for each, pages in pages_of.items() if len(pages) > 1] == []


def test_the_messages_that_the_manual_quotes_exist():
    sources = [ast.parse(path.read_text()) for path in (ROOT / "python").rglob("*.py")]
    nodes = (node for source in sources for node in ast.walk(source))
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    texts += "".join(path.read_text() for path in (ROOT / "lib").rglob("*.cc"))
    tables = read("how-to/troubleshooting.md") + read("how-to/usrps.md").split("## Diagnosing")[1]
    cells = " ".join(re.findall(r"^\| (`.*?) \|", tables, re.M))
    quoted = [part.strip() for each in re.findall("`(.*?)`", cells) for part in each.split("…")]
    assert len(quoted) > 30
    assert [each for each in quoted if each not in texts] == []


def test_every_public_name_is_in_the_manual(tmp_path):
    pytest.importorskip("myst_nb", reason="run scripts/setup docs")
    settings = ["root_doc=reference/python", "include_patterns=reference/python**"]
    line = [sys.executable, "-m", "sphinx", "-b", "text", *(f"-D{each}" for each in settings)]
    done = subprocess.run([*line, DOCS, tmp_path], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    index = sections(expanded(read("reference/python.md")))
    pages = "".join(page.read_text() for page in tmp_path.glob("reference/python/*.txt"))
    _, *parts = re.split(r"^(?:class |exception )?gnuradio\.(ftnslp[\w.]+)", pages, flags=re.M)
    described = dict(zip(parts[::2], parts[1::2], strict=True))
    for prefix in ("", ".narrowband", ".theory", ".blocks", ".radios"):
        module = getattr(ftnslp, prefix[1:]) if prefix else ftnslp
        for name in getattr(module, "__all__", vars(module)):
            if not (name.startswith("_") or inspect.ismodule(getattr(module, name))):
                assert f"ftnslp{prefix}.{name}" in described
                assert name in index[f"ftnslp{prefix}"].split()
    members = {
        name: set(re.findall(r"^   (?:property (?=\w+$)|(?=\w+\(.*\)$))(\w+)", text, re.M))
        for name, text in described.items()
    }
    for name, released in MEMBERS.items():
        if name != "radios.VirtualRadio":  # one sentence describes all of its setters
            assert set(released.split()) <= members[f"ftnslp.{name}"], name
    assert not {"process", "connect", "publish", "window"} & set().union(*members.values())


@pytest.mark.parametrize("page", ["reference/settings.md", "reference/python/link.md"])
def test_every_setting_is_in_the_manual(page):
    text = expanded(read(page))
    assert [f.name for f in dataclasses.fields(ftnslp.Link) if f"`{f.name}`" not in text] == []


@pytest.mark.parametrize("name", cli.COMMANDS)
def test_every_flag_is_in_the_manual_with_its_own_help(name):
    def letters(text):
        return re.sub(r"[\W_]", "", text).lower()

    parts = sections(expanded(read("reference/commands.md")))
    own = parts[f"ftnslp {name}"]
    shared = [parts[title] for title in re.findall(r"\[([^]]*)\]\(#options-", own)]
    rows = re.findall(r"^\| (`.*?) \| (.*) \|$", "".join([own, *shared]), re.M)
    parser = commands.parser_of(name)
    for action in parser._actions[1:]:
        for flag in action.option_strings or [action.metavar or action.dest]:
            meaning = next((text for flags, text in rows if re.search(f"`{flag}[ `]", flags)), "")
            assert meaning, flag
            assert letters(action.help % vars(action)) in letters(meaning), flag


def test_every_block_is_in_the_manual():
    parts = sections("\n".join(expanded(read(p)) for p in DOCS.glob("reference/blocks/*.md")))
    index = expanded(read("reference/blocks.md"))
    blocks = [yaml.safe_load(path.read_text()) for path in ROOT.glob("grc/*.block.yml")]
    assert len(blocks) == len(parts) > 30
    for block in blocks:
        text = parts[block["label"]]
        assert f"[{block['label']}]" in index
        assert f"`{block['id']}`" in text and "Python class" in text
        for each in [*block["parameters"], *block.get("inputs", []), *block.get("outputs", [])]:
            assert f"`{each.get('id') or each['label']}`" in text or each["hide"] == "all"
        words = set(re.findall(r"[a-z]+", block["documentation"].lower()))
        assert words <= set(re.findall(r"[a-z]+", text.lower())), block["id"]
    pictures = {path.stem for path in DOCS.glob("images/blocks/*.png")}
    assert pictures == set(re.findall(r"/images/blocks/(\w+)\.png", "".join(parts.values())))


def test_help_texts_do_not_become_markup():
    written = markdown.sentence("the file's *.npz, as in `ftnslp csi` or --csi-axes; r^|m−n|")
    assert written == r"The file's \*.npz, as in `ftnslp csi` or `--csi-axes`; r^|m−n|."
    assert markdown.table(["a"], [[written]]).endswith(r"r^\|m−n\|. |")
    assert markdown.sentence("α is small") == "α is small."
