"""A Griffe extension that takes the `#:` comment above a constant or field as its docstring."""

from itertools import takewhile

import griffe


class CommentDocstrings(griffe.Extension):
    def on_attribute_instance(self, *, attr, agent, **_):
        above = (line.strip() for line in agent.code.splitlines()[: attr.lineno - 1][::-1])
        if comment := [line[2:].strip() for line in takewhile(lambda x: x[:2] == "#:", above)]:
            attr.docstring = griffe.Docstring(" ".join(comment[::-1]), parent=attr)
