use std::path::Path;

use super::*;
use crate::model::Model;
use crate::solution::Solution;
use crate::solve::{Crowded, Options, Reserve, solve_within};
use crate::spec::{PointsAt, Source, Spec};

const SPEC: &str = r#"
sweep.rate = [0.1, 0.2, 0.3, 0.4]
queue = [{ arrival_rate = "rate", service = 1, switchover = 0.1, discipline = "k-limited", k = 1 }]
"#;

fn fragile(model: &Model, options: &Options, reserve: Reserve) -> std::result::Result<Solution, Crowded> {
    assert!(model.queues[0].arrival_rate != 0.2, "a bug");
    solve_within(model, options, reserve)
}

#[test]
fn a_panic_fails_its_own_point_alone_until_that_is_retried() {
    let directory = tempfile::tempdir().unwrap();
    let folder = Folder::new(directory.path());
    let sweep = Sweep::new(
        Spec::parse(Source { name: "spec".into(), text: SPEC.into() }, PointsAt::Folder(Path::new(""))).unwrap(),
    )
    .unwrap();
    let run = |solver: Solver, retry_failed| {
        let options = RunOptions { retry_failed, ..RunOptions::default() };
        solve_points_with(solver, &sweep, &folder, &options, &Shared::default()).unwrap().to_string()
    };
    assert_eq!(run(fragile, false), "3 ok, 1 failed");
    let (status, point, message) = merge(&sweep, &folder, 1).unwrap().ok().unwrap().examples.remove(0);
    assert!(status == Status::Failed && point == 1 && message.ends_with("a bug"), "{message}");
    assert_eq!(run(solve_within, false), "3 ok, 1 failed");
    assert_eq!(run(solve_within, true), "4 ok");
}
