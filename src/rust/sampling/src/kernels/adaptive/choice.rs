//! When the user has left the kernel open, warm-up is also its trial: NUTS takes over if the
//! posterior proves to have a funnel, or to mix slowly. Only counts decide.

use crate::adapt::Update;
use crate::chains::Mixing;
use crate::kernels::fitted::FittedProposal;
use crate::reparam::transport::{Conditional, Feature};

/// A shape is believed from so many effective draws.
const LEAST_ESS: f64 = 20.0;
/// In a funnel, several log scales follow other parameters. The sum of their squared slopes is
/// up to 0.1 for regressions and non-centred models, and from 0.25 for centred ones, whose necks
/// this kernel was seen to visit too seldom.
const FUNNEL_SLOPES: f64 = 0.17;
/// And the log density soars: its top 0.5% is above its median by under `2 sqrt(d)` for a normal,
/// `3 sqrt(d)` for Cauchy variables, and more in a funnel. That takes so many rows to see.
const FUNNEL_HEIGHT: f64 = 3.2;
const TOP_SHARE: f64 = 0.005;
const LEAST_ROWS: usize = 400;
/// A whole run of NUTS is reckoned for at least this target, since its warm-up is no shorter.
const LEAST_TARGET: f64 = 1000.0;
/// This kernel starts slowly. It gets this share of the cost of that run to become as good.
const GRACE: f64 = 0.2;
/// What the transport gains is the log of how much thinner the posterior is than its ellipse. NUTS
/// has only the ellipse, so its cost is reckoned that many times as high, up to this.
const MOST_CURVED: f64 = 100.0;
/// With so few parameters, only a thin curved ridge slows this kernel, and that slows NUTS more.
const FEW_PARAMETERS: usize = 4;

/// `rival_cost` is NUTS's, in evaluations for each effective draw.
pub fn is_outdone(fit: &FittedProposal, rival_cost: f64, update: &Update, mixing: &Mixing) -> bool {
    let chains = &*update.chains;
    // NUTS would lose the modes that this kernel has found, and needs half of a set warm-up.
    if fit.modes.len() > 1 || chains.plan.warmup.is_some_and(|all| update.left() < all / 2) {
        return false;
    }
    let count = chains.members.len() as f64;
    let rival_cost = rival_cost * fit.modes[0].transport_gain.exp().clamp(1.0, MOST_CURVED);
    let spent = chains.window.end as f64 * count / (rival_cost * chains.plan.ess.max(LEAST_TARGET));
    let is_slower = update.covered() as f64 * count / mixing.least_ess > rival_cost;
    let is_funnel = mixing.least_ess > LEAST_ESS && (has_changing_scales(fit) || soars(update));
    let is_slow = (is_slower && spent > GRACE) || (spent > 1.0 && !update.is_last());
    is_funnel || (is_slow && chains.size() > FEW_PARAMETERS)
}

fn has_changing_scales(fit: &FittedProposal) -> bool {
    let square = |conditional: &Conditional| {
        let slopes =
            conditional.log_scale.iter().filter(|term| matches!(term.0, Feature::Linear(_)));
        slopes.map(|term| term.1 * term.1).sum::<f64>()
    };
    let squares: Vec<f64> = fit.modes[0].transport.iter().map(square).collect();
    // One changing scale alone is a funnel that this kernel follows well.
    squares.iter().filter(|square| **square > 0.0).count() > 1
        && squares.iter().sum::<f64>() > FUNNEL_SLOPES
}

fn soars(update: &Update) -> bool {
    let size = update.chains.size();
    let mut heights: Vec<f64> = update.rows().iter().map(|row| row[size]).collect();
    heights.sort_unstable_by(|a, b| b.total_cmp(a));
    let below_top = |share: f64| heights[(share * heights.len() as f64) as usize];
    heights.len() >= LEAST_ROWS
        && below_top(TOP_SHARE) - below_top(0.5) > FUNNEL_HEIGHT * (size as f64).sqrt()
}
