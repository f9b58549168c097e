//! The envelope of stored bytes: a name, the format version, the length and a checksum.
//! This header must never change, so that any release can tell what it has been given.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Write};
use std::path::Path;

/// The version of everything that is stored: the state of a run, a result and a checkpoint.
pub const FORMAT: u32 = 2;

const MAGIC: &[u8; 8] = b"IRONWALK";

/// Each completes "It ...".
#[derive(Debug, PartialEq, thiserror::Error)]
pub enum StorageError {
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

pub fn wrap(payload: &[u8]) -> Vec<u8> {
    [&header(payload), payload].concat()
}

/// The format version and the payload.
pub fn open(bytes: &[u8]) -> Result<(u32, &[u8]), StorageError> {
    if !bytes.iter().zip(MAGIC).all(|(byte, magic)| byte == magic) {
        return Err(StorageError::Foreign);
    }
    let rest = bytes.get(MAGIC.len()..).ok_or(StorageError::Short)?;
    let (format, rest) = rest.split_first_chunk().ok_or(StorageError::Short)?;
    let format = u32::from_le_bytes(*format);
    match format {
        0 => return Err(StorageError::Senseless),
        format if format > FORMAT => return Err(StorageError::Newer(format)),
        _ => {}
    }
    let (length, rest) = rest.split_first_chunk().ok_or(StorageError::Short)?;
    let (checksum, payload) = rest.split_first_chunk().ok_or(StorageError::Short)?;
    let length = u64::from_le_bytes(*length);
    if (payload.len() as u64) < length {
        return Err(StorageError::Short);
    }
    let is_whole =
        payload.len() as u64 == length && crc32fast::hash(payload).to_le_bytes() == *checksum;
    if is_whole { Ok((format, payload)) } else { Err(StorageError::Altered) }
}

/// Replaces the file at `path` all at once or not at all, whenever the process is killed. A file
/// that was there passes on its permissions.
pub fn write_file(path: &Path, payload: &[u8]) -> io::Result<()> {
    let mut partial = path.as_os_str().to_owned();
    partial.push(".partial");
    // Left by a process that was killed. If it cannot go, creating it reports why.
    let _ = fs::remove_file(&partial);
    let mut file = File::create_new(&partial)?;
    if let Ok(old) = fs::metadata(path) {
        // Some file systems have no permissions to set.
        let _ = file.set_permissions(old.permissions());
    }
    let written = file.write_all(&header(payload)).and_then(|()| file.write_all(payload));
    let written = written.and_then(|()| unless_unsupported(file.sync_all()));
    drop(file);
    written
        .and_then(|()| fs::rename(&partial, path))
        .inspect_err(|_| drop(fs::remove_file(&partial)))
}

/// A sync may report data that could not be written, but one that the file system does not offer
/// is no failure.
fn unless_unsupported(synced: io::Result<()>) -> io::Result<()> {
    /// `ENOTTY` and `ENOTSUP`, which macOS gives on network shares and Rust has no kind for.
    const UNNAMED: &[i32] = if cfg!(target_os = "macos") { &[25, 45] } else { &[] };
    synced.or_else(|error| {
        let is_unsupported =
            matches!(error.kind(), ErrorKind::Unsupported | ErrorKind::InvalidInput)
                || error.raw_os_error().is_some_and(|code| UNNAMED.contains(&code));
        if is_unsupported { Ok(()) } else { Err(error) }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_cut_and_every_flipped_bit_is_found() {
        let wrapped = wrap(b"some state");
        assert_eq!(open(&wrapped), Ok((FORMAT, &b"some state"[..])));
        for i in 0..wrapped.len() {
            assert_eq!(open(&wrapped[..i]), Err(StorageError::Short));
            for bit in 0..8 {
                let mut flipped = wrapped.clone();
                flipped[i] ^= 1 << bit;
                assert_ne!(open(&flipped), Ok((FORMAT, &b"some state"[..])));
            }
        }
    }

    #[test]
    fn a_sync_may_be_unsupported_but_must_not_fail() {
        assert!(unless_unsupported(Err(ErrorKind::Unsupported.into())).is_ok());
        assert!(unless_unsupported(Err(ErrorKind::InvalidInput.into())).is_ok());
        assert!(unless_unsupported(Err(ErrorKind::StorageFull.into())).is_err());
    }

    #[test]
    fn a_newer_format_is_named() {
        let mut wrapped = wrap(b"");
        wrapped[8] = 99;
        assert_eq!(open(&wrapped), Err(StorageError::Newer(99)));
    }
}
