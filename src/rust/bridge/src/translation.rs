//! Native programs, as R holds them.

use extendr_api::prelude::*;
use native::Machine;

pub fn machine_of(_program: &Robj) -> Option<Machine> {
    None
}
