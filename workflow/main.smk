include: "rules/common.smk"
include: "rules/stages.smk"
include: "rules/published.smk"
include: "rules/report.smk"


DEFAULT_RATE = 100  # Snakemake's, in jobs a second


onstart:
    TERMINAL.start()
    JOBS.stop_on_ctrl_c()
    # To limit the rate of jobs, Snakemake starts a timer that never ends whenever a job finishes,
    # and each has it look at every waiting job. With 100 studies, that takes up to half a core.
    limit = workflow.scheduling_settings.max_jobs_per_timespan
    if workflow.local_exec and limit and limit.max_jobs / limit.timespan >= DEFAULT_RATE:
        workflow.scheduler.job_rate_limiter = None


onerror:
    # The report's own job never starts after a failure, but the other studies deserve theirs.
    if not JOBS.interrupted:
        for last in ("published", "report"):
            with suppress(JobError):
                JOBS.run(last)
