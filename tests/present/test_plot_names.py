"""Names are wrapped between words, never within one."""

import pandas as pd
import pytest
from known_models import draw

from lingam_local import LocalISALiNG


def drawn_lines(name):
    table = pd.DataFrame(draw([[0, 0], [1, 0]], 200), columns=[name, "other"])
    texts = LocalISALiNG(target=name).fit(table).plot().texts
    (drawn,) = {text.get_text() for text in texts[:2]} - {"other"}
    return drawn.split("\n")


@pytest.mark.parametrize(
    "lines",
    [
        ["pneumonoultramicroscopicsilicovolcanoconiosis"],
        ["systolic_blood_pressure"],
        ["mean plasma", "C-reactive-protein"],
        ["Concentration of", "immunoglobulin G", "(mg/L)"],
        [""],
    ],
)
def test_names_break_only_at_spaces(lines):
    assert drawn_lines(" ".join(lines)) == lines


def test_a_very_long_identifier_breaks_after_separators_but_not_in_a_number():
    lines = ["mean_daily_exposure_", "to_particles_of_2.5_", "micrometres"]
    assert drawn_lines("".join(lines)) == lines
