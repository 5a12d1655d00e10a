"""Names are wrapped between words, never within one."""

import pytest

from lingam_local._present.text import wrap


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
    assert wrap(" ".join(lines)).split("\n") == lines


def test_a_very_long_identifier_breaks_after_separators_but_not_in_a_number():
    lines = ["mean_daily_exposure_", "to_particles_of_2.5_", "micrometres"]
    assert wrap("".join(lines)).split("\n") == lines
