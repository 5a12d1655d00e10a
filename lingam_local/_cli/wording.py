"""The library's messages, reworded for someone who types flags rather than Python."""

import re
from collections.abc import Iterable

# Sentences whose grammar changes with the flag, and Python whose flag has another name.
# Either kind of quote matches.
COMMAND_PHRASES = {
    "X has": "the table has",
    "Every column of X": "Every column",
    "of X": "of the table",
    "transpose the table": "give --transpose",
    "Name a smaller markov_blanket": "Name a smaller blanket with --blanket-member",
    "markov_blanket leaves": "--blanket-member leaves",
    "Drop one of them": "Leave one out with --exclude",
    "or prior knowledge": "or --knowledge",
    "as prior knowledge": "with --knowledge",
    "Prior knowledge of their direction": "Giving their direction with --knowledge",
    "as covariates": "with --covariate",
    "a transformation": "a transformation such as --log",
    "Take it,": "Take it with --log NAME,",
    "as a covariate": "as a --covariate",
    "pass missing='drop'": "give --drop-missing-locally",
    "missing='drop'": "--drop-missing-locally",
    "set outliers to 'keep'": "give --outliers keep",
    "the solver 'auto'": "--solver auto",
    "the solver 'paper'": "--solver paper",
    "LocalISALiNG with acyclic=False": "--method isa without --acyclic",
    "LocalISALiNG": "--method isa",
    "InverseDirectLiNGAM": "--method inverse",
    "ICALiNG": "--method ica",
    "acyclic=False": "no --acyclic",
    "acyclic=True": "--acyclic",
    "prior_knowledge": "--knowledge",
    "markov_blanket": "--markov-blanket",
    "n_jobs": "--jobs",
    "bootstrap()": "--bootstrap 100",
    "edges_": "the --csv file",
    "evidence_": "--evidence FILE",
    "set_aside_": "--set-aside FILE",
}
# The arguments whose flags have the same name and take the same values.
SAME_AS_FLAGS = (
    "target",
    "markov_blanket",
    "solver",
    "hidden_factors",
    "outliers",
    "alpha",
    "threshold",
)

_PHRASES = "|".join(
    r"\s+".join(map(re.escape, phrase.split())).replace("'", "['\"]")
    for phrase in sorted(COMMAND_PHRASES, key=len, reverse=True)
)
_PYTHON = re.compile(
    rf"""(?<![\w-])(?:
        prior_knowledge(?=:|\n|$)  # The reason for a verdict, as in the --evidence file.
        | (?P<argument>{"|".join(SAME_AS_FLAGS)})=["']?(?P<value>\w+(?:\.\d+)?)["']?
        | (?P<phrase>{_PHRASES})
        | (?P<other>[a-z_]+(?:[a-z]_|\(\)|=(?:"\w+"|'\w+'|True|False|None)))
        | '[^'\n]*'
    )(?![\w=])""",
    re.VERBOSE,
)


def reword(text: str, names: Iterable[str] = ()) -> str:
    """Put flags for Python, and say "in Python" where no flag does the same.

    The user's own words stay: those in quotes, and any part of the columns' `names`.
    """
    own = "\n".join(names)

    def translate(found: re.Match[str]) -> str:
        if not found.lastgroup or found[0] in own:
            return found[0]
        if found["argument"]:
            return f"--{found['argument'].replace('_', '-')} {found['value']}"
        if found["other"]:
            return f"{found[0]} in Python"
        words = COMMAND_PHRASES[" ".join(found[0].replace('"', "'").split())]
        line_break = re.search(r"\n *", found[0])
        return words.replace(" ", line_break[0], 1) if line_break else words

    return _PYTHON.sub(translate, text)
