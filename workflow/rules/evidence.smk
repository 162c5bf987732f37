rule evidence:
    input:
        outputs("sample"),
    output:
        outputs("evidence"),
    log:
        "results/logs/{study}/evidence.log",
    priority: 30
    threads: 1
    resources:
        mem_mb=1000,
        runtime=60,
    params:
        settings=settings("evidence"),
    shell:
        RUN_STAGE


rule profiles:
    input:
        outputs("evidence"),
    output:
        outputs("profiles"),
    log:
        "results/logs/{study}/profiles.log",
    priority: 10
    threads: threads_for(4)
    resources:
        mem_mb=1000,
        runtime=240,
    params:
        settings=settings("profiles"),
    shell:
        RUN_STAGE


rule bootstrap:
    input:
        outputs("evidence"),
    output:
        outputs("bootstrap"),
    log:
        "results/logs/{study}/bootstrap.log",
    priority: 10
    threads: threads_for(4)
    resources:
        mem_mb=1000,
        runtime=240,
    params:
        settings=settings("bootstrap"),
    shell:
        RUN_STAGE
