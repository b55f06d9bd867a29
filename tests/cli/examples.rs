use std::fs;

use crate::common::*;

#[test]
fn every_example_is_a_template_that_runs_cleanly_with_the_commands_in_its_comments() {
    let examples = files_in(&in_repository("sweeps"));
    assert!(examples.len() >= 11);
    for example in examples {
        let (name, text) = (example.file_stem().unwrap().to_str().unwrap(), fs::read_to_string(&example).unwrap());
        let (study, file) =
            (Study::new(""), if name == "starter" { "study.toml".into() } else { format!("{name}.toml") });
        study.pollsweep(&["init", name, "-o", &file]).exits(0);
        assert_eq!(fs::read_to_string(study.path(&file)).unwrap(), text);
        study.pollsweep(&["init", name, "-o", &file]).exits(2).says("left alone");
        assert!(!study.pollsweep(&["run", &file]).exits(0).stderr.contains("warning"), "{name}");
        for command in text.lines().filter_map(|line| line.strip_prefix("#   pollsweep best ")) {
            assert!(study.shell(&format!("\"$0\" best {command}")).exits(0).stdout.lines().count() > 1, "{command}");
        }
    }
}

#[test]
fn help_completions_and_the_schema_cover_the_commands_and_keys() {
    let study = Study::new("");
    for command in [
        "run",
        "plan",
        "status",
        "merge",
        "submit",
        "show",
        "best",
        "report",
        "verify",
        "init",
        "schema",
        "licenses",
        "completions",
    ] {
        assert!(study.pollsweep(&[command, "--help"]).exits(0).stdout.contains("Example"), "{command}");
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(study.pollsweep(&["completions", shell]).exits(0).stdout.contains("retry-failed"));
    }
    assert!(study.pollsweep(&["licenses"]).exits(0).stdout.contains("Plotly"));
    let schema = study.pollsweep(&["schema"]).exits(0).stdout;
    let manual = fs::read_to_string(in_repository("docs/spec.md")).unwrap();
    let mut pending = vec![serde_json::from_str::<serde_json::Value>(&schema).unwrap()];
    while let Some(value) = pending.pop() {
        for key in value["properties"].as_object().into_iter().flat_map(|keys| keys.keys()) {
            assert!(
                [format!("`{key}`"), format!("[{key}]")].iter().any(|form| manual.contains(form)),
                "docs/spec.md lacks {key}"
            );
        }
        pending.extend(
            value
                .as_object()
                .into_iter()
                .flat_map(|map| map.values())
                .chain(value.as_array().into_iter().flatten())
                .cloned(),
        );
    }
}

#[test]
fn plan_counts_the_points_and_describes_the_first_without_writing_anything() {
    let study = Study::new(format!("[sweep]\nload = [0.5, 2.0, -1.0]\nk = [1, 2]\nlabel = ['a', 'b']\n{QUEUES}"));
    let plan = study.pollsweep(&["plan", "spec.toml"]).exits(0).says("only a label").stdout;
    let words = plan.split_whitespace().collect::<Vec<_>>().join(" ");
    for expected in [
        "points 12",
        "distinct models 4",
        "unstable 4",
        "invalid 4",
        "too large 0",
        "suggested shards 1",
        "service exponential with mean 1",
    ] {
        assert!(words.contains(expected), "`{expected}` is not in:\n{plan}");
    }
    assert_eq!(files_in(&study.path("")).len(), 1);
    let oversized = Study::new(too_many_queues("[0.01, 0.02]")).pollsweep(&["plan", "spec.toml"]).exits(0).stdout;
    assert!(oversized.contains("too large        2"), "{oversized}");
    let vast = Study::new(too_many_queues("[1e-4]").replace("count = 19", "count = 999"));
    assert!(vast.pollsweep(&["plan", "spec.toml"]).exits(0).stdout.contains("needs more than 1000 EiB"));
}

#[test]
fn plan_estimates_the_points_of_a_filter_that_it_cannot_go_through() {
    let plan = |condition: &str| {
        let axes = "[sweep]\nload = { from = 0.1, to = 0.5, points = 100000 }\nk = { from = 1, to = 10000 }";
        let study = Study::new(format!("{axes}\n[select]\nwhere = '{condition}'\n{QUEUES}"));
        study.pollsweep(&["plan", "spec.toml"]).exits(0).stdout
    };
    let quarter = plan("k % 4 == 0");
    let points = quarter.lines().next().unwrap().split("about ").nth(1).unwrap().replace(',', "");
    assert!((points.parse::<f64>().unwrap() / 2.5e8 - 1.0).abs() < 0.1, "{quarter}");
    assert!(quarter.contains("estimated from") && quarter.contains("\none point: load"), "{quarter}");
    assert!(plan("k < 0").contains("fewer than about"));
}
