rule figures:
    """The figures and tables that every study has, and any others that it calls for."""
    input:
        results=_calib.results_to_draw,
        stamp=_calib.stamp("figures"),
    output:
        pictures=[
            report(
                update(f"results/{{study}}/{name}.png"),
                category="{study}",
                labels={"figure": name},
            )
            for name in ("fit", "corner", "trace", "least_squares", "priors", "errors")
        ],
        for_print=update(
            expand(
                "results/{{study}}/{name}.{kind}",
                name=("fit", "corner", "trace", "least_squares", "priors", "errors"),
                kind=("pdf", "caption.txt"),
            )
        ),
        parameters=update("results/{study}/parameters.csv"),
        latex=update("results/{study}/parameters.tex"),
        model=update("results/{study}/model.tex"),
        diagram=update("results/{study}/diagram.dot"),
        index=update("results/{study}/figures.json"),
    log:
        "results/logs/{study}/figures.log",
    wildcard_constraints:
        study=_calib.any_study,
    priority: _calib.priority(20)
    threads: _calib.threads("figures", most=4)
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        _calib.run("figures", log, wildcards.study, threads)


rule conditional_file:
    """A table or figure that only some results call for, such as rt.csv or scenarios.pdf.

    The rules above write these, but cannot promise them. This one makes each a target all the same.
    """
    input:
        _calib.sources_of_file,
    output:
        update("results/{study}/{file}"),
    log:
        "results/logs/{study}/{file}.log",
    wildcard_constraints:
        study=_calib.any_study,
        file=_calib.any_conditional_file,
    localrule: True
    run:
        _calib.confirm(wildcards.study, wildcards.file, log)
