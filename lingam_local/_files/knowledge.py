"""From a file in Tetrad's text format to `EdgeRules`, which name columns but know no table."""

import re
from os import PathLike, fspath
from os.path import exists, isdir
from pathlib import Path

from lingam_local._files.records import Request
from lingam_local._files.source import decode
from lingam_local._table.phrases import quoted, worded
from lingam_local._table.prior_knowledge import EdgeRules, Names, Tier

TIER_SECTIONS = ("addtemporal", "tierstructure")
SECTIONS = (*TIER_SECTIONS, "forbiddirect", "requiredirect", "forbiddengroup", "requiredgroup")

# Only a tierstructure has a name.
_HEADING = re.compile(rf"({'|'.join(SECTIONS)})((?<=tierstructure)\s.*)?", re.IGNORECASE)
_TIER = re.compile(r"(\d+)([*-]{0,2})(?:[\s,]+(.*))?")
_COMMENT = re.compile(r'("[^"]*")|(?<![^\s,"])//.*|^\s*# .*')
# The first line says what separates the names, and so what a name without quotes may hold.
_NAME = {"/knowledge": r'"([^"]*)"|([^\s"]+)', "/knowledge comma": r'"([^"]*)"|([^\s,"][^,"]*)'}


def read_knowledge(path: str | PathLike[str]) -> EdgeRules:
    """Read the rules. A `ValueError` names the file, the line and what was expected there."""
    if not exists(path) or isdir(path):
        raise ValueError(worded("{knowledge} must be {knowledge_forms}. {}: No such file.", path))
    try:
        return _parse(decode(Path(path).read_bytes(), Request()))
    except ValueError as error:
        raise ValueError(f"{fspath(path)}: {error}") from None


def _parse(text: str) -> EdgeRules:
    knowledge, section, structure, name = EdgeRules(), "", "", _NAME["/knowledge"]

    def split(line: str) -> Names:
        return [inner or bare.strip() for inner, bare in re.findall(name, line)]

    uncommented = (_COMMENT.sub(r"\1", line).strip() for line in text.split("\n"))
    lines = ((number, line) for number, line in enumerate(uncommented, start=1) if line)
    for number, line in lines:
        rules = knowledge.forbidden if section.startswith("forbid") else knowledge.required
        if (start := " ".join(line.lower().split())) in _NAME:
            name = _NAME[start]
        elif heading := _HEADING.fullmatch(line):
            section, structure = heading[1].lower(), (heading[2] or "").strip()
        elif not section:
            raise _expected(f"one of Tetrad's headings, {', '.join(SECTIONS)}", number, line)
        elif section in TIER_SECTIONS:
            if not (found := _TIER.fullmatch(line)):
                raise _expected("a tier's number and then its variables", number, line)
            tier = knowledge.orders.setdefault(structure, {}).setdefault(int(found[1]), Tier())
            tier.members += split(found[3] or "")
            tier.marks += found[2]
        elif section.endswith("group"):
            _, effects = next(lines, (0, ""))
            if not effects or _HEADING.fullmatch(effects):
                raise _expected("a line of causes followed by a line of effects", number, line)
            rules.append((split(line), split(effects)))
        elif len(pair := split(line)) == 2:
            rules.append((pair[:1], pair[1:]))
        else:
            raise _expected("a cause and an effect, in quotes if they hold spaces", number, line)
    if not section:
        raise ValueError("The file holds no knowledge; start a section such as addtemporal.")
    return knowledge


def _expected(what: str, number: int, line: str) -> ValueError:
    return ValueError(f"Line {number} should hold {what}, not {quoted(line)}.")
