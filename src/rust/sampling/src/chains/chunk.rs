//! One chain's way through some iterations of a window, with any kernel.

use std::ops::Range;

use super::joint_moves::{JointMoves, WithJointMoves};
use super::mode_jumps::Jumping;
use super::window::Window;
use crate::core::{Halt, Point, Recorder, Step, Stream, Transition, Watch, run};
use crate::reparam::ModeSet;
use crate::space::{FreeDensity, Space, WithOwnMoves};

pub struct Chunk<'a> {
    pub point: &'a mut Point,
    pub space: &'a Space,
    pub(super) modes: &'a ModeSet,
    pub(super) joint_moves: Option<&'a mut JointMoves>,
    pub(super) window: Window,
    pub(super) iterations: Range<u64>,
    pub(super) stream: &'a mut Stream,
    pub(super) posterior: FreeDensity<'a>,
    pub(super) rows: &'a mut Vec<f64>,
    pub(super) watch: &'a mut dyn Watch,
}

impl<'a> Chunk<'a> {
    /// During warm-up: how many iterations the chain has tuned on.
    pub fn age(&self) -> Option<u64> {
        let age = self.iterations.start.saturating_sub(self.window.tuning_began);
        (!self.window.is_sampling()).then_some(age)
    }

    pub fn run(self, kernel: impl Step<FreeDensity<'a>>) -> Result<(), Halt> {
        let mut keeper = Keeper::new(self.rows, self.space, self.window, self.iterations.start);
        let Self { point, mut posterior, stream, mut watch, iterations, modes, .. } = self;
        let (posterior, watch, moves) = (&mut posterior, &mut watch, self.joint_moves);
        if modes.maps.is_empty() {
            let mut kernel = WithOwnMoves(WithJointMoves { kernel, moves });
            return run(&mut kernel, point, posterior, stream, &mut keeper, watch, iterations);
        }
        let kernel = WithJointMoves { kernel: Jumping::new(kernel, modes, point), moves };
        let (mut kernel, mut keeper) = (WithOwnMoves(kernel), AmongModes { keeper });
        run(&mut kernel, point, posterior, stream, &mut keeper, watch, iterations)
    }

    /// As [`Self::run`], with no moves but the kernel's, which has no need of the density.
    pub fn run_alone(self, mut kernel: impl Step<()>) -> Result<(), Halt> {
        let keeper = Keeper::new(self.rows, self.space, self.window, self.iterations.start);
        let Self { point, stream, mut watch, iterations, .. } = self;
        run(&mut kernel, point, &mut (), stream, &mut Alone { keeper }, &mut watch, iterations)
    }
}

/// Keeps one in `every` states as a row.
struct Keeper<'a> {
    rows: &'a mut Vec<f64>,
    every: u64,
    left: u64,
    /// Given if rows are on the natural scale.
    space: Option<&'a Space>,
    row: Vec<f64>,
    has_moved: bool,
}

impl<'a, K: Step<FreeDensity<'a>>> Recorder<WithOwnMoves<K>> for Keeper<'a> {
    #[inline]
    fn record(
        &mut self,
        WithOwnMoves(kernel): &WithOwnMoves<K>,
        point: &Point,
        step: Transition,
    ) -> Result<(), Halt> {
        self.keep(kernel.report(), point, step)
    }
}

struct Alone<'a> {
    keeper: Keeper<'a>,
}

impl<K: Step<()>> Recorder<K> for Alone<'_> {
    fn record(&mut self, kernel: &K, point: &Point, step: Transition) -> Result<(), Halt> {
        self.keeper.keep(kernel.report(), point, step)
    }
}

impl<'a> Keeper<'a> {
    /// For a chunk that begins after the iteration `first`.
    fn new(rows: &'a mut Vec<f64>, space: &'a Space, window: Window, first: u64) -> Self {
        let Window { every, origin, .. } = window;
        let size = if window.is_sampling() { space.width() } else { space.dimension() };
        Self {
            rows,
            every,
            left: every - (first - origin) % every,
            space: window.is_sampling().then_some(space),
            row: vec![0.0; size + 1],
            has_moved: true,
        }
    }

    #[inline]
    fn keep(&mut self, report: &[f64], point: &Point, step: Transition) -> Result<(), Halt> {
        self.has_moved |= step.accepted;
        self.left -= 1;
        if self.left > 0 {
            return Ok(());
        }
        self.left = self.every;
        if std::mem::take(&mut self.has_moved) {
            let size = self.row.len() - 1;
            let (position, log_density) = self.row.split_at_mut(size);
            log_density[0] = point.log_density;
            match self.space {
                Some(space) => log_density[0] -= space.to_natural(&point.position, position),
                None => position.copy_from_slice(&point.position),
            }
        }
        if self.rows.try_reserve(self.row.len() + report.len()).is_err() {
            return Err(Halt::Failed(
                "The draws no longer fit in memory. Raise `thin`.".to_owned(),
            ));
        }
        self.rows.extend_from_slice(&self.row);
        self.rows.extend_from_slice(report);
        Ok(())
    }
}

/// Keeps warm-up rows as the kernel sees them, in the first mode's coordinates.
struct AmongModes<'a> {
    keeper: Keeper<'a>,
}

type JumpingStep<'a, K> = WithOwnMoves<WithJointMoves<'a, Jumping<'a, K>>>;

impl<'a, K: Step<FreeDensity<'a>>> Recorder<JumpingStep<'a, K>> for AmongModes<'a> {
    fn record(
        &mut self,
        WithOwnMoves(WithJointMoves { kernel: Jumping { kernel, local, .. }, .. }): &JumpingStep<K>,
        point: &Point,
        step: Transition,
    ) -> Result<(), Halt> {
        let is_sampling = self.keeper.space.is_some();
        self.keeper.keep(kernel.report(), if is_sampling { point } else { local }, step)
    }
}
