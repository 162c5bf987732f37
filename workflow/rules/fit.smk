rule fit:
    input:
        sources,
    output:
        outputs("fit"),
    log:
        "results/logs/{study}/fit.log",
    priority: 50
    threads: threads_for(4)
    resources:
        mem_mb=1000,
        runtime=30,
    params:
        settings=settings("fit"),
    shell:
        RUN_STAGE


rule fits:
    input:
        expand(outputs("fit"), study=STUDIES),
