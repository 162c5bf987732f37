# The stages of the default run. `update` leaves an output in place until its job has a new one, so a
# job that finds its result current keeps it, and one that is stopped loses nothing. A job's
# `stamp` is a file that calib renews whenever the job's result is not current.
rule fit:
    """Least squares."""
    input:
        data=_calib.data_files,
        model=_calib.model_file,
        stamp=_calib.stamp("fit"),
    output:
        fit=update("results/{study}/fit.json"),
        errors=update("results/{study}/errors.csv"),
    log:
        "results/logs/{study}/fit.log",
    wildcard_constraints:
        study=_calib.any_study,
    priority: _calib.priority(80)
    threads: _calib.threads("fit", most=4)
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        _calib.run("fit", log, wildcards.study, threads)


rule sample:
    """The posterior, by MCMC."""
    input:
        fit="results/{study}/fit.json",
        stamp=_calib.stamp("sample"),
    output:
        posterior=update("results/{study}/posterior.json"),
        draws=update("results/{study}/posterior.nc"),
    log:
        "results/logs/{study}/sample.log",
    wildcard_constraints:
        study=_calib.any_study,
    priority: _calib.priority(70)
    threads: _calib.threads("sample")
    resources:
        mem_mb=1500,
        runtime=240,
    run:
        _calib.run("sample", log, wildcards.study, threads)


rule evidence:
    """The order's test, the residuals, and what the data determine."""
    input:
        posterior="results/{study}/posterior.json",
        draws="results/{study}/posterior.nc",
        stamp=_calib.stamp("evidence"),
    output:
        evidence=update("results/{study}/evidence.json"),
        determined=update("results/{study}/determined.csv"),
    log:
        "results/logs/{study}/evidence.log",
    wildcard_constraints:
        study=_calib.any_study,
    priority: 60
    resources:
        mem_mb=1500,
        runtime=60,
    run:
        _calib.run("evidence", log, wildcards.study)


rule forecast:
    """The forecast, the projections and Rt."""
    input:
        posterior="results/{study}/posterior.json",
        draws="results/{study}/posterior.nc",
        stamp=_calib.stamp("forecast"),
    output:
        forecast=update("results/{study}/forecast.json"),
        table=update("results/{study}/forecast.csv"),
        states=update("results/{study}/states.csv"),
        metrics=update("results/{study}/metrics.csv"),
    log:
        "results/logs/{study}/forecast.log",
    wildcard_constraints:
        study=_calib.any_study,
    priority: 50
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        _calib.run("forecast", log, wildcards.study)


rule analysis:
    """The fitted model's R0 as a formula, its equilibria, and any bifurcation diagrams."""
    input:
        fit="results/{study}/fit.json",
        stamp=_calib.stamp("analysis"),
    output:
        analysis=update("results/{study}/analysis.json"),
        equilibria=update("results/{study}/equilibria.csv"),
    log:
        "results/logs/{study}/analysis.log",
    wildcard_constraints:
        study=_calib.any_study,
    priority: 40
    resources:
        mem_mb=1500,
        runtime=30,
    run:
        _calib.run("analysis", log, wildcards.study)


rule control:
    """Optimal control and cost-effectiveness, for a study that has the key `control`."""
    input:
        posterior="results/{study}/posterior.json",
        draws="results/{study}/posterior.nc",
        stamp=_calib.stamp("control"),
    output:
        control=update("results/{study}/control.json"),
        policy=update("results/{study}/control.csv"),
        strategies=update("results/{study}/strategies.csv"),
    log:
        "results/logs/{study}/control.log",
    wildcard_constraints:
        study=_calib.any_study,
    priority: 60
    resources:
        mem_mb=1500,
        runtime=120,
    run:
        _calib.run("control", log, wildcards.study)
