//! A bad spec is refused before any work, with its place and advice.

use crate::common::*;

const GOOD: &str = r#"[sweep]
load = [0.2, 0.5]
[[queue]]
name = "a"
arrival_rate = "load"
service = 1.0
switchover = 0.1
discipline = "k-limited"
k = 2
"#;

#[test]
fn each_mistake_is_shown_at_its_line_with_advice() {
    let another = "k = 2\n[[queue]]\nname = \"a\"\nservice = 1\ndiscipline = \"gated\"";
    for (old, new, line, expected) in [
        ("arrival_rate", "arival_rate", 5, "did you mean `arrival_rate`?"),
        ("[sweep]", "[sweeps]", 1, "did you mean `sweep`?"),
        ("k = 2", "k = 2\ntolerance = 1e-3", 10, "belongs under [solver]"),
        ("\"load\"", "\"2 * laod\"", 5, "did you mean `load`?"),
        ("\"load\"", "\"2 load\"", 5, "put an operator between values"),
        ("\"k-limited\"", "\"exhuastive\"", 8, "did you mean `exhaustive`?"),
        ("\"k-limited\"", "“k-limited”", 8, "straight quotes"),
        ("\"k-limited\"", "\"load\"", 8, "is a number, where text is needed"),
        ("[[queue]]", "[derived]\nx = \"y + 1\"\ny = \"2 * x\"\n[[queue]]", 4, "cycle in [derived]: x -> y -> x"),
        ("[0.2, 0.5]", "[]", 2, "empty"),
        ("[0.2, 0.5]", "[0.2, \"high\"]", 2, "mixes numbers and text"),
        ("[0.2, 0.5]", "[0.2, nan]", 2, "finite"),
        ("[0.2, 0.5]", "[-0.2, -0.5]", 5, "must not be negative"),
        ("[0.2, 0.5]", "{ from = 0.1, to = 0.5, step = 0 }", 2, "step of zero"),
        ("[0.2, 0.5]", "{ from = 0.1, to = 0.5, step = -0.1 }", 2, "is empty"),
        ("[0.2, 0.5]", "{ from = 0, to = 1, points = 3, scale = \"log\" }", 2, "not positive"),
        ("[0.2, 0.5]", "{ from = 0, to = 1, step = 1e-11 }", 2, "limit of 1e9"),
        ("[[queue]]", "[[zip]]\nx = [1, 2]\ny = [1]\n[[queue]]", 5, "unequal lengths"),
        ("[[queue]]", "[derived]\nload = 1\n[[queue]]", 4, "defined twice"),
        ("[[queue]]", "status = [1]\n[[queue]]", 3, "name of a result column"),
        ("[[queue]]", "[select]\nwhere = \"load > 1\"\n[[queue]]", 4, "no point meets"),
        ("k = 2", "k = 2\nbatch = [0.5, 0.4]", 10, "add up to 0.9"),
        ("k = 2", "k = 2\nroutes = { a = 1.0 }", 10, "can never leave"),
        ("k = 2", "k = 2\nroutes = { b = 0.5 }", 10, "unknown queue `b`"),
        ("k = 2", "k = 2\ncount = 5000", 10, "limit of 1000"),
        ("k = 2", "k = 2\ntimer = 1", 10, "`timer` is never used"),
        ("k = 2", "k = 2\n[server]\norder = []", 11, "never visits queue a"),
        ("k = 2", "k = 2\n[solver]\ntolerance = 0", 11, "from 1e-12 to 0.1"),
        ("k = 2", "", 8, "needs `k`"),
        ("k = 2", "k = 2.5", 9, "whole number"),
        ("k = 2", "k = 1e12", 9, "limit of 1000000000"),
        ("k = 2", "k = [1, 2]", 9, "list them under [sweep]"),
        ("k = 2", another, 11, "two queues are named `a`"),
        ("service = 1.0\n", "", 3, "has no `service`"),
        ("1.0", "-1.0", 6, "must not be negative"),
        ("1.0", "inf", 6, "finite"),
        ("1.0", "\"1 / 0\"", 6, "finite"),
        ("1.0", "1,5", 6, "decimals with a point"),
        ("1.0", "{ dist = \"erlang\", mean = 1 }", 6, "needs `phases`"),
        ("1.0", "{ dist = \"erlang\", mean = 1, phases = 1e6 }", 6, "limit of 10000"),
        ("1.0", "{ dist = \"deterministic\", value = 1 }", 6, "did you mean `mean`?"),
        ("1.0", "{ dist = \"deterministic\", values = [1] }", 6, "did you mean `mean`?"),
        ("1.0", "{ dist = \"discrete\", probabilities = [1], value = [1] }", 6, "did you mean `values`?"),
        ("1.0", "{ dist = \"erlang\", mean = 1, k = 2 }", 6, "did you mean `phases`?"),
        ("1.0", "{ dist = \"gamma\", mean = 1, shape = 2 }", 6, "1 / shape"),
        ("k = 2", "k = 2\nweight = 2", 10, "are `k`"),
        ("k = 2", "k = 2\nbatch = \"load\"", 10, "load = [[...], [...]]"),
        ("k = 2", "k = 2\n[solver]\neffort = [1, 2]", 11, "the same at every point"),
        ("\"k-limited\"", "[\"gated\", \"k-limited\"]", 8, "list them under [sweep]"),
        ("[0.2, 0.5]", "[[0.2], [0.5]]", 5, "remove the inner brackets"),
        ("[0.2, 0.5]", "[True, False]", 2, "lower case"),
        ("[0.2, 0.5]", "{ start = 0.1, to = 0.5, step = 0.1 }", 2, "did you mean `from`?"),
        ("1.0", "{ dist = \"uniform\", min = 2, max = 1 }", 6, "above max"),
    ] {
        let study = Study::new(GOOD.replacen(old, new, 1));
        let refusal = study.run(&[]).exits(2).says(&format!("spec.toml:{line}:")).says(expected).says("help: ");
        assert!(refusal.stderr.contains('^') && !study.path("out").exists(), "{}", refusal.stderr);
    }
}

