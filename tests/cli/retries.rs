//! Which stored points a later run solves again.

use crate::common::*;

#[test]
fn an_inaccurate_point_that_more_effort_finds_too_large_is_done_and_falls_back() {
    let spec = |settings: &str| many_queues(4, "[0.19]") + "[solver]\nmethod = 'grid'\n" + settings;
    let (study, small) = (Study::new(spec("effort = 1e-4")), ["--memory", "16M"]);
    study.run(&small).exits(3).says("a higher effort");
    study.write("spec.toml", spec(""));
    study.run(&small).exits(3).says("solving 1 model").says("1 too_large");
    study.run(&small).exits(3).says("nothing to solve");
    study.pollsweep(&["status", "out"]).exits(0).says("1 of 1 point done");
    let failed = study.rows().remove(0);

    study.write("spec.toml", spec("fallback = 'simulate'\nsimulation_precision = 0.2"));
    study.run(&small).exits(0).says("solving 1 model");
    study.run(&small).exits(0).says("nothing to solve");
    let simulated = study.rows().remove(0);
    assert_eq!((&simulated["method"], &simulated["grid_points"]), (&"simulation".into(), &failed["grid_points"]));

    study.write("spec.toml", spec("effort = 1e-4"));
    study.run(&small).exits(3).says("nothing to solve").says("1 inaccurate");
}

#[test]
fn a_simulation_that_is_asked_for_is_the_fallbacks_but_for_the_failed_attempt() {
    let spec = |settings: &str| many_queues(4, "[0.19]") + "[solver]\nsimulation_precision = 0.2\n" + settings;
    let (study, small) = (Study::new(spec("")), ["--memory", "64K"]);
    study.run(&small).exits(3).says("1 too_large");
    let failed = study.rows().remove(0);
    study.write("spec.toml", spec("method = 'simulation'"));
    study.run(&small).exits(0).says("solving 1 model");
    let asked = study.rows().remove(0);
    study.write("spec.toml", spec("fallback = 'simulate'"));
    study.run(&small).exits(0).says("nothing to solve");
    let both = study.rows().remove(0);
    assert_eq!((&asked["method"], &asked["mean_wait"]), (&"simulation".into(), &both["mean_wait"]));
    assert_eq!(number(&both, "solve_seconds"), number(&asked, "solve_seconds") + number(&failed, "solve_seconds"));
    // The pseudo-conservation law's wait.
    assert!((number(&asked, "mean_wait") / 6.8476 - 1.0).abs() < 0.3);
}

#[test]
fn means_only_gives_way_to_distributions_with_more_effort() {
    let spec = |effort: &str| {
        many_queues(12, "[0.01]").replace("'k-limited'\nk = 1", "'gated'").replace("'rate'", "'rate * i'")
            + &format!("[output]\ndistributions = true\n[solver]\neffort = {effort}\n")
    };
    let study = Study::new(spec("1e-6"));
    study.run(&[]).exits(0).says("means only");
    study.run(&[]).exits(0).says("nothing to solve");
    study.write("spec.toml", spec("1"));
    study.run(&[]).exits(0).says("solving 1 model");
    assert!(study.rows()[0]["message"].is_null() && study.frame("distributions").height() > 100);
}

#[test]
fn what_an_earlier_release_left_unfinished_is_tried_once_more() {
    let (study, small) = (Study::copy_of(&in_repository("tests/upgrades/format-1")), ["--memory", "16M"]);
    assert_eq!(study.column("status"), ["ok", "ok", "inaccurate", "too_large", "unsupported"]);
    assert!(study.column("message")[1].as_str().unwrap().starts_with("means only"));
    let mut finished = study.rows().remove(0);
    finished.insert("p_loss".into(), 0.0.into());
    assert!(!study.run(&small).exits(3).says("1 already done; solving 4 models").stderr.contains("damaged"));
    study.run(&small).exits(3).says("nothing to solve");
    assert_eq!(study.rows()[0], finished);
}

#[test]
fn a_model_that_the_train_misses_and_the_grid_cannot_hold_falls_back_and_says_so() {
    let spec = many_queues(12, "[0.05]") + "[solver]\ntolerance = 1e-9\neffort = 0.01\nsimulation_precision = 0.1\n";
    let study = Study::new(&spec);
    study.run(&[]).exits(3).says("1 inaccurate").says("under [solver] would be met").says("would simulate it");
    study.write("spec.toml", spec + "fallback = 'simulate'");
    study.run(&[]).exits(0).says("simulated, as the exact figures miss");
    assert_eq!(study.column("method"), ["simulation"]);
}
