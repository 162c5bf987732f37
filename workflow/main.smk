include: "rules/common.smk"
include: "rules/stages.smk"
include: "rules/published.smk"
include: "rules/report.smk"


onstart:
    TERMINAL.start()
    JOBS.stop_on_ctrl_c()


onerror:
    # The report's own job never starts after a failure, but the other studies deserve theirs.
    if not JOBS.interrupted:
        for last in ("published", "report"):
            with suppress(JobError):
                JOBS.run(last)
