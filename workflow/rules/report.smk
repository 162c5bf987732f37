rule figures:
    input:
        outputs("forecast"),
        outputs("evidence"),
    output:
        [
            report(
                f"results/{{study}}/{figure}.png", category="{study}", labels={"figure": figure}
            )
            for figure in ("fit", "corner", "trace")
        ],
    log:
        "results/logs/{study}/figures.log",
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        words=lambda wildcards: digest(
            [each.model_dump() for each in PROJECT.studies[wildcards.study].datasets.values()]
        ),
        sweeps=lambda wildcards: digest(PROJECT.studies[wildcards.study].settings.sweeps),
        code=code_hash("report", "sweeps"),
    shell:
        "{CALIB} figures {wildcards.study:q} 2>&1 | tee {log:q}"


rule report:
    input:
        expand(rules.figures.output, study=STUDIES),
        PUBLISHED,
    output:
        report("results/report.html", category="All studies"),
        report("results/summary.csv", category="All studies"),
        "results/comparison.csv",
        "results/summary.json",
        done=touch("results/logs/report.done"),
    log:
        "results/logs/report.log",
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        config=digest(PROJECT.config.model_dump()),
        code=code_hash("report", "stages"),
    shell:
        "{CALIB} report 2>&1 > /dev/null | tee {log:q}"


FREE_ORDER = [
    name
    for name in STUDIES
    if any(key.partition("(")[0] == "order" for key in PROJECT.studies[name].settings.free)
]

# The costly targets. Each ends by writing the report again, now with its results in it.
for target, files in {
    "profile_likelihoods": expand(outputs("profiles"), study=STUDIES),
    "bootstraps": expand(outputs("bootstrap"), study=FREE_ORDER),
    "backtests": expand(outputs("backtest"), study=STUDIES),
    "optional": expand(rules.figures.output, study=OPTIONAL),
}.items():

    rule:
        name:
            target
        input:
            files,
            rules.report.output,
        localrule: True
        shell:
            "{CALIB} report > /dev/null"


@atexit.register
def say_where_the_report_is(
    page=Path("results/report.html").absolute(), main=workflow.is_main_process
):
    """Snakemake has lines of its own after `onsuccess`, and skips it when nothing is to be done."""
    if main and page.exists():
        print(f"The report is {page}", file=sys.stderr)
