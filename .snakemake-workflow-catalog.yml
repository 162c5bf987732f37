# How the Snakemake workflow catalog describes the use of this workflow.
usage:
  mandatory-flags:
    desc: Install calib first, with `pip install .` in a checkout. Its rules need no other software.
  software-stack-deployment:
    conda: false
    singularity: false
    singularity+conda: false
  report: true
