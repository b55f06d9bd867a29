//! Each fault against an undisturbed run.

use std::fs;
use std::time::Instant;

use rand::rngs::Xoshiro256PlusPlus;
use rand::{RngExt, SeedableRng};

use crate::common::*;

#[test]
fn a_hundred_kills_lose_nothing_and_never_leave_half_a_table() {
    // Many rows per model, so that a good share of the kills fall in the final write.
    let spec = sweep_of(40).replace("[sweep]", "[sweep]\ncopy = { from = 1, to = 12 }")
        + "[output]\ndistributions = true\nmin_probability = 0.05\n";
    let started = Instant::now();
    let undisturbed = Study::finished(&spec);
    let (length, study, mut random) = (started.elapsed(), Study::new(&spec), Xoshiro256PlusPlus::seed_from_u64(1));
    let (expected, mut while_writing) = (undisturbed.figures(), 0);
    for kill in 1..=100 {
        let mut child = study.start(&[]);
        let is_writing = || {
            files_in(&study.path("out"))
                .iter()
                .any(|file| file.to_string_lossy().contains(&format!("-{}-", child.id())))
        };
        if kill % 5 == 0 {
            let patience = Instant::now();
            wait_until(|| is_writing() || patience.elapsed() > 20 * length);
        }
        std::thread::sleep(length.mul_f64(random.random_range(0.0..if kill % 5 == 0 { 0.2 } else { 1.0 })));
        while_writing += u32::from(is_writing());
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(!study.path("out/results.parquet").exists() || study.figures().equals_missing(&expected));
        if kill % 10 == 0 {
            assert!(!study.run(&[]).exits(0).stderr.contains("damaged"));
            assert!(
                study.figures().equals_missing(&expected)
                    && study.frame("distributions").equals_missing(&undisturbed.frame("distributions"))
            );
            assert_eq!(files_in(&study.path("out")).len(), 3);
            fs::remove_dir_all(study.path("out")).unwrap();
        }
    }
    assert!(while_writing > 0);
}

#[test]
fn a_truncated_or_zeroed_part_is_reported_and_only_its_loss_is_recomputed() {
    let undisturbed = Study::finished(sweep_of(25));
    let cut: fn(&mut Vec<u8>) = |bytes| bytes.truncate(bytes.len() / 2);
    let zero: fn(&mut Vec<u8>) = |bytes| {
        let middle = bytes.len() / 2;
        bytes[middle..][..1000].fill(0);
    };
    for damage in [cut, zero] {
        let study = Study::finished(sweep_of(25));
        let part = study.parts().into_iter().max_by_key(|part| part.metadata().unwrap().len()).unwrap();
        let mut bytes = fs::read(&part).unwrap();
        damage(&mut bytes);
        fs::write(&part, bytes).unwrap();
        study.pollsweep(&["merge", "out"]).exits(75).says("is damaged").says("from an earlier run");
        study.run(&[]).exits(0).says("is damaged").says("already done; solving");
        study.assert_same_as(&undisturbed);
        assert!(!study.run(&[]).exits(0).says("nothing to solve").stderr.contains("damaged"));
    }
}

#[test]
fn a_damaged_manifest_spec_copy_or_table_is_written_anew() {
    let study = Study::finished(sweep_of(3));
    let before = study.frame("results");
    study.shell("truncate -s 20 out/results.parquet out/checkpoints/specs/*/spec.toml").exits(0);
    study.pollsweep(&["show", "out"]).exits(1).says("pollsweep merge");
    study.pollsweep(&["merge", "out"]).exits(1).says("is damaged");
    study.write("out/checkpoints/pollsweep.json", "{");
    study.run(&[]).exits(0).says("is damaged").says("nothing to solve");
    assert!(study.frame("results").equals_missing(&before));
}

#[test]
fn a_full_disk_or_an_unwritable_folder_gives_an_error_and_keeps_earlier_results() {
    let three_loads = sweep_of(101).replace("points = 101", "points = 3");
    let study = Study::finished(&three_loads);
    let before = study.frame("results");
    // Too many new results for a part, and then too many rows for a table.
    for spec in [sweep_of(101), three_loads.replace("[sweep]", "[sweep]\ncopy = { from = 1, to = 5000 }")] {
        study.write("spec.toml", spec);
        study
            .shell("ulimit -f 20; \"$0\" run spec.toml -o out")
            .exits(1)
            .says("cannot write out/")
            .says("File too large");
        assert!(study.frame("results").equals_missing(&before) && files_in(&study.path("out")).len() == 2);
    }
    study.pollsweep(&["show", "out"]).exits(0).says("earlier version of the spec");
    study.write("spec.toml", sweep_of(101));
    study.run(&[]).exits(0).says("12 already done");
    study.assert_same_as(&Study::finished(sweep_of(101)));
    study.pollsweep(&["run", "spec.toml", "-o", "spec.toml/out"]).exits(1).says("cannot create spec.toml/out");
    study.pollsweep(&["run", "spec.toml", "-o", "/proc/out"]).exits(1).says("cannot create /proc/out");
}

