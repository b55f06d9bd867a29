//! A checkpoint part: an immutable file of records, each with a checksum of its own.

use std::fs::{self, File};
use std::hash::{BuildHasher, RandomState};
use std::io::{self, Read};
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use twox_hash::XxHash3_64;

use super::{FORMAT, check_format};
use crate::error::{Error, FileContext, Result};
use crate::sweep::Key;

const SIGNATURE: &str = "pollsweep checkpoint format ";
/// The signature, the format, a newline and the number of records.
pub const HEADER_BYTES: usize = SIGNATURE.len() + 2 + 8;
/// Starts each record, so that reading can resume after damage. It holds the format too.
const MARKER: [u8; 4] = [0xF7, b'p', b's', FORMAT as u8];
/// The marker, the length, the checksum and the key.
const FRAME_BYTES: usize = 32;

pub fn header(records: u64) -> Vec<u8> {
    [format!("{SIGNATURE}{FORMAT}\n").as_bytes(), &records.to_le_bytes()].concat()
}

/// Appends a record whose payload `write` appends.
pub fn frame(bytes: &mut Vec<u8>, key: Key, write: impl FnOnce(&mut Vec<u8>)) {
    let start = bytes.len();
    bytes.extend(MARKER);
    bytes.extend([0; 12]);
    bytes.extend(key.0.iter().flat_map(|half| half.to_le_bytes()));
    write(bytes);
    let record = &mut bytes[start..];
    let (length, checksum) = (record.len() as u32, XxHash3_64::oneshot(&record[16..]));
    record[4..8].copy_from_slice(&length.to_le_bytes());
    record[8..16].copy_from_slice(&checksum.to_le_bytes());
}

fn claimed_length(bytes: &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(*bytes.strip_prefix(&MARKER)?.first_chunk()?) as usize)
        .filter(|length| *length >= FRAME_BYTES)
}

/// The key and payload of the record at the start of `bytes`, if it is whole.
pub fn unframe(bytes: &[u8]) -> Option<(Key, &[u8])> {
    let record = bytes.get(..claimed_length(bytes)?)?;
    let [_, checksum, high, low] = record[..FRAME_BYTES].as_chunks::<8>().0 else { return None };
    let key = Key([high, low].map(|half| u64::from_le_bytes(*half)));
    (XxHash3_64::oneshot(&record[16..]) == u64::from_le_bytes(*checksum)).then_some((key, &record[FRAME_BYTES..]))
}

/// A part's file, named `WRITER.FIRST-LAST.RANDOM.part` after the range of keys in it.
#[derive(Clone, Debug)]
pub struct Part {
    pub path: PathBuf,
    pub writer: String,
    pub places: RangeInclusive<u64>,
}

pub struct Contents {
    pub records: u64,
    pub bytes: u64,
    pub is_damaged: bool,
}

impl Part {
    pub fn new(folder: &Path, writer: &str, places: RangeInclusive<u64>) -> Self {
        let unique = RandomState::new().hash_one((std::process::id(), std::time::SystemTime::now()));
        let name = format!("{writer}.{:016x}-{:016x}.{unique:016x}.part", places.start(), places.end());
        Self { path: folder.join(name), writer: writer.into(), places }
    }

    /// The parts in `folder`, by name. Other files are no concern of ours.
    pub fn list(folder: &Path) -> Result<Vec<Self>> {
        let parse = |path: PathBuf| {
            let [writer, places, _, "part"] = path.file_name()?.to_str()?.split('.').collect::<Vec<_>>()[..] else {
                return None;
            };
            let (first, last) = places.split_once('-').filter(|_| places.len() == 33)?;
            let places = u64::from_str_radix(first, 16).ok()?..=u64::from_str_radix(last, 16).ok()?;
            Some(Self { writer: writer.into(), places, path })
        };
        let paths = match fs::read_dir(folder) {
            Err(error) if error.kind() == io::ErrorKind::NotFound => Vec::new(),
            listing => {
                listing.and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect()).doing("read", folder)?
            }
        };
        let mut parts: Vec<Self> = paths.into_iter().filter_map(parse).collect();
        parts.sort_by(|a, b| a.path.cmp(&b.path));
        Ok(parts)
    }

    pub fn open(&self) -> Result<File> {
        File::open(&self.path).map_err(|error| self.read_error(error))
    }

    pub fn read_error(&self, source: io::Error) -> Error {
        match source.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::StaleNetworkFileHandle => Error::Vanished(self.path.clone()),
            _ => Error::File { action: "read", path: self.path.clone(), source },
        }
    }

    /// Gives each whole record to `found`, as its offset, key, payload and all its bytes.
    pub fn scan(&self, mut found: impl FnMut(u64, Key, &[u8], &[u8])) -> Result<Contents> {
        let file = self.open()?;
        let size = file.metadata().doing("read", &self.path)?.len();
        let mut window = Window { file, bytes: Vec::new(), start: 0, offset: 0 };
        let head = window.ahead(HEADER_BYTES + 16).map_err(|error| self.read_error(error))?;
        let line = head.strip_prefix(SIGNATURE.as_bytes()).and_then(|rest| rest.split(|byte| *byte == b'\n').next());
        if let Some(format) = line.and_then(|line| std::str::from_utf8(line).ok()?.parse().ok()) {
            check_format(format, &self.path)?;
        }
        let header_found = head[..head.len().min(HEADER_BYTES)].to_vec();
        window.skip(header_found.len());
        let (mut records, mut skipped) = (0, false);
        while window.offset < size {
            let (offset, left) = (window.offset, (size - window.offset) as usize);
            let length = claimed_length(window.ahead(FRAME_BYTES).map_err(|error| self.read_error(error))?)
                .filter(|length| *length <= left);
            let bytes = window.ahead(length.unwrap_or(1)).map_err(|error| self.read_error(error))?;
            if let Some((length, (key, payload))) = length.zip(unframe(bytes)) {
                found(offset, key, payload, &bytes[..length]);
                records += 1;
                window.skip(length);
            } else if bytes.is_empty() {
                return Err(Error::Vanished(self.path.clone()));
            } else {
                let to_next_marker =
                    bytes[1..].iter().position(|byte| *byte == MARKER[0]).map_or(bytes.len(), |gap| gap + 1);
                window.skip(to_next_marker);
                skipped = true;
            }
        }
        Ok(Contents { records, bytes: size, is_damaged: skipped || header_found != header(records) })
    }
}

/// Reads a file through a buffer that grows to hold a whole record.
struct Window {
    file: File,
    bytes: Vec<u8>,
    start: usize,
    offset: u64,
}

impl Window {
    /// At least `length` bytes from the current offset, unless the file ends first.
    fn ahead(&mut self, length: usize) -> io::Result<&[u8]> {
        if self.bytes.len() - self.start < length {
            self.bytes.drain(..self.start);
            self.start = 0;
            let more = length.max(1 << 20);
            self.bytes.reserve(more);
            (&self.file).take(more as u64).read_to_end(&mut self.bytes)?;
        }
        Ok(&self.bytes[self.start..])
    }

    fn skip(&mut self, length: usize) {
        self.start += length;
        self.offset += length as u64;
    }
}
