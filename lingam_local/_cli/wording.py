"""The words that fill the slots of `_phrases.worded` for someone who types flags."""

COMMAND_WORDING = {
    "table": "the table",
    "every_column": "Every column",
    "knowledge": "--knowledge",
    "blanket": "--blanket-member list",
    "hidden_factors": "--hidden-factors",
    "bootstrap": "--bootstrap 100",
    "local_method": "--method isa",
    "cyclic_method": "--method isa without --acyclic",
    "global_method": "--method ica",
    "auto_solver": "--solver auto",
    "paper_solver": "--solver paper",
    "transpose": "give --transpose",
    "drop_one": "Leave one out with --exclude",
    "drop_missing": "give --drop-missing-locally",
    "keep_outliers": "give --outliers keep",
    "as_category": "name it with --batch instead",
    "with_plots": " in the --report",
    "perturbed": "--perturbed or --control",
    "how_to_declare": (
        "in a --perturbed file with the headings condition,column. Leave the column blank if it is "
        "unknown or was not measured, and name a control with --control"
    ),
    "with_knowledge": " with --knowledge",
    "with_covariate": " with --covariate",
    "with_perturbed": " with --perturbed",
    "with_log": " with --log NAME",
    "in_python": " in Python",
}
