# One rule for each entry of calib/stages/catalogue.py. Earlier stages go first.
def threads_for(stage):
    cores = (workflow.resource_settings.cores or 4) if MAIN else None
    return lambda wildcards: PLAN.threads(stage, PROJECT.studies[wildcards.study], cores)


for place, (stage_name, stage) in enumerate(STAGES.items()):

    rule:
        name:
            stage_name
        input:
            inputs(stage_name, *(outputs(stage.after) if stage.after else [])),
        output:
            outputs(stage_name),
        log:
            f"results/logs/{{study}}/{stage_name}.log",
        priority: 10 * (len(STAGES) - place)
        threads: threads_for(stage_name)
        resources:
            mem_mb=1500,
            runtime=stage.minutes,
        run:
            JOBS.run(rule, wildcards.study, threads, log[0])


rule fits:
    input:
        expand(outputs("fit"), study=STUDIES),
