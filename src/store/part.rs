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
/// Starts each record, so that reading can resume after damage. The record's own format follows,
/// as folding puts records of several formats into one part.
const MARKER: [u8; 3] = [0xF7, b'p', b's'];
/// The marker, the format, the length, the checksum and the key.
const FRAME_BYTES: usize = 32;

pub fn header(records: u64) -> Vec<u8> {
    header_in(FORMAT, records)
}

fn header_in(format: u32, records: u64) -> Vec<u8> {
    [format!("{SIGNATURE}{format}\n").as_bytes(), &records.to_le_bytes()].concat()
}

/// A whole record.
pub struct Record<'a> {
    pub format: u32,
    pub key: Key,
    pub checksum: u64,
    pub payload: &'a [u8],
    /// With its frame.
    pub bytes: &'a [u8],
}

/// The seed makes a damaged format fail the check.
fn checksum(format: u32, record: &[u8]) -> u64 {
    XxHash3_64::oneshot_with_seed(u64::from(format) - 1, &record[16..])
}

/// Appends a record whose payload `write` appends.
pub fn frame(bytes: &mut Vec<u8>, key: Key, write: impl FnOnce(&mut Vec<u8>)) {
    let start = bytes.len();
    bytes.extend(MARKER);
    bytes.push(FORMAT as u8);
    bytes.extend([0; 12]);
    bytes.extend(key.0.iter().flat_map(|half| half.to_le_bytes()));
    write(bytes);
    let record = &mut bytes[start..];
    let (length, checksum) = (record.len() as u32, checksum(FORMAT, record));
    record[4..8].copy_from_slice(&length.to_le_bytes());
    record[8..16].copy_from_slice(&checksum.to_le_bytes());
}

/// The format and the length that the frame at the start of `bytes` claims.
fn claim(bytes: &[u8]) -> Option<(u32, usize)> {
    let (&format, rest) = bytes.strip_prefix(&MARKER)?.split_first()?;
    let (format, length) = (u32::from(format), u32::from_le_bytes(*rest.first_chunk()?) as usize);
    ((1..=FORMAT).contains(&format) && length >= FRAME_BYTES).then_some((format, length))
}

/// The record at the start of `bytes`, if it is whole.
pub fn unframe(bytes: &[u8]) -> Option<Record<'_>> {
    let (format, length) = claim(bytes)?;
    let bytes = bytes.get(..length)?;
    let [_, stored, high, low] = bytes[..FRAME_BYTES].as_chunks::<8>().0 else { return None };
    let key = Key([high, low].map(|half| u64::from_le_bytes(*half)));
    let checksum = checksum(format, bytes);
    (checksum == u64::from_le_bytes(*stored)).then_some(Record {
        format,
        key,
        checksum,
        payload: &bytes[FRAME_BYTES..],
        bytes,
    })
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

    pub fn overlapping(folder: &Path, places: &RangeInclusive<u64>) -> Result<Vec<Self>> {
        let mut parts = Self::list(folder)?;
        parts.retain(|part| part.places.start() <= places.end() && places.start() <= part.places.end());
        Ok(parts)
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

    /// Gives each whole record to `found`, with its offset.
    pub fn scan(&self, mut found: impl FnMut(u64, Record)) -> Result<Contents> {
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
            let length = claim(window.ahead(FRAME_BYTES).map_err(|error| self.read_error(error))?)
                .map(|(_, length)| length)
                .filter(|length| *length <= left);
            let bytes = window.ahead(length.unwrap_or(1)).map_err(|error| self.read_error(error))?;
            if let Some((length, record)) = length.zip(unframe(bytes)) {
                found(offset, record);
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
        let has_header = (1..=FORMAT).any(|format| header_found == header_in(format, records));
        Ok(Contents { records, bytes: size, is_damaged: skipped || !has_header })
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
