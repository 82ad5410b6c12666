"""The commands that run many scenarios: explore and experiment."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Annotated

from typer import Option

from dgproof.cli.frame import Status, note, progress
from dgproof.cli.options import Chosen, Folder, Json, Scheduler, Workers

_VARY = (
    "tau, beta, beta_fraction, n, graph, weights, scale, seed, d or power, as NAME=1,2,4 or NAME=LO:HI:COUNT or "
    "NAME=LO:HI:COUNT:log. May be repeated."
)


def explore(
    chosen: Chosen,
    vary: Annotated[list[str], Option(metavar="NAME=VALUES", help=_VARY)],
    out: Folder,
    at: Annotated[float | None, Option(help="When points are compared. By default the horizon, or 1000.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> Status:
    """Sweep a grid, and report where the bounds are loose."""
    from dgproof.explore import grid

    axes, keys = grid.parse(vary), chosen.keys()

    from dgproof.explore.running import Runner
    from dgproof.explore.sweep import explore
    from dgproof.report import documents, studies, terminal

    with progress("Sweeping") as report_progress:
        sweep = explore(keys, axes, out, Runner(workers, scheduler, report_progress), at)
    page, (columns, rows) = studies.write_sweep(sweep, out, chosen.name), sweep.rows()
    verdicts = Counter(row[columns.index("verdict")] for row in rows)
    failed = len(sweep.results) - len(sweep.succeeded)
    if json:
        print(
            documents.as_json(
                {"points": len(sweep.results), "failed": failed, "verdicts": verdicts, "report": str(page)}
            )
        )
    else:
        counts = ", ".join(f"{count:,} {verdict}" for verdict, count in verdicts.most_common() if verdict != "error")
        terminal.say(
            f"{len(sweep.results):,} points"
            + f", of which {failed:,} failed" * bool(failed)
            + f". Verdicts: {counts or 'none'}."
        )
    note(f"Wrote {page}, with results.csv and the figures beside it.")
    return Status.of(verdicts)


def experiment(
    out: Folder,
    quick: Annotated[bool, Option("--quick", help="n = 30 only, with five delays and a lower cap.")] = False,
    seeds: Annotated[int | None, Option(min=2, max=300, help="Instances of each size. By default 5.")] = None,
    cap: Annotated[int | None, Option(min=1000, max=10**12, help="Iterations after which a run is censored.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    json: Json = False,
) -> Status:
    """Repeat the simulations of the paper's Section 5."""
    from dgproof.explore.experiment import QUICK, READINGS, Design, experiment
    from dgproof.explore.observations import observations
    from dgproof.explore.running import Runner
    from dgproof.report import documents, studies, terminal

    design = QUICK if quick else Design()
    design = replace(design, seeds=seeds or design.seeds, cap=cap or design.cap)
    with progress("Iterating") as report_progress:
        study = experiment(design, out, Runner(workers, scheduler, report_progress))
    found = observations(study)
    page = studies.write_study(study, found, out)
    if json:
        entries = [asdict(entry) | {"verdicts": {name: entry.verdict(name) for name in READINGS}} for entry in found]
        print(documents.as_json({"design": asdict(design), "observations": entries, "report": str(page)}))
    else:
        terminal.show(["observation", *READINGS], ([entry.text, *map(entry.verdict, READINGS)] for entry in found))
    note(f"Wrote {page}, with results.csv and the figures beside it.")
    return Status.INCONCLUSIVE if any("error" in outcome for _, outcome in study.results) else Status.DONE
