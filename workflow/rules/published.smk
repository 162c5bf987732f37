CITED = [
    file.format(study=study) for stage, study in PLAN.cited_stages() for file in outputs(stage)
]


rule published_figures:
    input:
        inputs("published_figures"),
    output:
        directory("results/published/figures"),
    log:
        "results/logs/published_figures.log",
    resources:
        mem_mb=1500,
        runtime=10,
    run:
        JOBS.run(rule)


rule published:
    input:
        inputs("published", "results/published/figures", *CITED),
    output:
        claims=report("results/published/claims.csv", category="Published results"),
        page=report("results/published/index.html", category="Published results"),
        entries="results/published/values.csv",
        tables=directory("results/published/tables"),
    log:
        "results/logs/published.log",
    priority: 25
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        JOBS.run(rule)
