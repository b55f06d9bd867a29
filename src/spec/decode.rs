//! The one place where a user's file becomes text.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::units;

/// Stands for bytes that are not in the file's encoding. They are harmless in a comment or a title.
pub const UNREADABLE: char = char::REPLACEMENT_CHARACTER;

/// Reads a file of at most `limit` bytes, without taking more memory than that for a larger one.
pub fn read_limited(path: &Path, limit: u64) -> Result<Vec<u8>, String> {
    let too_large = || format!("it is larger than the limit of {}", units::bytes(limit as f64));
    let file = File::open(path).map_err(|error| error.to_string())?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limit) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| error.to_string())?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// A byte-order mark wins over `declared`; with neither, the file is UTF-8, or UTF-16 if it looks so.
pub fn decode(bytes: &[u8], declared: Option<&'static Encoding>) -> String {
    let utf32 = |bytes: &[u8], word: fn([u8; 4]) -> u32| {
        bytes.as_chunks().0.iter().map(|four| char::from_u32(word(*four)).unwrap_or(UNREADABLE)).collect()
    };
    let text: String = match bytes {
        [0xFF, 0xFE, 0, 0, rest @ ..] => utf32(rest, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, rest @ ..] => utf32(rest, u32::from_be_bytes),
        _ => declared.unwrap_or_else(|| unmarked_encoding(bytes)).decode(bytes).0.into_owned(),
    };
    without_invisibles(&text)
}

/// Editors leave end-of-file marks; web pages and word processors leave invisible spaces.
pub fn without_invisibles(text: &str) -> String {
    let mut characters = text.trim_end_matches(['\u{1a}', '\0']).chars().peekable();
    let mut clean = String::with_capacity(text.len());
    while let Some(character) = characters.next() {
        match character {
            '\u{feff}' | '\u{200b}' => {}
            '\u{a0}' | '\u{202f}' => clean.push(' '),
            '\r' if characters.peek() != Some(&'\n') => clean.push('\n'),
            _ => clean.push(character),
        }
    }
    clean
}

/// ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_encoding(bytes: &[u8]) -> &'static Encoding {
    let head = &bytes[..bytes.len().min(2000)];
    let zeros = |first: usize| head.iter().skip(first).step_by(2).filter(|byte| **byte == 0).count();
    match (zeros(0), zeros(1)) {
        (even, odd) if odd > head.len() / 8 && odd > 4 * even => UTF_16LE,
        (even, odd) if even > head.len() / 8 && even > 4 * odd => UTF_16BE,
        _ => UTF_8,
    }
}
