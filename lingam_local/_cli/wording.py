"""The library's messages, reworded for someone who types flags rather than Python."""

import re

# Whole phrases, so that a column that happens to be named X or ICALiNG is left alone.
COMMAND_PHRASES = {
    "Too few rows: X has": "Too few rows: the table has",
    "Every column of X is": "Every column is",
    "transpose the table": "give --transpose",
    "Name a smaller markov_blanket": "Name a smaller blanket with --blanket-member",
    "Drop one of them": "Leave one out with --exclude",
    "ICALiNG would fit": "--method ica would fit",
    "Use LocalISALiNG": "Use --method isa",
    "LocalISALiNG with acyclic=False": "--method isa without --acyclic",
    "with bootstrap()": "with bootstrap() in Python",
    "See disagreements_": "See disagreements_ in Python",
}


def reword(text: str) -> str:
    """Replace each known phrase, and keep a line break that falls inside it."""
    for phrase, replacement in COMMAND_PHRASES.items():
        pattern = r"\s+".join(map(re.escape, phrase.split()))
        for found in set(re.findall(pattern, text)):
            line_break = re.search(r"\n *", found)
            text = text.replace(
                found, replacement.replace(" ", line_break[0], 1) if line_break else replacement
            )
    return text
