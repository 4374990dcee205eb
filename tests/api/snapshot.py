"""Compares the public API and the command's flags with `public.txt`.

Run it after `cargo doc` and a release build, as `./test` does. A line that is gone is a break for
someone's program. Lines that are new are recorded with `--update`.
"""

import html
import os
import re
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

HERE = Path(__file__).parent
TARGET = Path(os.environ.get("CARGO_TARGET_DIR", HERE.parent.parent / "target"))
SNAPSHOT = HERE / "public.txt"
CRATES = ["sinew", "sinew_stages"]


def plain(markup: str) -> str:
    """One line of text, whichever way rustdoc wrapped it."""
    markup = re.sub(r"<summary.*?</summary>", "", markup, flags=re.S)
    text = html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</?div[^>]*>", " ", markup)))
    text = re.sub(r"// (Required|Provided) .*|/\* private fields \*/|\{ \.\.\. \}|ⓘ", "", text)
    text = re.sub(r"\(\s+", "(", re.sub(r",\s*([)}]|$)", r"\1", text))
    return " ".join(text.split())


def section(page: str, name: str) -> str:
    found = re.search(rf'<div id="{name}-list">(.*?)(<h2 [^>]*section-header|$)', page, re.S)
    return found[1] if found else ""


def headers(markup: str, level: int) -> list[str]:
    pattern = rf'<h{level} class="code-header">(.*?)</h{level}>'
    return [plain(found) for found in re.findall(pattern, markup, re.S)]


def members(page: str) -> Iterator[str]:
    """An item's declaration, with a line for each field, variant, method and trait."""
    for found in re.findall(r'<pre class="rust item-decl">(.*?)</pre>', page, re.S):
        head, _, body = re.sub(r"<summary.*?</summary>", "", found).partition("{")
        yield plain(head)
        # A member starts at the first indent, and its closing bracket and bounds do not.
        for member in re.split(r"\n    (?=[A-Za-z<#/])(?!where)", body.rpartition("}")[0]):
            yield plain(member)
    yield from headers(section(page, "implementations"), 4)
    yield from headers(section(page, "trait-implementations"), 3)
    automatic = headers(section(page, "synthetic-implementations"), 3)
    yield from re.findall(r" (Send|Sync) for ", " ".join(automatic))


def library() -> Iterator[str]:
    for crate in CRATES:
        for file in (TARGET / "doc" / crate).rglob("*.html"):
            page, module = file.read_text(), file.parent.relative_to(TARGET / "doc").parts
            if file.name == "index.html":
                for name in re.findall(r'<dt id="reexport\.([^"]*)"', page):
                    yield "::".join([*module, name])
            elif file.name != "all.html" and 'http-equiv="refresh"' not in page:
                path = "::".join([*module, file.stem.partition(".")[2]])
                if "prelude" in module:
                    yield path
                else:
                    yield from (f"{path}: {member}" for member in members(page) if member)


def command() -> Iterator[str]:
    def help_of(*words: str) -> str:
        program = [TARGET / "release" / "sinew", *words, "-h"]
        return subprocess.run(program, capture_output=True, text=True, check=True).stdout

    for verb in re.findall(r"^  ([a-z]+)  ", help_of(), re.M):
        if verb != "help":
            for flag in re.findall(r"^ +(?:-\w, )?(--[\w-]+)", help_of(verb), re.M):
                yield f"$ sinew {verb} {flag}"


def main() -> int:
    now = {*library(), *command()}
    if sys.argv[1:] == ["--update"]:
        SNAPSHOT.write_text("".join(f"{line}\n" for line in sorted(now)))
        return 0
    before = set(SNAPSHOT.read_text().splitlines())
    for line in sorted(before - now):
        print(f"gone: {line}")
    for line in sorted(now - before):
        print(f"new:  {line}")
    if before != now:
        print("Bring back what is gone. Record what is new with tests/api/snapshot.py --update.")
    return int(before != now)


if __name__ == "__main__":
    sys.exit(main())
