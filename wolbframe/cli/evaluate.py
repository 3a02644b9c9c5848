"""`wolbframe evaluate`: what does my own schedule achieve?"""

from wolbframe.cli.config import load_run
from wolbframe.cli.records import make_parser, read_arguments, releases_from
from wolbframe.results.files import claim


def main(arguments: list[str]) -> int:
    """Evaluate a file of releases. The exit code is 0 whatever the verdict."""
    parser = make_parser(
        "evaluate",
        "Say whether and when a schedule reaches the target, whether the infection establishes, how reliable that "
        "is, and what the best plan for the same deadline would release.",
        "wolbframe evaluate releases.csv site.hectares=12",
    )
    parser.add_argument("releases", metavar="FILE", help="dates or days, and counts, as CSV, TSV, XLSX, XLS or ODS")
    flags, settings, out = read_arguments(parser, arguments)
    problem = load_run(settings).problem
    releases = releases_from(flags, problem.site)

    # These are slow to load, and bad input is refused without them.
    from wolbframe.field.evaluation import Evaluation, evaluate
    from wolbframe.report.evaluation import write_report

    with claim(out) as folder:
        Evaluation.check_room(folder)
        evaluation = evaluate(releases, problem)
        write_report(evaluation, folder / "report.html")
        evaluation.write(folder)
    print(*evaluation.verdict, *(f"Note: {note}" for note in evaluation.notes), sep="\n")
    print(f"\nReport: {folder / 'report.html'}")
    return 0
