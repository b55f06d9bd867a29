use std::io::{BufRead, BufReader};
use std::process::Child;

use rustix::process::{Pid, Signal, kill_process};

use crate::common::*;

/// One point that solves at once, and one that takes far longer than any test here waits.
fn slow_study() -> Study {
    Study::new(many_queues(3, "[0.001, 0.29]") + "[solver]\nscheme = 'plain'\neffort = 1000\n")
}

/// Waits until the run has announced its work.
fn under_way(mut child: Child) -> Child {
    let mut stderr = BufReader::with_capacity(1, child.stderr.take().unwrap());
    stderr.read_line(&mut String::new()).unwrap();
    child.stderr = Some(stderr.into_inner());
    child
}

fn signal(child: &Child, signal: Signal) {
    kill_process(Pid::from_child(child), signal).unwrap();
}

#[test]
fn each_signal_saves_and_exits_with_75_inside_a_long_solve() {
    for sent in [Signal::INT, Signal::TERM, Signal::HUP, Signal::USR1, Signal::USR2] {
        let study = slow_study();
        let command = study.command("env", &["--default-signal", PROGRAM, "run", "spec.toml", "-o", "out"]).spawn();
        let child = under_way(command.unwrap());
        std::thread::sleep(std::time::Duration::from_millis(200));
        signal(&child, sent);
        let stopped = Ran::from(child.wait_with_output().unwrap()).exits(75).says("the same command continues");
        let done = number(&study.pollsweep(&["status", "out", "--format", "json"]).rows()[0], "done");
        stopped.says(&format!("with {done} of 2 points saved"));
    }
}

#[test]
fn finished_points_reach_the_disk_during_a_run_and_a_log_gets_plain_lines() {
    let study = slow_study();
    let child = under_way(
        study.command("nohup", &[PROGRAM, "run", "spec.toml", "-o", "out", "--max-time", "3s"]).spawn().unwrap(),
    );
    signal(&child, Signal::HUP);
    wait_until(|| !study.parts().is_empty());
    study.pollsweep(&["status", "out"]).exits(0).says("1 of 2 points done");
    let log =
        Ran::from(child.wait_with_output().unwrap()).exits(75).says("stopped by --max-time").says("1/2 points").stderr;
    assert!(log.contains("point 1 had run for") && !log.contains(['\r', '\u{1b}']));
}

#[test]
fn a_sweep_that_is_stopped_again_and_again_ends_as_an_undisturbed_one() {
    let (study, mut stops) = (Study::new(sweep_of(1500)), 0);
    while study.run(&["--max-time", &format!("{}ms", 100 + 20 * stops), "--threads", "1"]).code == 75 {
        stops += 1;
    }
    assert!(stops > 0);
    study.assert_same_as(&Study::finished(sweep_of(1500)));
}

#[test]
fn a_long_search_for_the_points_shows_its_progress_and_can_be_stopped() {
    let axes = "[sweep]\nload = { from = 0.1, to = 0.5, points = 100000 }\nk = { from = 1, to = 10000 }\n";
    for (select, phase) in [("", "choosing the points: "), ("sample = 5e7", "drawing the sample: ")] {
        let study = Study::new(format!("{axes}[select]\nwhere = 'k % 16 == 0'\n{select}\n{QUEUES}"));
        study.run(&["--max-time", "3s", "--threads", "1"]).exits(75).says(phase);
    }
}

#[test]
fn under_grid_engine_the_warning_of_a_suspension_ends_nothing() {
    let study = slow_study();
    let run = ["SGE_TASK_ID=1", PROGRAM, "run", "spec.toml", "-o", "out", "--max-time", "1s"];
    let child = under_way(study.command("env", &run).spawn().unwrap());
    signal(&child, Signal::USR1);
    Ran::from(child.wait_with_output().unwrap()).exits(75).says("stopped by --max-time");
}
