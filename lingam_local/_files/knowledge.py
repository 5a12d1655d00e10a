"""Prior knowledge in Tetrad's text format."""

import re
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path

from lingam_local._files.decoding import decode
from lingam_local._phrases import quoted

TIERS = "addtemporal"
SECTIONS = (TIERS, "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")

_WORD = re.compile(r'"([^"]*)"|(//.*)|([^\s"]+)')
_TIER = re.compile(r"(\d+)([*-]{0,2})")

# Causes and effects, by name or by a pattern in which * stands for any characters.
Rule = tuple[list[str], list[str]]


@dataclass
class Tier:
    members: list[str] = field(default_factory=list)
    marks: str = ""
    """With *, the members do not cause each other. With -, they cause only the next tier."""


@dataclass
class KnowledgeFile:
    tiers: dict[int, Tier] = field(default_factory=dict)
    forbidden: list[Rule] = field(default_factory=list)
    required: list[Rule] = field(default_factory=list)


def read_knowledge(path: str | PathLike[str]) -> KnowledgeFile:
    """Read the rules. A `ValueError` names the file, the line and what was expected there."""
    try:
        return _parse(decode(Path(path).read_bytes(), None, []))
    except ValueError as error:
        raise ValueError(f"{fspath(path)}: {error}") from None


def _parse(text: str) -> KnowledgeFile:
    knowledge, section = KnowledgeFile(), None
    lines = ((number, _words(line)) for number, line in enumerate(text.split("\n"), start=1))
    lines = ((number, words) for number, words in lines if words not in ([], ["/knowledge"]))
    for number, words in lines:
        if _heading(words):
            section = _heading(words)
            continue
        if section is None:
            raise _expected(f"one of Tetrad's headings, {', '.join(SECTIONS)}", number, words)
        rules = knowledge.forbidden if section.startswith("forbid") else knowledge.required
        if section == TIERS:
            if not (start := _TIER.fullmatch(words[0])):
                raise _expected("a tier's number and then its variables", number, words)
            tier = knowledge.tiers.setdefault(int(start[1]), Tier())
            tier.members += words[1:]
            tier.marks += start[2]
        elif section.endswith("group"):
            _, effects = next(lines, (0, []))
            if not effects or _heading(effects):
                raise _expected("a line of causes followed by a line of effects", number, words)
            rules.append((words, effects))
        elif len(words) == 2:
            rules.append((words[:1], words[1:]))
        else:
            raise _expected("a cause and an effect, in quotes if they hold spaces", number, words)
    if section is None:
        raise ValueError(f"The file holds no knowledge; start a section such as {TIERS}.")
    return knowledge


def _words(line: str) -> list[str]:
    if line.lstrip().startswith("# "):
        return []
    return [inner or bare for inner, comment, bare in _WORD.findall(line) if not comment]


def _heading(words: list[str]) -> str | None:
    return words[0].lower() if len(words) == 1 and words[0].lower() in SECTIONS else None


def _expected(what: str, number: int, words: list[str]) -> ValueError:
    return ValueError(f"Line {number} should hold {what}, not {quoted(' '.join(words))}.")
