"""The commands that prove: audit and certify."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Option

from dgproof.cli import options
from dgproof.cli.evaluating import deliver
from dgproof.cli.frame import Status, note, progress
from dgproof.cli.options import CLAIM_HELP, Assume, Budget, Chosen, Json, Out
from dgproof.errors import InputError


def audit(
    chosen: Chosen,
    at: Annotated[float | None, Option(help="The time of the slack. By default the horizon.")] = None,
    latex: Annotated[bool, Option("--latex", help="Write the findings as a note to the authors.")] = False,
    out: Out = None,
    budget: Budget = 1.0,
    json: Json = False,
) -> None:
    """Decide each step of the proof; with a scenario, show what each step loses."""
    from dgproof.checker.audit.counterexamples import CASES, counterexample
    from dgproof.checker.audit.deciding import audit
    from dgproof.checker.audit.slack import slack
    from dgproof.report import auditing, documents

    along = chosen.scenario is not None or bool(chosen.changes) or at is not None
    if latex and along:
        raise InputError("--latex writes the note on the proof, which takes no scenario")
    if out and not latex:
        raise InputError("--out goes with --latex")
    with progress("Simulating") as report_progress:
        slacks = slack(chosen.load(), at, budget, report_progress) if along else []
    if along and not json:
        auditing.show_slack(slacks)
        return
    with progress("Proving") as report_progress:
        decided = audit(report_progress)
    if latex:
        deliver(auditing.errata(decided, [counterexample(*case) for case in CASES]), out, json)
    elif json:
        print(documents.as_json(auditing.of_audit(decided) | ({"slack": auditing.of_slack(slacks)} if along else {})))
    else:
        auditing.show_audit(decided)


def certify(
    chosen: Chosen,
    claim: Annotated[str | None, Option(help=CLAIM_HELP)] = None,
    assume: Assume = None,
    at: Annotated[float | None, Option(help="The time. By default that of the worst ratio.")] = None,
    out: Annotated[
        Path | None,
        Option(metavar="F.json", help="Keep the certificate. `dgproof certify F.json` proves it anew."),
    ] = None,
    budget: Budget = 1.0,
    json: Json = False,
) -> Status:
    """Prove in ball arithmetic that a claim fails in a scenario."""
    from dgproof.checker.certify import certify
    from dgproof.checker.check import check
    from dgproof.files import certificates
    from dgproof.report import documents, terminal

    if chosen.scenario and chosen.scenario.lower().endswith(".json"):
        if claim or assume or at is not None or chosen.changes:
            raise InputError("a stored certificate names its own scenario, claim and time")
        scenario, claim, assume, at = certificates.read(Path(chosen.scenario))
    elif claim is None:
        raise InputError("certify needs --claim")
    else:
        scenario = chosen.load()
    (statement,) = options.claims(None, [claim], assume)
    with progress("Enclosing") as report_progress:
        if at is None:
            worst = check(scenario, statement).results[0].worst
            at = worst.t if worst else 0.0
        certificate = certify(scenario, statement, at, budget=budget, progress=report_progress)
    if out:
        certificates.write(out, scenario, claim, assume or [], asdict(certificate))
        note(f"Wrote {out}.")
    if json:
        print(documents.as_json(asdict(certificate)))
    else:
        terminal.show_certificate(certificate)
    return Status.VIOLATED if certificate.certified else Status.INCONCLUSIVE
