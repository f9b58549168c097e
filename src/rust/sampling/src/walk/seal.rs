//! The wrapping of stored bytes: a name, the format version, the length and a checksum.
//! This header must never change, so that any release can tell what it has been given.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::Path;

/// The version of everything that is stored: the state of a run, a result and a checkpoint.
pub const FORMAT: u32 = 1;

const MAGIC: &[u8; 8] = b"IRONWALK";

/// Each completes "It ...".
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum SealError {
    #[error("was not written by ironwalk")]
    Foreign,
    #[error("has format version {0}, and this ironwalk reads up to {FORMAT}; update the package")]
    Newer(u32),
    #[error("is damaged: it is cut short")]
    Short,
    #[error("is damaged: its contents do not match their checksum")]
    Altered,
    #[error("is damaged: its contents make no sense")]
    Senseless,
}

fn header(payload: &[u8]) -> Vec<u8> {
    let (length, checksum) = (payload.len() as u64, crc32fast::hash(payload));
    [&MAGIC[..], &FORMAT.to_le_bytes(), &length.to_le_bytes(), &checksum.to_le_bytes()].concat()
}

pub fn seal(payload: &[u8]) -> Vec<u8> {
    [&header(payload), payload].concat()
}

pub fn unseal(bytes: &[u8]) -> Result<&[u8], SealError> {
    if !bytes.iter().zip(MAGIC).all(|(byte, magic)| byte == magic) {
        return Err(SealError::Foreign);
    }
    let rest = bytes.get(MAGIC.len()..).ok_or(SealError::Short)?;
    let (format, rest) = rest.split_first_chunk().ok_or(SealError::Short)?;
    match u32::from_le_bytes(*format) {
        0 => return Err(SealError::Senseless),
        format if format > FORMAT => return Err(SealError::Newer(format)),
        _ => {}
    }
    let (length, rest) = rest.split_first_chunk().ok_or(SealError::Short)?;
    let (checksum, payload) = rest.split_first_chunk().ok_or(SealError::Short)?;
    let length = u64::from_le_bytes(*length);
    if (payload.len() as u64) < length {
        return Err(SealError::Short);
    }
    let is_whole =
        payload.len() as u64 == length && crc32fast::hash(payload).to_le_bytes() == *checksum;
    if is_whole { Ok(payload) } else { Err(SealError::Altered) }
}

/// Replaces the file at `path` all at once or not at all, whenever the process is killed.
pub fn write_sealed(path: &Path, payload: &[u8]) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    // Left by a process that was killed. If it cannot go, creating it reports why.
    let _ = fs::remove_file(&partial);
    let mut file = File::create_new(&partial)?;
    let written = file.write_all(&header(payload)).and_then(|()| file.write_all(payload));
    let written = written.and_then(|()| file.sync_all());
    drop(file);
    written
        .and_then(|()| fs::rename(&partial, path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cut_and_every_flipped_bit_is_found() {
        let sealed = seal(b"some state");
        assert_eq!(unseal(&sealed), Ok(&b"some state"[..]));
        for i in 0..sealed.len() {
            assert_eq!(unseal(&sealed[..i]), Err(SealError::Short));
            for bit in 0..8 {
                let mut flipped = sealed.clone();
                flipped[i] ^= 1 << bit;
                assert!(unseal(&flipped).is_err());
            }
        }
    }

    #[test]
    fn a_newer_format_is_named() {
        let mut sealed = seal(b"");
        sealed[8] = 2;
        assert_eq!(unseal(&sealed), Err(SealError::Newer(2)));
    }
}