#[test]
fn a_misspelt_discipline_among_swept_ones_is_found_beforehand() {
    let spec =
        GOOD.replace("\"k-limited\"", "\"rule\"").replace("[[queue]]", "rule = [\"k-limited\", \"gatd\"]\n[[queue]]");
    Study::new(spec).run(&[]).exits(2).says("spec.toml:3:").says("did you mean `gated`?");
}

#[test]
fn input_beyond_the_limits_is_refused_briefly() {
    for (spec, expected) in [
        (format!("{GOOD}#{}", "x".repeat(3 << 20)), "larger than the limit"),
        (
            GOOD.replace("\"load\"", &format!("\"{}load{}\"", "(".repeat(100_000), ")".repeat(100_000))),
            "longer than the limit",
        ),
        (GOOD.replace("[0.2, 0.5]", &"[".repeat(100_000)), "invalid TOML"),
        (
            format!("{GOOD}[derived]\n{}", (0..5000).map(|n| format!("p{n} = \"p{}\"\n", n + 1)).collect::<String>()),
            "limit of 1000 parameters",
        ),
        (String::new(), "has no queue"),
    ] {
        assert!(Study::new(spec).run(&[]).exits(2).says(expected).stderr.len() < 2000);
    }
    let study = Study::new(GOOD);
    study.pollsweep(&["run", "/dev/zero"]).exits(2).says("larger than the limit");
    study.pollsweep(&["run", "absent.toml"]).exits(2).says("absent.toml");
    for option in ["--shard=3/3", "--threads=0", "--memory=lots", "--max-time=soon"] {
        study.run(&[option]).exits(2);
    }
    for command in ["show", "status", "merge", "report", "verify"] {
        study.pollsweep(&[command, "nowhere"]).exits(2).says("nowhere");
    }
}
