//! Which kernel runs, when it hands over to another, and when warm-up starts again. Only counts and
//! the program decide, never the clock, so that a seed always gives the same draws.

use super::sampler::Sampler;
use super::stopping::Stopping;
use crate::adapt::{LearntShape, Settings, Update, Warmup};
use crate::chains::{JointMoves, Mixing};
use crate::core::options;
use crate::density::Capabilities;
use crate::diagnostics::{FUNNEL, Funnel};
use crate::kernels::AnyKernel;

options! {
    "policy" {
        /// The most parameters with which the adaptive kernel is tried first: for a continuous
        /// density, and for one that may have walls or discontinuities.
        trial_parameters: usize = 16,
        discontinuous_trial_parameters: usize = 50,
        /// The evaluations that NUTS is reckoned to spend on an effective draw, likewise.
        nuts_cost: f64 = 80.0,
        discontinuous_nuts_cost: f64 = 400.0,
        /// A funnel is believed once the trial has made this many effective draws.
        funnel_ess: f64 = 20.0,
        /// In a funnel, several log scales follow other parameters. The sum of their squared slopes
        /// is up to 0.1 for regressions and non-centred models, and from 0.25 for centred ones,
        /// whose necks the adaptive kernel visits too seldom.
        funnel_slopes: f64 = 0.17,
        /// A whole run of NUTS is reckoned for at least this ESS, since its warm-up is no shorter.
        least_target: f64 = 1000.0,
        /// The adaptive kernel starts slowly. It gets this share of the cost of that run to become
        /// as good.
        grace: f64 = 0.2,
        /// NUTS has only a Gaussian's shape, so its cost is multiplied by
        /// `min(exp(transport gain), most_curved)`.
        most_curved: f64 = 100.0,
        /// With this many parameters or fewer, only a thin curved ridge slows the adaptive kernel,
        /// and that slows NUTS more.
        few_parameters: usize = 4,
        /// NUTS cannot see a discontinuity, and shortens its steps in vain. So on such a density it
        /// hands back if this share of a window's trajectories are cut short, once it has had so many
        /// windows to learn the scales.
        cut_short_share: f64 = 0.1,
        learning_windows: u32 = 2,
        /// Each restart wants four times the draws of the last, so more would spend the budget.
        most_restarts: u32 = 3,
        /// Warm-up starts again only if that is sure to pay. Sampling must still grow by more than
        /// this factor,
        restart_growth: f64 = 4.0,
        /// to more than this multiple of the length that was expected,
        restart_over_expected: f64 = 5.0,
        /// and to more than this multiple of the warm-up.
        restart_over_warmup: f64 = 10.0,
        /// The same three, after a warm-up that was cut short for a small target.
        hasty_growth: f64 = 2.0,
        hasty_over_expected: f64 = 3.0,
        hasty_over_warmup: f64 = 1.0,
    }
}

/// What is known of a model before it is sampled.
#[derive(Clone, Copy, Debug)]
pub struct Problem {
    /// The counts of its free coordinates.
    pub continuous: usize,
    pub integers: usize,
    pub density: Capabilities,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Policy {
    /// While the kernel is on trial: the evaluations that NUTS would spend on an effective draw.
    pub rival_cost: Option<f64>,
    /// Whether NUTS, once it has taken over, may yet have to hand back.
    pub may_hand_back: bool,
}

impl Policy {
    /// The name of the kernel to begin with, if the user has left it open, and the policy to
    /// follow.
    pub fn choose(Problem { continuous, integers, density }: Problem) -> (&'static str, Self) {
        let size = continuous + integers;
        let (trial_parameters, nuts_cost) = if integers > 0 || density.may_be_discontinuous {
            (OPTIONS.discontinuous_trial_parameters, OPTIONS.discontinuous_nuts_cost)
        } else {
            (OPTIONS.trial_parameters, OPTIONS.nuts_cost)
        };
        let is_large = size > trial_parameters;
        match (continuous > 0, density.has_gradient) {
            (false, _) if is_large => ("componentwise", Self::default()),
            (false, _) | (true, false) => ("adaptive", Self::default()),
            (true, true) if is_large => ("nuts", Self::default()),
            (true, true) => (
                "adaptive",
                Self { rival_cost: Some(nuts_cost), may_hand_back: density.may_be_discontinuous },
            ),
        }
    }

    /// Whether [`Self::choose`] may begin or end with the kernel of this name.
    pub fn is_general_purpose(name: &str) -> bool {
        matches!(name, "adaptive" | "nuts")
    }

