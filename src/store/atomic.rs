//! Files that appear whole or not at all: a temporary file, a checked fsync, a rename. No locks.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use tempfile::NamedTempFile;
use twox_hash::XxHash3_64;

use crate::error::{FileContext, Result};

const PREFIX: &str = ".pollsweep-";
const SUFFIX: &str = ".tmp";
/// A temporary file from another machine is taken for abandoned once it has rested this long.
const ABANDONED: Duration = Duration::from_secs(24 * 3600);

/// Links in a row beyond this many are taken for a loop.
const MOST_LINKS: usize = 40;

/// Shared by the processes whose ids mean the same. Containers on one host may share its name, but not its ids.
static HOST: LazyLock<String> = LazyLock::new(|| {
    let namespace = fs::read_link("/proc/self/ns/pid").ok();
    let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").ok();
    let known = namespace.zip(boot).map(|known| format!("{:?} {known:?}", rustix::system::uname().nodename()));
    let hash = known.map_or_else(|| RandomState::new().hash_one(0), |text| XxHash3_64::oneshot(text.as_bytes()));
    format!("{hash:016x}")
});

/// Where a file is really kept, which for a link may be on another disk, and need not exist yet.
pub fn behind_links(mut path: PathBuf) -> PathBuf {
    for _ in 0..MOST_LINKS {
        let Ok(target) = fs::read_link(&path) else { break };
        path = path.parent().unwrap_or(Path::new("")).join(target);
    }
    path
}

/// A file on its way to `path`. Dropping it leaves nothing behind.
pub struct Draft {
    file: NamedTempFile,
    pub path: PathBuf,
}

impl Draft {
    pub fn new(path: PathBuf) -> Result<Self> {
        let path = behind_links(path);
        let (folder, prefix) =
            (path.parent().unwrap_or(Path::new(".")), format!("{PREFIX}{}-{}-", *HOST, std::process::id()));
        // Opened by hand, so that the umask decides who may read it, as for any other file.
        let file =
            tempfile::Builder::new().prefix(&prefix).suffix(SUFFIX).make_in(folder, |path| File::create_new(path));
        Ok(Self { file: file.doing("write", &path)?, path })
    }

    pub fn file(&self) -> &File {
        self.file.as_file()
    }

    pub fn write(&self, bytes: &[u8]) -> Result<()> {
        self.file().write_all(bytes).doing("write", &self.path)
    }

    pub fn commit(self) -> Result<()> {
        // Network file systems report a full quota only here.
        self.file().sync_all().doing("write", &self.path)?;
        self.file.persist(&self.path).map(drop).map_err(|failure| failure.error).doing("write", &self.path)
    }
}

/// Writes `bytes` to `path` unless they are there already.
pub fn ensure_contents(path: PathBuf, bytes: &[u8]) -> Result<()> {
    if fs::read(&path).is_ok_and(|present| present == bytes) {
        return Ok(());
    }
    let draft = Draft::new(path)?;
    draft.write(bytes)?;
    draft.commit()
}

/// Makes renames in `folder` last through a power cut, before older copies are removed.
pub fn sync_folder(folder: &Path) {
    // Some file systems cannot sync a folder, and there a rename is as safe as it gets.
    let _ = File::open(folder).and_then(|folder| folder.sync_all());
}

/// Removes the temporary files of processes that have died, and this one's if it `is_ending`.
pub fn remove_drafts(folder: &Path, is_ending: bool) {
    for entry in fs::read_dir(folder).into_iter().flatten().flatten() {
        let name = entry.file_name();
        let Some(owner) = name.to_str().and_then(|name| name.strip_prefix(PREFIX)?.strip_suffix(SUFFIX)) else {
            continue;
        };
        let process = owner.strip_prefix(HOST.as_str()).and_then(|rest| rest.split('-').nth(1)?.parse::<i32>().ok());
        let is_gone = |id: i32| {
            let probe = rustix::process::Pid::from_raw(id).map(rustix::process::test_kill_process);
            (is_ending && id as u32 == std::process::id()) || probe == Some(Err(rustix::io::Errno::SRCH))
        };
        let is_old = || {
            entry
                .metadata()
                .and_then(|data| data.modified())
                .is_ok_and(|time| time.elapsed().is_ok_and(|age| age > ABANDONED))
        };
        if process.map_or_else(is_old, is_gone) {
            let _ = fs::remove_file(entry.path());
        }
    }
}
