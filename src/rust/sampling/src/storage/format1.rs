//! The reader of format 1, which release 0.1.0 wrote. Its types are frozen, names and all; only
//! their conversion follows the engine.

use serde::Deserialize;

use super::common::{
    StoredPoint, StoredSpace, StoredStage, StoredStopping, StoredTally, StoredUsage, StoredWarmup,
};
use crate::adapt::{ScaleSearch, Tuned};
use crate::chains::{Chain, Chains, Stage, Window};
use crate::core::{Mirror, Stream};
use crate::kernels::AnyKernel;
use crate::kernels::adaptive::{self, Adaptive};
use crate::kernels::componentwise::Componentwise;
use crate::kernels::dram::Dram;
use crate::kernels::fitted::StoredProposal;
use crate::kernels::hastings::Hastings;
use crate::kernels::random_walk::RobustWalk;
use crate::run::{self, Sampler};

#[derive(Deserialize)]
pub struct Run {
    team: Team,
    warmup: StoredWarmup,
    stopping: StoredStopping,
}

#[derive(Deserialize)]
struct Team {
    course: Course,
    walkers: Vec<Walker>,
}

#[derive(Deserialize)]
struct Course {
    plan: Plan,
    space: StoredSpace,
    stage: StoredStage,
    origin: u64,
    end: u64,
    every: u64,
    tuning_began: u64,
    reference: Option<StoredProposal>,
    mix: Mix,
}

#[derive(Deserialize)]
struct Plan {
    method: Method,
    warmup: Option<u64>,
    draws: Option<u64>,
    thin: u64,
    ess: f64,
}

#[derive(Deserialize)]
enum Method {
    Adaptive,
    RandomWalk { adapt: bool },
    Componentwise { uniform: bool, adapt: bool },
    Dram { tries: u16 },
    Hastings { symmetric: bool },
}

#[derive(Deserialize)]
struct Mix {
    leaps: f64,
    strides: f64,
    memory: f64,
    usual_excess: f64,
}

#[derive(Deserialize)]
struct Walker {
    point: StoredPoint,
    stream: Stream,
    seed: Vec<i32>,
    iteration: u64,
    tuning: Tuning,
    usage: StoredUsage,
}

/// The fields of every kernel together.
#[derive(Deserialize)]
struct Tuning {
    steps: Vec<f64>,
    factor: Vec<f64>,
    reach: f64,
    stride: f64,
    streaks: Vec<i16>,
    tallies: Vec<StoredTally>,
}

impl Run {
    /// Without the chains' rows.
    pub fn restore(self) -> run::Run {
        let Team { course, walkers } = self.team;
        let Course { plan, origin, end, every, tuning_began, .. } = course;
        let stage = course.stage.restore();
        let (searching, tuned) =
            walkers.split_at(if stage == Stage::ScaleSearch { walkers.len() } else { 0 });
        let search = |Walker { tuning, .. }: &Walker| ScaleSearch {
            steps: tuning.steps.clone(),
            streaks: tuning.streaks.clone(),
        };
        let searches = searching.iter().map(search).collect();
        let kernel = kernel_of(plan.method, course.reference, &course.mix, tuned);
        let chains = Chains {
            plan: crate::chains::Plan {
                warmup: plan.warmup,
                draws: plan.draws,
                thin: plan.thin,
                ess: plan.ess,
            },
            space: course.space.restore(),
            modes: Default::default(),
            window: Window { stage, origin, end, every, reported: 0, tuning_began },
            members: walkers.into_iter().map(chain_of).collect(),
            records: Vec::new(),
            previous: Default::default(),
        };
        let (stopping, phase) = self.stopping.restore(stage);
        run::Run {
            phase,
            policy: Default::default(),
            sampler: Sampler { chains, kernel, searches, chunk: 0 },
            warmup: self.warmup.restore(),
            tail_check: Default::default(),
            search: Default::default(),
            stopping,
            emulation: None,
        }
    }
}

fn chain_of(Walker { point, stream, seed, iteration, tuning, usage }: Walker) -> Chain {
    let (point, tallies, usage) = (point.restore(), tuning.tallies.restore(), usage.restore());
    Chain { point, stream, seed, iteration, tallies, usage, noise: None, joint_moves: None }
}

fn kernel_of(
    method: Method,
    fit: Option<StoredProposal>,
    mix: &Mix,
    walkers: &[Walker],
) -> AnyKernel {
    let proposal = fit.restore().unwrap_or_default();
    let old = walkers.iter().map(|walker| &walker.tuning);
    match method {
        Method::Adaptive => {
            let Mix { leaps, strides, memory, usual_excess } = *mix;
            let mix = adaptive::Mix {
                independence: leaps,
                pcn: strides,
                correlation: memory,
                usual_excess,
            };
            let tunings =
                old.map(|own| adaptive::Tuning { walk_scale: own.reach, pcn_step: own.stride });
            AnyKernel::Adaptive(Tuned {
                shared: Adaptive { proposal, mix },
                tunings: tunings.collect(),
            })
        }
        Method::RandomWalk { adapt } => AnyKernel::RandomWalk(Tuned {
            shared: RobustWalk { adapts: adapt },
            tunings: old
                .map(|own| if own.factor.is_empty() { &own.steps } else { &own.factor })
                .cloned()
                .collect(),
        }),
        Method::Componentwise { uniform, adapt } => AnyKernel::Componentwise(Tuned {
            shared: Componentwise { uniform, adapts: adapt },
            tunings: old.map(|own| own.steps.clone()).collect(),
        }),
        Method::Dram { tries } => AnyKernel::Dram(Tuned {
            shared: Dram { tries, proposal },
            tunings: old.map(|own| own.reach).collect(),
        }),
        Method::Hastings { symmetric } => AnyKernel::Hastings(Tuned {
            shared: Hastings { symmetric },
            tunings: vec![(); walkers.len()],
        }),
    }
}
