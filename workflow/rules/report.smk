FIGURES = {name: f"results/{{study}}/{name}.png" for name in ("fit", "corner", "trace")}


rule figures:
    input:
        inputs("figures", *outputs("forecast"), *outputs("evidence")),
    output:
        [
            report(file, category="{study}", labels={"figure": name})
            for name, file in FIGURES.items()
        ],
    log:
        "results/logs/{study}/figures.log",
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        JOBS.run(rule, wildcards.study, log=log[0])


rule report:
    input:
        inputs("report", *expand(FIGURES.values(), study=STUDIES), "results/published/claims.csv"),
    output:
        report("results/report.html", category="All studies"),
        report("results/summary.csv", category="All studies"),
        "results/comparison.csv",
        "results/summary.json",
    log:
        "results/logs/report.log",
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        JOBS.run(rule)


# The costly targets. Each ends by writing the report again, now with its results in it.
TARGETS = {
    stage.target: expand(outputs(name), study=PLAN.studies_for(name))
    for name, stage in STAGES.items()
    if stage.target
} | {"optional": expand(FIGURES.values(), study=OPTIONAL)}

for target, files in TARGETS.items():

    rule:
        name:
            target
        input:
            files,
            rules.report.output,
        localrule: True
        run:
            JOBS.run("report")
