rule report:
    """All studies on one page, and side by side in tables."""
    input:
        figures=_calib.figures_to_report,
        claims="results/published/claims.csv",
    output:
        page=report(update("results/report.html"), category="All studies"),
        summary=report(update("results/summary.csv"), category="All studies"),
        comparison=update("results/comparison.csv"),
        index=update("results/summary.json"),
    log:
        "results/logs/report.log",
    resources:
        mem_mb=1500,
        runtime=30,
    params:
        settings=_calib.settings("report"),
    run:
        _calib.run("report", log)
