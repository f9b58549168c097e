//! The entry points of the functions that replace other packages' own.

mod batch_output;
mod initial_sequence;
mod metrop;
mod mod_cost;
mod mod_mcmc;
mod mode_search;
mod normal_walk;
mod objective;
mod ode;
mod temper;
mod walk_model;

use extendr_api::prelude::*;

extendr_module! {
    mod dropins;
    use initial_sequence;
    use metrop;
    use mod_cost;
    use mod_mcmc;
    use mode_search;
    use normal_walk;
    use ode;
    use temper;
}