#[test]
fn the_same_shard_or_sweep_can_run_twice_at_once() {
    let study = Study::new(sweep_of(200));
    for options in [&["--shard", "0/2"][..], &[]] {
        for twin in [study.start(options), study.start(options)] {
            Ran::from(twin.wait_with_output().unwrap()).exits(0);
        }
    }
    study.assert_same_as(&Study::finished(sweep_of(200)));
}

#[test]
fn the_tables_follow_an_edited_spec_and_reuse_all_that_still_applies() {
    let original = format!("[sweep]\nload = [0.2, 0.4]\nk = [1, 2]\n{QUEUES}");
    let study = Study::finished(&original);
    let first = study.frame("results");
    for (spec, work) in [
        (original.replace("0.4]", "0.4, 0.6]"), "solving 2 models"),
        (format!("[sweep]\nk = [2, 1]\nload = [0.6, 0.2]\n{}", QUEUES.replace("voice", "speech")), "nothing to solve"),
        (original.replacen("service = 1.0", "service = { mean = 1, scv = 1 }", 1), "nothing to solve"),
        (original.replacen("service = 1.0", "service = 1.0000001", 1), "solving 4 models"),
        (format!("{original}[solver]\ntolerance = 1e-4\n"), "solving 4 models"),
        (format!("{original}[output]\njoint = true\n"), "solving 4 models"),
        (original.clone(), "nothing to solve"),
    ] {
        study.write("spec.toml", &spec);
        study.run(&[]).exits(0).says(work);
        study.assert_same_as(&Study::finished(&spec));
        assert_eq!(study.path("out/joint.parquet").exists(), spec.contains("joint"));
    }
    assert!(study.frame("results").equals_missing(&first));
}

#[test]
fn other_peoples_files_are_left_alone() {
    let study = Study::new(sweep_of(2));
    let theirs = [
        "out/notes.txt",
        "out/joint.parquet",
        "out/report.html",
        "out/checkpoints/model.ckpt",
        "out/checkpoints/parts/video.part",
        "out/.a.tmp",
    ];
    theirs.iter().for_each(|name| study.write(name, "mine"));
    study.run(&[]).exits(0);
    study.pollsweep(&["report", "out"]).exits(2).says("not written by pollsweep");
    study.write("out/results.parquet", "mine");
    study.run(&[]).exits(2).says("results.parquet was not written by pollsweep");
    study.pollsweep(&["merge", "out"]).exits(2);
    assert!(theirs.iter().chain(&["out/results.parquet"]).all(|name| fs::read(study.path(name)).unwrap() == b"mine"));
}

#[test]
fn a_table_that_is_a_link_is_written_where_it_points() {
    let study = Study::new(sweep_of(2));
    study.shell("mkdir out disk && ln -s ../disk/kept.parquet out/results.parquet").exits(0);
    for loads in [2, 3] {
        study.write("spec.toml", sweep_of(loads));
        study.run(&[]).exits(0);
        assert!(study.path("out/results.parquet").is_symlink() && study.rows().len() == 8 * loads);
        assert_eq!(files_in(&study.path("disk")), [study.path("disk/kept.parquet")]);
    }
}

#[test]
fn a_run_in_another_container_leaves_a_live_temporary_file_alone() {
    let study = Study::new(sweep_of(40).replace("[sweep]", "[sweep]\ncopy = { from = 1, to = 1000 }"));
    let drafts =
        || files_in(&study.path("out")).into_iter().filter(|file| file.extension().is_some_and(|end| end == "tmp"));
    let writer = study.start(&[]);
    wait_until(|| drafts().count() > 0);
    study.shell(&format!("kill -STOP {}", writer.id())).exits(0);
    study.write("small.toml", sweep_of(2));
    // Where new namespaces are not allowed, the other run is a plain neighbour.
    let container = "unshare --user --map-root-user --pid --fork --mount-proc";
    let other = study.shell(&format!("c='{container}'; $c true || c=; $c \"$0\" run small.toml -o out"));
    study.shell(&format!("kill -CONT {}", writer.id())).exits(0);
    other.exits(0);
    Ran::from(writer.wait_with_output().unwrap()).exits(0);
}
