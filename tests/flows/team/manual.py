"""The commands of the manual, read from it so that tests carry them out as they are written."""

import shlex
import subprocess
from pathlib import Path

from markdown_it import MarkdownIt

DOCS = Path(__file__).parents[3] / "docs"


def scripts(page, heading):
    """Each shell block under a heading, as its lines."""
    tokens, found, under = MarkdownIt().parse((DOCS / page).read_text()), [], None
    for position, token in enumerate(tokens):
        if token.type == "heading_open":
            under = tokens[position + 1].content
        elif token.type == "fence" and token.info == "sh" and under == heading:
            found.append(token.content.splitlines())
    assert found
    return found


def carry_out(lines, tailwatch, bucket="desk"):
    """In the working folder. Tailwatch's own commands run in this process, which saves imports."""
    for line in lines:
        line = line.replace("s3://desk/", f"s3://{bucket}/")
        program, *arguments = shlex.split(line)
        if program == "tailwatch":
            ended = tailwatch(*arguments)
            assert ended.status == 0, (line, ended.out, ended.err)
        else:
            subprocess.run(line, shell=True, check=True)
