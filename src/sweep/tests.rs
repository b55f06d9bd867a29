//! No text makes the spec reader panic or hang.

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::spec::{PointsAt, Source};

const SPEC: &str = r#"[sweep]
load = { from = 0.1, to = 0.8, step = 0.35 }
limit = { from = 0.5, to = 50, points = 3, scale = "log" }
policy = [ "k-limited" , "autonomous" ]
[[zip]]
k = [ 1 , 2 ]
n = [ 2 , 1 ]
[derived]
rate = "0.4 * load / ( n + 1 )"
[select]
where = "k <= 2 and policy != 'x'"
sample = 9
[[queue]]
name = "a"
count = "n"
arrival_rate = "rate / i"
batch = [ 0.5 , 0.5 ]
service = { dist = "hyperexponential", probabilities = [ 0.8 , 0.2 ], means = [ 0.5 , 3 ] }
switchover = { mean = 0.1 , scv = 0.5 }
discipline = "policy"
k = "k"
timer = "limit"
routes = { b = 0.5 }
[[queue]]
name = "b"
service = { dist = "uniform", min = 0 , max = 1 }
discipline = "gated"
[server]
order = [ "a" , "b" ]
[solver]
tolerance = 1e-4
"#;

const ODD_WORDS: &[&str] = &[
    "0",
    "-1",
    "1",
    "2.5",
    "1e308",
    "-1e308",
    "5e-324",
    "1e-60",
    "1e60",
    "nan",
    "inf",
    "9223372036854775807",
    "999",
    "true",
    "[]",
    "{}",
    "[[1]]",
    "\"\"",
    "\"1/0\"",
    "\"0/0\"",
    "\"i\"",
    "\"k\"",
    "\"rate\"",
    "\"policy\"",
    "\"é\"",
    "'''\n1'''",
    "\"\\u00e9 +\"",
    "2026-01-01",
    "(",
    ")",
    "`",
    "\n",
    "=",
    "負",
];

/// Reads a spec and looks at some points as `plan` does.
fn exercise(text: String, points: &Path) -> bool {
    let sweep = Spec::parse(Source { name: "spec.toml".into(), text }, PointsAt::Copy(points)).and_then(Sweep::new);
    let weights = |sweep: &Sweep| {
        (0..sweep.len().min(4)).filter_map(|index| sweep.point(index).job.ok()).all(|job| job.weight() > 0)
    };
    match sweep {
        Ok(sweep) => weights(&sweep),
        Err(error) => error.to_string().starts_with("spec.toml:"),
    }
}

#[test]
fn the_spec_that_is_mangled_is_itself_valid() {
    let spec = Spec::parse(Source { name: String::new(), text: SPEC.into() }, PointsAt::Folder(Path::new("")));
    assert_eq!(Sweep::new(spec.unwrap()).unwrap().len(), 9);
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 3000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_spec_with_odd_words_is_read_or_refused_with_a_place(edits in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(ODD_WORDS)), 1..3)) {
        let spaced = SPEC.replace('\n', " \n ").replace(", ", " , ");
        let mut words: Vec<&str> = spaced.split(' ').collect();
        for (place, word) in edits {
            *place.get_mut(&mut words) = word;
        }
        prop_assert!(exercise(words.join(" "), Path::new("")));
    }

    #[test]
    fn any_text_in_a_spec_or_an_expression_is_read_or_refused(place in 0..SPEC.len(), noise in "\\PC{0,8}", formula in "[-+*/%^()<>=!,.'` 0-9eknotéif]{0,24}") {
        let (broken, odd_formula) = ([&SPEC[..place], &noise, &SPEC[place..]].concat(), SPEC.replace("rate / i", &formula));
        prop_assert!(exercise(broken, Path::new("")) && exercise(odd_formula, Path::new("")));
    }

    #[test]
    fn any_points_table_is_read_or_refused(table in "(sep=.\n)?(x[,;\t]y\n)?[-0-9.,;\t\"' %e#=xyé\r\n]{0,40}") {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, table).unwrap();
        prop_assert!(exercise(["points.file = 't'\n", SPEC].concat(), file.path()));
    }

    #[test]
    fn a_shuffle_is_a_permutation(total in 1..200u64, seed: u64) {
        let mut values: Vec<u64> = (0..total).map(|rank| shuffle(rank, total, seed)).collect();
        values.sort_unstable();
        prop_assert!(values.into_iter().eq(0..total));
    }
}
