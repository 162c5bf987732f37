rule sample:
    input:
        outputs("fit"),
    output:
        outputs("sample"),
    log:
        "results/logs/{study}/sample.log",
    priority: 40
    threads: lambda wildcards: PROJECT.studies[wildcards.study].settings.sampling.ensembles
    resources:
        mem_mb=1000,
        runtime=240,
    params:
        settings=settings("sample"),
    shell:
        RUN_STAGE
