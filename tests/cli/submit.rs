//! `submit` against stand-ins for Slurm's commands. `make test-slurm` uses the real ones.

use std::fs;

use crate::common::*;

const AWKWARD: &str = "it's a $(touch pwned) `x` 50%";

fn cluster(spec: &str) -> Study {
    let study = Study::new(spec);
    study.write("bin/sbatch", "#!/bin/bash\necho \"$*\" >>calls\necho \"$((100 + $(wc -l <calls)));cluster\"\n");
    study.write("bin/squeue", "#!/bin/bash\necho \"$JOB_STATE\"\n");
    study.write("bin/scontrol", "#!/bin/bash\necho \"scontrol $*\" >&2\n");
    study.shell("chmod +x bin/*").exits(0);
    study.write("name", AWKWARD);
    study
}

fn on(study: &Study, line: &str) -> Ran {
    study.shell(&format!("export PATH=$PWD/bin:$PATH SLURM_ARRAY_JOB_ID=101; out=$(cat name); {line}"))
}

fn calls(study: &Study) -> Vec<String> {
    fs::read_to_string(study.path("calls")).unwrap_or_default().lines().map(String::from).collect()
}

#[test]
fn jobs_run_the_submitted_spec_and_submitting_again_runs_only_what_is_missing() {
    let study = cluster(&sweep_of(10));
    let submit = "\"$0\" submit spec.toml --shards 4 -o \"$out\"";
    assert!(
        on(&study, &format!("{submit} --dry-run")).exits(0).stdout.contains("#SBATCH --signal=B:USR1@60")
            && calls(&study).is_empty()
    );
    on(&study, &format!("{submit} -- --time=1:00:00")).exits(0).says("squeue --jobs=101,102");
    assert!(
        calls(&study)[0].contains("--time=1:00:00 --array=0-3")
            && calls(&study)[1].contains("--dependency=afterany:101")
    );

    study.write("spec.toml", "not a spec");
    on(&study, "for task in 0 2; do SLURM_ARRAY_TASK_ID=$task bash \"$out\"/slurm/submission-2/shard.sh || exit; done")
        .exits(0);
    on(&study, "bash \"$out\"/slurm/submission-2/merge.sh").exits(75).says("1,3");
    study.write("spec.toml", sweep_of(10));
    on(&study, submit).exits(0);
    assert!(calls(&study)[2].contains("--array=1,3 "));
    on(&study, "cd \"$out\"/slurm/submission-3; for task in 1 3; do SLURM_ARRAY_TASK_ID=$task bash shard.sh; done; bash merge.sh").exits(0);
    on(&study, &format!("{submit} && mv \"$out\" out")).exits(0).says("nothing to submit");
    study.assert_same_as(&Study::finished(sweep_of(10)));
    assert!(!study.path("pwned").exists());
}

#[test]
fn a_shard_requeues_itself_only_while_it_runs_makes_progress_and_has_requeues_left() {
    let study = cluster(&(many_queues(3, "[0.001, 0.29]") + "[solver]\nscheme = 'plain'\neffort = 1000\n"));
    on(&study, "\"$0\" submit spec.toml --shards 1 -o out --max-time 0.7s --max-requeues 2").exits(0);
    let attempt = |setting: &str| {
        on(&study, &format!("{setting} SLURM_ARRAY_TASK_ID=0 bash out/slurm/submission-1/shard.sh")).exits(75)
    };
    attempt("JOB_STATE=RUNNING").says("scontrol requeue 101_0");
    for (setting, reason) in [
        ("JOB_STATE=RUNNING", "no point was finished"),
        ("rm -r out/checkpoints/parts; JOB_STATE=COMPLETING", "Slurm has ended this job"),
        ("rm -r out/checkpoints/parts; JOB_STATE=RUNNING SLURM_RESTART_COUNT=2", "done 2 times"),
    ] {
        assert!(!attempt(setting).says(reason).stderr.contains("scontrol"));
    }
}

#[test]
fn more_shards_than_an_array_holds_take_several() {
    let study = cluster(&sweep_of(2000));
    on(&study, "\"$0\" submit spec.toml --shards 1500 -o out").exits(0);
    let calls = calls(&study);
    assert!(
        calls.len() == 3 && calls[1].ends_with("shard.sh 1000") && calls[2].contains("afterany:101:102"),
        "{calls:?}"
    );
    on(&study, "SLURM_ARRAY_TASK_ID=7 bash out/slurm/submission-1/shard.sh 1000").exits(0).says("shard 1007/1500");
    study.shell("PATH=/nonexistent \"$0\" submit spec.toml --shards 2").exits(1).says("cannot run sbatch");
}
