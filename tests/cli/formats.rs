//! What one release stored, every later one must open. `tests/fixtures/` has a folder per format.

use std::fs;

use crate::common::*;

#[test]
fn every_stored_format_opens_whole_and_needs_no_solve() {
    let fixtures = files_in(&in_repository("tests/fixtures"));
    assert!(!fixtures.is_empty());
    for study in fixtures.iter().map(|fixture| Study::copy_of(fixture)) {
        let is_stored = |table: &&str| *table == "results" || study.path(&format!("out/{table}.parquet")).exists();
        let tables = ["results", "distributions", "joint", "delays"].into_iter().filter(is_stored);
        let stored: Vec<_> = tables.map(|table| (table, study.frame(table))).collect();
        assert_eq!(study.rows().len(), stored[0].1.height());
        study.pollsweep(&["report", "out"]).exits(0);
        study.pollsweep(&["merge", "out"]).exits(3);
        study.run(&[]).exits(3).says("nothing to solve");
        for (table, old) in stored {
            assert!(study.frame(table).select(old.get_column_names_owned()).unwrap().equals_missing(&old), "{table}");
        }
    }
}

#[test]
fn a_newer_format_is_refused_by_name_and_left_untouched() {
    for is_part in [true, false] {
        let study = Study::finished(sweep_of(2));
        let (path, old, new) = match is_part {
            true => (study.parts().remove(0), "format 2", "format 7"),
            false => (study.path("out/checkpoints/pollsweep.json"), "\"format\": 2", "\"format\": 7"),
        };
        let mut bytes = fs::read(&path).unwrap();
        let start = bytes.windows(old.len()).position(|window| window == old.as_bytes()).unwrap();
        bytes[start..][..new.len()].copy_from_slice(new.as_bytes());
        fs::write(&path, &bytes).unwrap();
        for refusal in [study.run(&[]), study.pollsweep(&["merge", "out"]), study.pollsweep(&["status", "out"])] {
            refusal.exits(1).says(path.file_name().unwrap().to_str().unwrap()).says("format 7, which is newer");
        }
        assert_eq!(fs::read(&path).unwrap(), bytes);
    }
}
