"""What an experiment leaves behind, and what is needed to repeat it."""

import os
import platform
import re
from dataclasses import dataclass
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

import pandas as pd
from tables import failures

LIBRARIES = (
    "lingam-local",
    "lingam",
    "causal-learn",
    "pyCausalFS",
    "gies",
    "numpy",
    "scipy",
    "scikit-learn",
)


@dataclass(frozen=True)
class Report:
    title: str
    sections: list[str]
    records: pd.DataFrame

    def save(self, folder: Path, name: str, command: str) -> str:
        """Write NAME.md and NAME.csv, and return the Markdown."""
        self.records.to_csv(folder / f"{name}.csv", index=False)
        parts = [f"## {self.title}", *self.sections, failures(self.records)]
        text = "\n\n".join([*parts, self._provenance(command)]) + "\n"
        (folder / f"{name}.md").write_text(text, encoding="utf-8")
        return text

    def _provenance(self, command: str) -> str:
        seeds = sorted(self.records["seed"].dropna().unique())
        libraries = ", ".join(f"{name} {_version(name)}" for name in LIBRARIES)
        facts = {
            "Command": f"`{command}`",
            "Seeds": ", ".join(map(str, seeds)) or "none",
            "Software": f"Python {platform.python_version()}, {libraries}",
            "Hardware": _hardware(),
        }
        return "\n".join(f"- {name}: {fact}" for name, fact in facts.items())


def _version(library: str) -> str:
    try:
        return version(library)
    except PackageNotFoundError:
        return "absent"


def _hardware() -> str:
    gibibytes = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES") / 2**30
    return f"{_processor()}, {os.cpu_count()} cores, {gibibytes:.0f} GiB, {platform.system()}"


def _processor() -> str:
    # On Linux, platform.processor() gives only the architecture.
    listing = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", listing.read_text()) if listing.exists() else None
    return model[1] if model else platform.processor() or platform.machine()
