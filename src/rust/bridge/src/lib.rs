//! Joins R to the `sampling` and `native` crates. It holds no sampling logic.

use extendr_api::prelude::*;

extendr_module! {
    mod ironwalk;
}
