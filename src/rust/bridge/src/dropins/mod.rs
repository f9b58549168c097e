//! The entry points of the functions that replace other packages' own.

mod batch_output;
mod metrop;
mod mod_cost;
mod mod_mcmc;
mod normal_walk;
mod objective;
mod ode;
mod temper;

use extendr_api::prelude::*;

extendr_module! {
    mod dropins;
    use metrop;
    use mod_cost;
    use mod_mcmc;
    use normal_walk;
    use ode;
    use temper;
}
