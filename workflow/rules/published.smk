rule published_figures:
    """The papers' own simulations."""
    input:
        papers=_calib.paper_files,
    output:
        index=update("results/published/figures/index.json"),
    log:
        "results/logs/published_figures.log",
    resources:
        mem_mb=1500,
        runtime=10,
    params:
        settings=_calib.settings("published_figures"),
    run:
        _calib.run("published_figures", log)


rule published:
    """The papers' tables and claims, beside our refits."""
    input:
        papers=_calib.paper_files,
        figures="results/published/figures/index.json",
        refits=_calib.cited_results,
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
    params:
        settings=_calib.settings("published"),
    run:
        _calib.run("published", log)


rule published_folder:
    """Its folders as targets. As outputs of the rules above, a user's files would go with them."""
    input:
        "results/published/index.json",
    output:
        update(directory("results/published/{folder,figures|tables}")),
    log:
        "results/logs/published_{folder}_folder.log",
    localrule: True
    run:
        os.makedirs(output[0], exist_ok=True)
