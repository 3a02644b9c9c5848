"""`wolbframe fit`: what do the traps say about my site, where is it heading, and how do I go on?"""

from dataclasses import replace

from wolbframe.cli.config import load_run
from wolbframe.cli.records import add_trap_flags, make_parser, read_arguments, records_from
from wolbframe.results.files import claim


def main(arguments: list[str]) -> int:
    """Fit a site to its records, and print the command that plans the rest of its campaign."""
    parser = make_parser(
        "fit",
        "Fit the wild density, and any further parameters, to trap results. Forecast the infected share and the "
        "chance of lasting protection, and write the config that plans the rest of the campaign.",
        "wolbframe fit --releases releases.csv --traps traps.csv --where status=OK site.hectares=12",
    )
    parser.add_argument("--releases", metavar="FILE", required=True, help="dates or days, and counts")
    parser.add_argument("--traps", metavar="FILE", required=True, help="dates or days, and numbers tested and positive")
    words = "further parameters to fit, such as nu,rho_w, or dispersal with site.map; repeatable"
    parser.add_argument("--vary", metavar="NAMES", action="append", default=[], help=words)
    words = "fit to the traps up to this date or day; later releases are the plan, and later traps score the forecast"
    parser.add_argument("--until", metavar="DATE", help=words)
    add_trap_flags(parser)
    flags, settings, out = read_arguments(parser, arguments)
    run = load_run(settings)
    releases, traps = records_from(flags, run.problem.site)

    # These are slow to load, and bad input is refused without them.
    from wolbframe.field.continuation import command
    from wolbframe.field.fitting import Fit, fit
    from wolbframe.report.fit import write_report

    with claim(out) as folder:
        Fit.check_room(folder)
        fitted = fit(releases, traps, run.problem, vary=flags.vary, until=flags.until, progress=run.problem.site.open)
        groups = {key.partition(".")[0] for key in settings} & {"strategy", "budget", "seed"}
        fitted = replace(fitted, planner=fitted.planner | {group: run.config()[group] for group in sorted(groups)})
        write_report(fitted, folder / "report.html")
        fitted.write(folder)
    print(*fitted.verdict, *(f"Warning: {warning}" for warning in fitted.further_warnings), sep="\n")
    print(f"\nReport: {folder / 'report.html'}")
    if fitted.remaining:
        print(f"Plan the rest of the campaign with:\n  {command(folder)}")
    return 0
