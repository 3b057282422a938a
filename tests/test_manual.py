"""The tutorial's commands and snippets run, in order, and the manual's links lead somewhere."""

import re
import shlex
import subprocess
import sys

from support import COMMAND, ROOT


def test_the_tutorial(tmp_path):
    steps = re.findall(
        r"```(sh|python)\n(.*?)```", (ROOT / "docs/start/tutorial.md").read_text(), re.S
    )
    assert len(steps) >= 7
    shell = f'ftnslp() {{ {shlex.join(COMMAND)} "$@"; }}\n'
    for language, code in steps:
        line = ["bash", "-ec", shell + code] if language == "sh" else [sys.executable, "-c", code]
        done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
        assert done.returncode == 0, code + done.stderr


def test_the_simulators_example():
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs/how-to/simulator.md").read_text(), re.S
    )
    exec(code, names := {})
    assert names["quiet"].goodput.sum() > 2 * names["walking"].goodput.sum() > 0


def test_links_lead_somewhere():
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for target, anchor in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            headings = re.findall(r"^#+ (.*)", path.read_text(), re.M) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_tutorials_precoder_is_the_example():
    example = (ROOT / "examples/my_precoder.py").read_text()
    assert example[example.index("import numpy") :] in (ROOT / "docs/start/tutorial.md").read_text()
