"""Escape an alert's text, so that each chat service shows it plainly and notifies nobody."""

import re

_GAP = "\N{ZERO WIDTH SPACE}"
_LOOK_ALIKES = {
    "<": "\N{SINGLE LEFT-POINTING ANGLE QUOTATION MARK}",
    "*": "\N{ASTERISK OPERATOR}",
    "_": "\N{MODIFIER LETTER LOW MACRON}",
    "~": "\N{TILDE OPERATOR}",
    "`": "\N{MODIFIER LETTER GRAVE ACCENT}",
}
# An underscore inside a word, as in SP_500, is no markup anywhere.
_EMPHASIS = re.compile(r"[*~`]|(?<![^\W_])_|_(?![^\W_])")
# Before a heading, quote or list; inside a link, an entity or a Teams function.
_BREAKS = re.compile(r"^(?=[#>+-]|\d+[.)] )|(?<=\])(?=\()|(?<=&)(?=#?\w+;)|(?<=\{)(?=\{)", re.M)


def without_mentions(text: str) -> str:
    """Escape @everyone, and tags such as <!channel> and <users/all>. Other text is unchanged."""
    text = re.sub(r"<(?=[^\s\d=])", _LOOK_ALIKES["<"], text)
    return text.replace("@", f"@{_GAP}")


def without_markup(text: str) -> str:
    """Escape mentions and Markdown, without the backslashes that Teams and Google Chat show."""
    signs = _EMPHASIS.findall(text)
    text = _EMPHASIS.sub(lambda m: _LOOK_ALIKES[m[0]] if signs.count(m[0]) > 1 else m[0], text)
    return _BREAKS.sub(_GAP, without_mentions(text))


def spelt_for(service: str, text: str) -> str:
    """Escape text for a chat service, which is named as in `services.Service.kind`."""
    match service:
        case "mail":
            return text
        case "teams" | "google chat" | "mattermost":
            return without_markup(text)
        case "discord":
            text = re.sub(r"[\\*_~`|<\[]|^[#>-]", r"\\\g<0>", text, flags=re.M)
        case "slack":
            pass  # Apprise writes <, > and & as entities
        case _:
            return without_mentions(text)
    return text.replace("@", f"@{_GAP}")
