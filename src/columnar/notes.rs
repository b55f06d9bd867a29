//! The key-value metadata of a Parquet file.

use polars_parquet::read::FileMetadata;

pub struct Notes(Vec<(String, String)>);

impl Notes {
    /// Without the Arrow schema in these notes, a dictionary reads as the plain values that it stands for.
    pub fn take_from(metadata: &mut FileMetadata) -> Self {
        let notes = metadata.key_value_metadata.take().unwrap_or_default();
        Self(notes.into_iter().filter_map(|note| Some((note.key, note.value?))).collect())
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|(name, _)| name == key).map(|(_, value)| value.as_str())
    }
}
