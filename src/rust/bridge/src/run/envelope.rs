//! Writes stored bytes to a file, and checks those that were read.

use std::path::PathBuf;

use extendr_api::prelude::*;
use sampling::Halt;
use sampling::storage::{self, StorageError};

use crate::r::export::Value;
use crate::r::outcome::with_value;
use crate::r::values::Fields;

pub fn refusal(request: &Fields, error: &StorageError) -> Halt {
    Halt::Failed(format!("{} {error}.", request.text("subject").unwrap_or("A worker's result")))
}

/// A path in the system's own bytes, which on Windows R gives as UTF-8.
fn path_of(bytes: &[u8]) -> PathBuf {
    #[cfg(unix)]
    return <std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(bytes).into();
    #[cfg(not(unix))]
    return String::from_utf8_lossy(bytes).into_owned().into();
}

#[extendr]
fn write_envelope(request: Robj) -> Robj {
    with_value(|_| {
        let request = Fields::new(&request)?;
        let written =
            storage::write_file(&path_of(request.bytes("path")?), request.bytes("bytes")?);
        written.map(Value::from).map_err(|error| Halt::Failed(error.to_string()))
    })
}

/// Checks stored bytes, and returns the length of their header.
#[extendr]
fn check_envelope(request: Robj) -> Robj {
    with_value(|_| {
        let request = Fields::new(&request)?;
        let bytes = request.bytes("bytes").unwrap_or(&[]);
        let (_, payload) = storage::open(bytes).map_err(|error| refusal(&request, &error))?;
        Ok(((bytes.len() - payload.len()) as f64).into())
    })
}

extendr_module! {
    mod envelope;
    fn write_envelope;
    fn check_envelope;
}
