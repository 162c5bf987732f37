rule report:
    """All studies on one page, and side by side in tables."""
    input:
        figures=_calib.figures_to_report,
        claims="results/published/claims.csv",
        stamp=_calib.stamp("report"),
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
    run:
        _calib.run("report", log)


rule fits:
    """A first look: the report as far as it goes, with each fitted curve and its table."""
    input:
        lambda wildcards: expand(rules.fit.output, study=_calib.plan.studies()),
    log:
        "results/logs/fits.log",
    localrule: True
    threads: _calib.all_cores  # so that no other job draws meanwhile
    run:
        _calib.run("fits", log, threads=threads)


rule comparison_file:
    """The report writes these where studies share their data. This rule makes each a target."""
    input:
        "results/summary.json",
    output:
        update("results/{file}"),
    log:
        "results/logs/{file}.log",
    wildcard_constraints:
        file=r"comparison(_fits)?\.(pdf|png|caption\.txt)|comparison\.tex",
    localrule: True
    run:
        _calib.confirm("", wildcards.file, log)


rule manuscript:
    """A LaTeX article on one study."""
    input:
        figures="results/{study}/figures.json",
        orders=_calib.order_table,
        stamp=_calib.stamp("manuscript"),
    output:
        archive=update("results/{study}/paper.zip"),
        index=update("results/{study}/paper.json"),
    log:
        "results/logs/{study}/manuscript.log",
    wildcard_constraints:
        study=_calib.any_study,
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        _calib.run("manuscript", log, wildcards.study)


rule manuscripts:
    input:
        lambda wildcards: expand(rules.manuscript.output, study=_calib.plan.studies()),
        "results/report.html",


rule no_study:
    """Stops a run that asks for a result whose study was renamed or removed."""
    input:
        _calib.refuse_unclaimed,
    output:
        update("results/{folder}/{file}"),
    wildcard_constraints:
        folder=_calib.any_unclaimed_folder,
        file=_calib.any_unclaimed_file,
