use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Output, Stdio};
use std::time::{Duration, Instant};

use polars::prelude::{DataFrame, ParquetReader, SerReader};

pub type Row = serde_json::Map<String, serde_json::Value>;

pub const PROGRAM: &str = env!("CARGO_BIN_EXE_pollsweep");

/// Two queues that use the parameters `load` and `k`.
pub const QUEUES: &str = r#"
[[queue]]
name = "voice"
arrival_rate = "0.4 * load"
service = 1.0
switchover = 0.1
discipline = "exhaustive"

[[queue]]
name = "data"
arrival_rate = "0.6 * load"
service = 1.0
switchover = 0.1
discipline = "k-limited"
k = "k"
"#;

/// A model that takes many seconds, and one that needs some tens of megabytes.
pub fn many_queues(count: usize, rates: &str) -> String {
    format!(
        "sweep.rate = {rates}\n[[queue]]\ncount = {count}\narrival_rate = 'rate'\nservice = 1\nswitchover = 0.1\ndiscipline = 'k-limited'\nk = 1\n"
    )
}

/// Twenty queues and a route, which no exact method can hold.
pub fn too_many_queues(rates: &str) -> String {
    many_queues(19, rates)
        + "[[queue]]\narrival_rate = 0.01\nservice = 1\ndiscipline = 'gated'\nroutes = { q1 = 0.5 }\n"
}

/// Short ones reach unstable loads. Long ones stop before, as some point would lie on the very edge.
pub fn sweep_of(loads: usize) -> String {
    let end = if loads <= 40 { 0.95 } else { 0.85 };
    format!("[sweep]\nload = {{ from = 0.1, to = {end}, points = {loads} }}\nk = [1, 2, 3, 4]\n{QUEUES}")
}

pub fn in_repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}

pub fn files_in(folder: &Path) -> Vec<PathBuf> {
    let mut files: Vec<PathBuf> =
        fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()).collect();
    files.sort();
    files
}

pub struct Ran {
    pub code: i32,
    pub stdout: String,
    pub stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes: &[u8]| String::from_utf8_lossy(bytes).into_owned();
        Self { code: output.status.code().unwrap_or(-1), stdout: text(&output.stdout), stderr: text(&output.stderr) }
    }
}

impl Ran {
    #[track_caller]
    pub fn exits(self, code: i32) -> Self {
        assert!(
            self.code == code && !self.stderr.contains("panicked"),
            "exit {} in place of {code}:\n{}",
            self.code,
            self.stderr
        );
        self
    }

    #[track_caller]
    pub fn says(self, text: &str) -> Self {
        assert!(self.stderr.contains(text), "`{text}` is not in:\n{}", self.stderr);
        self
    }

    pub fn rows(&self) -> Vec<Row> {
        serde_json::from_str(&self.stdout).unwrap()
    }
}

/// A scratch folder with `spec.toml`, whose results go to `out`.
pub struct Study(tempfile::TempDir);

impl Study {
    pub fn new(spec: impl AsRef<[u8]>) -> Self {
        let study = Self(tempfile::tempdir().unwrap());
        study.write("spec.toml", spec);
        study
    }

    #[track_caller]
    pub fn finished(spec: impl AsRef<[u8]>) -> Self {
        let study = Self::new(spec);
        study.run(&[]).exits(0);
        study
    }

    pub fn copy_of(folder: &Path) -> Self {
        let study = Self::new("");
        study.shell(&format!("cp -r {folder:?}/. .")).exits(0);
        study
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), contents).unwrap();
    }

    pub fn command(&self, program: &str, arguments: &[&str]) -> Command {
        let mut command = Command::new(program);
        command
            .args(arguments)
            .current_dir(self.0.path())
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub fn pollsweep(&self, arguments: &[&str]) -> Ran {
        self.command(PROGRAM, arguments).output().unwrap().into()
    }

    /// Runs a shell line in which `$0` is the program.
    pub fn shell(&self, line: &str) -> Ran {
        self.command("bash", &["-c", line, PROGRAM]).output().unwrap().into()
    }

    pub fn start(&self, options: &[&str]) -> Child {
        self.command(PROGRAM, &[&["run", "spec.toml", "-o", "out"], options].concat()).spawn().unwrap()
    }

    pub fn run(&self, options: &[&str]) -> Ran {
        self.start(options).wait_with_output().unwrap().into()
    }

    pub fn rows(&self) -> Vec<Row> {
        self.pollsweep(&["show", "out", "--format", "json"]).exits(0).rows()
    }

    /// One value per point.
    pub fn column(&self, name: &str) -> Vec<serde_json::Value> {
        self.rows()
            .iter()
            .map(|row| (row["point"].as_i64(), row[name].clone()))
            .collect::<BTreeMap<_, _>>()
            .into_values()
            .collect()
    }

    pub fn frame(&self, table: &str) -> DataFrame {
        ParquetReader::new(fs::File::open(self.path(&format!("out/{table}.parquet"))).unwrap()).finish().unwrap()
    }

    /// All that two runs of one spec must have in common.
    pub fn figures(&self) -> DataFrame {
        self.frame("results").drop("solve_seconds").unwrap()
    }

    #[track_caller]
    pub fn assert_same_as(&self, undisturbed: &Self) {
        assert!(self.figures().equals_missing(&undisturbed.figures()));
    }

    pub fn parts(&self) -> Vec<PathBuf> {
        files_in(&self.path("out/checkpoints/parts"))
            .into_iter()
            .filter(|path| path.extension().is_some_and(|end| end == "part"))
            .collect()
    }
}

#[track_caller]
pub fn wait_until(mut condition: impl FnMut() -> bool) {
    let started = Instant::now();
    while !condition() {
        assert!(started.elapsed() < Duration::from_secs(120), "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

pub fn number(row: &Row, column: &str) -> f64 {
    row[column].as_f64().unwrap_or_else(|| panic!("{column} is no number in {row:?}"))
}
