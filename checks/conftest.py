"""Profiles, the account kept of each claim, and the table that ends a run."""

import math
import re
import shlex
from pathlib import Path

import hypothesis
import pytest

import dgproof
from dgproof.checker.tally import Tally
from dgproof.report.wording import number

MOST_INCONCLUSIVE = 0.01
FOLDER = Path("counterexamples")

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(hypothesis.HealthCheck)}
hypothesis.settings.register_profile("checks", max_examples=500, derandomize=True, **_COMMON)
hypothesis.settings.register_profile("thorough", max_examples=5000, derandomize=False, **_COMMON)


@pytest.fixture(scope="session")
def effort(pytestconfig):
    """Hypothesis's settings: seeded, unless `--hypothesis-profile thorough` asks for more and for fresh ones."""
    return hypothesis.settings.get_profile(pytestconfig.getoption("--hypothesis-profile") or "checks")


@pytest.fixture
def account(record_property):
    """Enters a claim's tally in the table, with a file to replay if it is refuted, and returns that command."""

    def enter(name: str, tally: Tally, finding=None):
        replay = ""
        if tally.refuted and (finding := finding or tally.worst).scenario is not None:
            path = FOLDER / f"{re.sub(r'[^a-zA-Z0-9.]+', '-', name.replace('λ', 'lam'))}.toml"
            typeable = finding.result.statement.source != "planted"
            replay = shlex.join(["dgproof", "check", str(path), *["--claim", finding.result.claim] * typeable])
            how = (
                f"Replay: {replay}" if typeable else "That bound cannot be typed; it is in checks/test_false_claims.py."
            )
            dgproof.save(finding.scenario, path, f"Refutes {name}: {finding.result.reason}\n{how}")
        ratio = tally.worst.result.ratio if tally.worst else math.nan
        record_property(
            "claim", [name, tally.refuted, tally.instances, tally.inconclusive, tally.vacuous, ratio, replay]
        )
        assert tally.inconclusive <= MOST_INCONCLUSIVE * tally.instances, f"{name}: too many are inconclusive"
        return replay

    return enter


def pytest_terminal_summary(terminalreporter):
    """One row for each claim, however many checks it went through."""
    rows = {}
    for report in (*terminalreporter.getreports("passed"), *terminalreporter.getreports("failed")):
        for name, *entry in (value for key, value in report.user_properties if key == "claim"):
            rows.setdefault(name, []).append([*entry, report.failed])
    if not rows:
        return
    order, width = list(dgproof.CLAIMS), max(map(len, rows))
    layout = f"{{:{width}}}  {{:8}}  {{:>9}}  {{:>12}}  {{:>7}}  {{:>11}}  {{}}"
    terminalreporter.section("claims")
    header = layout.format("claim", "verdict", "instances", "inconclusive", "vacuous", "worst ratio", "replay")
    terminalreporter.line(header, bold=True)
    for name in sorted(rows, key=lambda name: (order.index(name) if name in order else len(order), name)):
        refuted, *counts, ratios, replays, failed = zip(*rows[name], strict=True)
        verdict = "REFUTED" if any(refuted) else "unsure" if any(failed) else "holds"
        file = next((shlex.split(replay)[2] for replay in replays if replay), "")
        line = layout.format(name, verdict, *(f"{sum(count):,}" for count in counts), number(max(ratios), 6), file)
        terminalreporter.line(line.rstrip(), red=any(failed), yellow=any(refuted), green=verdict == "holds")
    terminalreporter.line(
        "\nThe printed statements are expected to be REFUTED, and so are the planted ones, which test the search.\n"
        "The paper's formulas hold under the added hypotheses of the amended edition, and its conclusion stands.\n"
        "Replay a file with `dgproof check FILE`; its second line has the exact command."
    )
