"""The verdicts and their reasons in plain words, with what would settle an uncertain one.

Each reason is a template for `_phrases.worded`.
"""

HEADINGS = {
    "supported": "Supported: the data or prior knowledge backs this direction. That is not proof.",
    "uncertain": "Uncertain: linked, but perhaps the other way round, or not directly.",
    "confounded": "Confounded: a hidden common cause explains the link better than an edge.",
}
REASONS = {
    "experiment": "The cause was pushed, and the effect followed.",
    "prior_knowledge": "Prior knowledge gives the direction.",
    "collider": "The cause is unrelated to another cause until their effect is held fixed.",
    "asymmetry": (
        "What the line leaves unexplained is independent of the cause. With the arrow reversed, it "
        "would not be."
    ),
    "chain": "A supported cause of the cause reaches the effect, and only by way of the cause.",
    "faint": (
        "Pushing the cause moved the effect, but too little to stand out among so many tests. Add "
        "rows of that experiment."
    ),
    "opposed": (
        "Pushing the cause moved the effect the other way. That fits only if a stronger path leads "
        "through the effect's other causes. Perturb the cause together with those."
    ),
    "hidden_cause": "A common cause seems to be missing from the table. Measure it and add it.",
    "hidden_factors": (
        "Unmeasured influences reach most columns. Adjust for them as covariates{with_covariate}, "
        "or add rows and columns so that they can be removed."
    ),
    "misfit": (
        "A linear model with independent noise fits poorly here. Try a transformation{with_log}, "
        "add a missing cause, or give the direction as prior knowledge{with_knowledge}."
    ),
    "near_gaussian": (
        "The shapes of the two do not show the direction. Add rows, another cause of either, or "
        "prior knowledge{with_knowledge}."
    ),
    "autocorrelation": (
        "Nearby rows resemble each other, and what is new in each does not show the direction. "
        "Name a batch or a subject as a covariate{with_covariate}, or add rows."
    ),
    "nonlinear": (
        "The two are linked along a curve, which has no weight. Replace the cause by a function of "
        "it that straightens the link, such as its square."
    ),
    "few_rows": "There are too few rows to tell. Add rows or prior knowledge{with_knowledge}.",
    "weak": (
        "The link is weak enough to come from errors in other columns. Measure those more "
        "precisely, or add rows."
    ),
    "near_copy": "A nearly identical column would do as well. Drop the one that is derived.",
    "doubtful_child": (
        "The arrow from the target to this effect is not supported. Make the effect a target."
    ),
    "equivalent_models": (
        "The loop fits as well another way round, and stability does not decide. Give one "
        "direction as prior knowledge{with_knowledge}."
    ),
    "disagreement": (
        "The fits of different targets disagree on it. Add rows or prior knowledge{with_knowledge}."
    ),
    "left_out": (
        "No column explains the link, but no edge fits it. Add rows or "
        "prior knowledge{with_knowledge}."
    ),
    "not_assessed": "This fit was stored before verdicts were given. Fit again.",
}
