//! The tables that `show`, `best`, `report` and `verify` read: the stored ones, or what an unfinished run has saved.

use std::path::PathBuf;

use super::tables::Extent;
use super::{Folder, Table, TableKind, write_tables};
use crate::error::{Error, FileContext, Result, say};
use crate::units::counted;

const ADVICE: &str = "give the output folder of `pollsweep run`, such as output/study";

pub struct View {
    pub folder: Folder,
    pub results: Table,
    pub distributions: Option<Table>,
    pub delays: Option<Table>,
}

impl View {
    /// `path` is an output folder, or a table of results. Says so if points are missing.
    pub fn of_results(path: PathBuf) -> Result<Self> {
        Self::open(path, Extent::PartialResults)
    }

    /// The same, with the other tables of that run.
    pub fn of_all(path: PathBuf) -> Result<Self> {
        Self::open(path, Extent::Partial)
    }

    fn open(path: PathBuf, extent: Extent) -> Result<Self> {
        let is_table = path.is_file() || (path.ends_with(TableKind::Results.file_name()) && !path.exists());
        let parent = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(".".as_ref());
        let folder = Folder::new(if is_table { parent } else { &path });
        let is_own = !is_table || path.ends_with(TableKind::Results.file_name());
        let stored = match Table::open(if is_table { path.clone() } else { folder.table(TableKind::Results) }) {
            Err(Error::Failure(_)) if !is_own && path.extension().is_none_or(|end| end != "parquet") => {
                return Err(Error::Input(format!("{} is no table of results; {ADVICE}", path.display())));
            }
            opened => opened?,
        };
        let current = folder.manifest()?.filter(|_| is_own).map(|manifest| manifest.spec);
        let is_earlier = |table: &Table| current.as_deref().zip(table.fingerprint()).is_some_and(|(a, b)| a != b);
        let view = match stored {
            Some(table) if is_earlier(&table) => {
                let advice = "finish the run, or see what is done with `pollsweep merge --partial`";
                say!("warning: these results are from an earlier version of the spec; {advice}");
                Self::beside(table, &folder, extent)?
            }
            Some(table) if table.missing_points() == 0 || current.is_none() => Self::beside(table, &folder, extent)?,
            stored if current.is_some() => {
                let saved = Self::of_checkpoints(folder, extent)?;
                match stored.filter(|table| table.missing_points() < saved.results.missing_points()) {
                    Some(fuller) => Self::beside(fuller, &saved.folder, extent)?,
                    None => saved,
                }
            }
            _ => {
                return Err(Error::Input(format!("{} holds no results.parquet; {ADVICE}", folder.root.display())));
            }
        };
        view.lack().inspect(|lack| say!("warning: {lack}"));
        Ok(view)
    }

    fn beside(results: Table, folder: &Folder, extent: Extent) -> Result<Self> {
        let open = |kind| {
            let other = if extent == Extent::Partial { folder.open_table(kind)? } else { None };
            Ok::<_, Error>(other.filter(|other| other.fingerprint() == results.fingerprint()))
        };
        let (distributions, delays) = (open(TableKind::Distributions)?, open(TableKind::Delays)?);
        Ok(Self { folder: folder.clone(), results, distributions, delays })
    }

    /// The output folder is left as it is: it may be read-only, and its tables must not pass for whole ones.
    fn of_checkpoints(folder: Folder, extent: Extent) -> Result<Self> {
        let (sweep, _) = folder.current_sweep()?;
        let scratch = tempfile::tempdir().doing("write in", &std::env::temp_dir())?;
        let tables = Folder::new(scratch.path());
        if folder.with_index(0..=u64::MAX, |index| write_tables(&tables, &sweep, index, extent, |_, _, _| {}))? {
            say!("note: all points are done, but the tables are not written; `pollsweep merge` does that");
        }
        let gone = || Error::Vanished(tables.table(TableKind::Results));
        let mut results = tables.open_table(TableKind::Results)?.ok_or_else(gone)?;
        results.path.clone_from(&folder.root);
        // The open files outlive their folder.
        Ok(Self { folder, ..Self::beside(results, &tables, extent)? })
    }

    /// A table under another name gets a report of that name.
    pub fn report_path(&self) -> PathBuf {
        let path = &self.results.path;
        if path.is_dir() || path.ends_with(TableKind::Results.file_name()) {
            self.folder.report()
        } else {
            path.with_extension("html")
        }
    }

    /// What to say of a partial table.
    pub fn lack(&self) -> Option<String> {
        let missing = Some(self.results.missing_points()).filter(|missing| *missing > 0)?;
        Some(format!("the sweep is unfinished, so these results are partial: they lack {}", counted(missing, "point")))
    }
}
