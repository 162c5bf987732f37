rule forecast:
    input:
        outputs("sample"),
    output:
        outputs("forecast"),
    log:
        "results/logs/{study}/forecast.log",
    priority: 20
    threads: 1
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        settings=settings("forecast"),
    shell:
        RUN_STAGE
