rule published_figures:
    """The papers' own simulations."""
    input:
        papers=_calib.paper_files,
        stamp=_calib.stamp("published_figures"),
    output:
        index=update("results/published/figures/index.json"),
    log:
        "results/logs/published_figures.log",
    priority: 25
    resources:
        mem_mb=1500,
        runtime=10,
    run:
        _calib.run("published_figures", log)


rule published:
    """The papers' tables and claims, beside our refits."""
    input:
        papers=_calib.paper_files,
        figures="results/published/figures/index.json",
        refits=_calib.cited_results,
        stamp=_calib.stamp("published"),
    output:
        claims=report(update("results/published/claims.csv"), category="Published results"),
        page=report(update("results/published/index.html"), category="Published results"),
        entries=update("results/published/values.csv"),
        index=update("results/published/index.json"),
    log:
        "results/logs/published.log",
    priority: 25
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        _calib.run("published", log)