    /// Asked after each adaptation update: the kernel that takes over, if the one on trial has
    /// found a funnel or mixes slowly.
    pub(super) fn successor(
        &mut self,
        kernel: &AnyKernel,
        update: &Update,
        mixing: &Mixing,
    ) -> Option<AnyKernel> {
        if self.may_hand_back && self.rival_cost.is_none() && is_stalled(kernel, update) {
            self.may_hand_back = false;
            return AnyKernel::new("adaptive", &Settings::default());
        }
        let (rival_cost, shape, chains) = (self.rival_cost?, kernel.shape()?, &*update.chains);
        // NUTS would lose the modes that the trial has found, and needs half of a set warm-up.
        if shape.modes > 1 || chains.plan.warmup.is_some_and(|all| update.left() < all / 2) {
            return None;
        }
        // Its draws are then as good as independent, and NUTS could not adapt to every model at once.
        if chains
            .members
            .iter()
            .any(|own| own.joint_moves.as_ref().is_some_and(JointMoves::are_reliable))
        {
            return None;
        }
        let count = chains.members.len() as f64;
        let rival_cost = rival_cost * shape.transport_gain.exp().clamp(1.0, OPTIONS.most_curved);
        let rival_run = rival_cost * chains.plan.ess.max(OPTIONS.least_target);
        let spent = chains.window.end as f64 * count / rival_run;
        let is_slower = update.covered() as f64 * count / mixing.least_ess > rival_cost;
        let is_slow = (is_slower && spent > OPTIONS.grace) || (spent > 1.0 && !update.is_last());
        let is_funnel = mixing.least_ess > OPTIONS.funnel_ess
            && (has_changing_scales(&shape) || has_high_neck(update));
        if !(is_funnel || (is_slow && chains.size() > OPTIONS.few_parameters)) {
            return None;
        }
        self.rival_cost = None;
        AnyKernel::new("nuts", &Settings::default())
    }
}

/// Whether sampling that must become `growth` times as long should count as more warm-up instead.
/// `limit` is the iteration at which warm-up must end.
pub(super) fn should_restart(
    Sampler { chains, kernel, .. }: &Sampler,
    warmup: &Warmup,
    stopping: &Stopping,
    growth: f64,
    limit: u64,
) -> bool {
    let needed = chains.window.length() as f64 * growth;
    let [least_growth, over_expected, over_warmup] = if kernel.is_hasty(chains, warmup.restarts) {
        [OPTIONS.hasty_growth, OPTIONS.hasty_over_expected, OPTIONS.hasty_over_warmup]
    } else {
        [OPTIONS.restart_growth, OPTIONS.restart_over_expected, OPTIONS.restart_over_warmup]
    };
    let would_pay = growth > least_growth
        && needed > over_expected * stopping.expected
        && needed > over_warmup * chains.window.origin as f64;
    let is_automatic = chains.plan.warmup.is_none() && chains.plan.draws.is_none();
    would_pay
        && is_automatic
        && kernel.traits().restarts
        && warmup.restarts < OPTIONS.most_restarts
        && chains.window.end.saturating_mul(2) < limit
}

fn is_stalled(kernel: &AnyKernel, update: &Update) -> bool {
    let chains = &*update.chains;
    let iterations = (chains.window.length() * chains.members.len() as u64) as f64;
    let counts = kernel.counts(&chains.tallies());
    let cut_short = counts.iter().find_map(|&(name, count)| (name == "deepest").then_some(count));
    update.warmup.windows > OPTIONS.learning_windows
        && chains.plan.warmup.is_none()
        && cut_short.is_some_and(|count| count > OPTIONS.cut_short_share * iterations)
}

/// One changing scale alone is a funnel that the adaptive kernel follows well.
fn has_changing_scales(shape: &LearntShape) -> bool {
    shape.changing_scales > 1 && shape.squared_slopes > OPTIONS.funnel_slopes
}

fn has_high_neck(update: &Update) -> bool {
    let rows = update.rows();
    Funnel::of(&rows, update.chains.size())
        .is_some_and(|own| own.height > FUNNEL.height_to_hand_over)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_choice_follows_the_size_the_gradient_and_continuity() {
        let choose = |continuous, integers, has_gradient, may_be_discontinuous| {
            let density =
                Capabilities { has_gradient, may_be_discontinuous, ..Capabilities::default() };
            let (name, policy) = Policy::choose(Problem { continuous, integers, density });
            (name, policy.rival_cost)
        };
        assert_eq!(choose(16, 0, true, false), ("adaptive", Some(80.0)));
        assert_eq!(choose(17, 0, true, false), ("nuts", None));
        assert_eq!(choose(50, 0, true, true), ("adaptive", Some(400.0)));
        assert_eq!(choose(49, 1, true, false), ("adaptive", Some(400.0)));
        assert_eq!(choose(50, 1, true, false), ("nuts", None));
        assert_eq!(choose(500, 0, false, false), ("adaptive", None));
        assert_eq!(choose(0, 50, true, false), ("adaptive", None));
        assert_eq!(choose(0, 51, true, false), ("componentwise", None));
    }
}
