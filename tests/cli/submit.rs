//! `submit` against stand-ins for Slurm's commands. `make test-slurm` uses the real ones.

use std::fs;

use crate::common::*;

const AWKWARD: &str = "it's a $(touch pwned) `x` 50%";

fn cluster(spec: &str) -> Study {
    let study = Study::new(spec);
    let sbatch = r#"echo "$*" >>calls; env >environment; n=$(wc -l <calls)
        [[ $n != "$REFUSED_CALL" ]] || exit 1
        [[ " $* " == *" --quiet "* ]] || echo "$((100 + n))${CLUSTER:+;$CLUSTER}""#;
    let squeue = r#"echo >>queries; (($(wc -l <queries) > ${BUSY_FOR:-0})) || exit 1
        [[ $SQUEUE_PARTITION ]] || echo "$JOB_STATE""#;
    let scontrol = r#"[[ $* == *config ]] && echo "$CONFIG" && exit; echo "scontrol $*" >&2; [[ -z $BROKEN ]]"#;
    let scancel = r#"echo "$*" >>cancelled; [[ -z $BROKEN ]]"#;
    for (name, text) in
        [("sbatch", sbatch), ("squeue", squeue), ("scontrol", scontrol), ("scancel", scancel), ("sleep", "")]
    {
        study.write(&format!("bin/{name}"), format!("#!/bin/bash\n{text}\n"));
    }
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
    for (setting, expected) in [
        ("SQUEUE_PARTITION=other JOB_STATE=RUNNING", "requeueing\nscontrol requeue 101_0"),
        ("BUSY_FOR=2 JOB_STATE=RUNNING", "requeueing\nscontrol requeue 101_0"),
        ("BUSY_FOR=99", "taken to be running\nrequeueing"),
        ("BROKEN=1 JOB_STATE=RUNNING", "not requeued: scontrol failed"),
    ] {
        attempt(&format!("rm -rf queries out/checkpoints/parts; {setting}")).says(expected);
    }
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

#[test]
fn arrays_keep_to_the_clusters_limit_and_take_turns_under_a_throttle() {
    let study = cluster(&sweep_of(1000));
    let submit = "\"$0\" submit spec.toml --shards 250 --max-running 20 -o out";
    on(&study, &format!("CONFIG='MaxArraySize = 101' {submit}")).exits(0);
    let calls = calls(&study);
    assert!(calls.len() == 4 && calls[0].contains("--array=0-100%20 ") && !calls[0].contains("afterany"), "{calls:?}");
    assert!(calls[2].contains("--array=0-47%20 --dependency=afterany:102 ") && calls[2].ends_with(" 202"), "{calls:?}");
    on(&study, &format!("CONFIG='MaxArraySize = 0' {submit}")).exits(1).says("no job arrays");
}

#[test]
fn a_refused_call_leaves_no_job_behind_unnamed() {
    let study = cluster(&sweep_of(10));
    let submit = "CONFIG='MaxArraySize = 2' \"$0\" submit spec.toml --shards 4 -o out";
    on(&study, &format!("REFUSED_CALL=1 {submit}")).exits(1).says("no job was submitted");
    on(&study, &format!("REFUSED_CALL=3 {submit}")).exits(1).says("were cancelled: 102");
    on(&study, &format!("REFUSED_CALL=6 BROKEN=1 {submit}")).exits(1).says("refused the merge").says("scancel 104 105");
    assert_eq!(fs::read_to_string(study.path("cancelled")).unwrap(), "102\n104 105\n");
}

#[test]
fn live_jobs_are_noticed_and_the_hints_name_their_cluster() {
    let study = cluster(&sweep_of(10));
    let submit = "\"$0\" submit spec.toml --shards 4 -o out";
    let first = on(&study, &format!("CLUSTER=b {submit} -- --quiet --clusters=a,b")).exits(0);
    assert_eq!(first.says("squeue --jobs=101,102 -M b").stdout, "101\n102\n");
    assert!(calls(&study)[1].contains("afterany:101 --clusters=b "));
    on(&study, &format!("SQUEUE_PARTITION=x JOB_STATE=101_3 {submit}")).exits(1).says("scancel -M b 101 102");
    assert_eq!(calls(&study).len(), 2);
    on(&study, &format!("JOB_STATE=101_3 {submit} --force")).exits(0);
    on(&study, &format!("BUSY_FOR=99 {submit}")).exits(0).says("cannot tell whether earlier jobs still run");
}

#[test]
fn jobs_inherit_nothing_of_the_job_that_submits_them() {
    let study = cluster(&sweep_of(2));
    let parent = "SLURM_JOB_ID=7 SLURM_CPUS_PER_TASK=1 SLURM_MEM_PER_NODE=300 SLURM_RESTART_COUNT=30 NCPUS=1";
    on(&study, &format!("{parent} SLURM_CONF=/c SBATCH_ACCOUNT=a \"$0\" submit spec.toml --shards 1")).exits(0);
    let passed = fs::read_to_string(study.path("environment")).unwrap();
    assert!(
        parent.split(' ').all(|setting| !passed.contains(setting)) && calls(&study)[0].contains("--propagate=NONE")
    );
    assert!(passed.contains("SLURM_CONF=/c") && passed.contains("SBATCH_ACCOUNT=a"));
}

#[test]
fn a_submission_retries_each_failure_once_and_says_how_to_retry_the_rest() {
    let study = cluster(&too_many_queues("[0.01, 0.02]"));
    study.run(&[]).exits(3);
    let submit = "\"$0\" submit spec.toml --shards 1 -o out";
    on(&study, submit).exits(0).says("nothing to submit: 2 too_large").says("--mem=").says("--retry-failed");
    for more in [format!("{submit} -- --exclusive"), format!("SBATCH_MEM_PER_NODE=9G {submit}")] {
        on(&study, &more).exits(0).says("2 points left");
    }
    for submission in [3, 4] {
        on(&study, &format!("{submit} --retry-failed")).exits(0);
        let shard = format!("SLURM_ARRAY_TASK_ID=0 bash out/slurm/submission-{submission}/shard.sh");
        on(&study, &shard).exits(3).says("solving 2 models");
        on(&study, &shard).exits(3).says("nothing to solve");
    }
}

#[test]
fn a_killed_shard_suggests_more_memory_and_the_merge_repeats_it() {
    let study = cluster(&sweep_of(2));
    on(&study, "\"$0\" submit spec.toml --shards 1 -o out").exits(0);
    study.write("bin/victim", "#!/bin/bash\nkill -KILL $$\n");
    let shard = "sed 's/^pollsweep=.*/pollsweep=victim/' shard.sh | SLURM_ARRAY_TASK_ID=0 bash 2>shard-101_0.log";
    on(&study, &format!("chmod +x bin/victim; cd out/slurm/submission-1; {shard}")).exits(137);
    on(&study, "bash out/slurm/submission-1/merge.sh").exits(75).says("--partial").says("with a higher --mem");
}
