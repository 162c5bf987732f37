rule backtest:
    input:
        sources,
    output:
        outputs("backtest"),
    log:
        "results/logs/{study}/backtest.log",
    priority: 10
    threads: threads_for(4)
    resources:
        mem_mb=1000,
        runtime=480,
    params:
        settings=settings("backtest"),
    shell:
        RUN_STAGE
