//! Moves that change an integer and all the continuous parameters together.
//!
//! An indicator under a vague prior, or the index of a model, cannot change while the rest stay
//! where they are. So the rest are drawn afresh from Laplace's approximation given the new integers
//! (Green 2003). That depends on the integers alone, so the move is an ordinary Metropolis-Hastings one.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};

use crate::approx::{Gaussian, Laplace};
use crate::core::{Halt, Mirror, Point, Random, Step, Tally, Transition, accept, options, stored};
use crate::density::{Capabilities, Density};
use crate::space::{FreeDensity, Integer, Restricted, Space, Usage};

options! {
    "joint_moves" {
        /// With more integers than this, a change of one or two does too little for its cost.
        most_integers: usize = 100,
        /// The shares of the moves that change no integer, and two. The first kind shows how good the
        /// approximation is, and the second exchanges one indicator for another.
        unchanged_share: f64 = 0.2,
        pair_share: f64 = 0.3,
        /// The proposal is a Student t with `least_df + df_per_parameter * d` degrees of freedom.
        least_df: f64 = 5.0,
        df_per_parameter: f64 = 2.0,
        /// A try makes such a move with a chance of this times the acceptance of the first
        /// kind, but at least `least_chance`.
        chance_per_acceptance: f64 = 2.5,
        least_chance: f64 = 0.02,
        /// An iteration has a try for each integer, but at most this many.
        most_tries: usize = 8,
        /// The numbers that a chain's store of approximations may hold.
        stored_numbers: usize = 4_000_000,
    }
}

/// One chain's state.
#[derive(Clone, Debug, PartialEq)]
pub struct JointMoves {
    /// The position that every optimisation sets out from. Empty until the first window of tuning.
    reference: Vec<f64>,
    chance: f64,
    /// Of the moves in this window that changed no integer.
    accepted: u64,
    proposed: u64,
    known: Known,
}

/// The approximations so far, by the bits of the integers. They can be worked out again, so they
/// are not stored, and copies of a chain share them.
#[derive(Clone, Debug, Default)]
pub struct Known(Arc<Mutex<Approximations>>);

type Approximations = HashMap<Vec<u64>, Option<Arc<Gaussian>>>;

impl PartialEq for Known {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Mirror<Known> for () {
    fn of(_: &Known) {}

    fn restore(self) -> Known {
        Known::default()
    }
}

stored! {
    StoredJointMoves for JointMoves {
        "reference" => reference: Vec<f64>,
        "chance" => chance: f64,
        "accepted" => accepted: u64,
        "proposed" => proposed: u64,
        #[serde(skip)]
        "known" => known: (),
    }
}

impl JointMoves {
    /// `None` if a model has nothing to gain by them, or they would cost too much.
    pub fn suiting(space: &Space, model: &dyn Density) -> Option<Self> {
        let is_suited = (1..=OPTIONS.most_integers).contains(&space.integers().count())
            && (1..=Gaussian::MOST_FULL).contains(&space.continuous())
            && model.capabilities().has_gradient;
        let (reference, known) = Default::default();
        is_suited.then_some(Self { reference, chance: 1.0, accepted: 0, proposed: 0, known })
    }

    /// Whether every try makes one.
    pub fn are_reliable(&self) -> bool {
        self.chance == 1.0
    }

    /// Adapts between two windows. Where the approximation was poor, the next start is `position`.
    pub fn begin_window(&mut self, position: &[f64]) {
        if self.proposed > 0 {
            let rate = Tally { proposed: self.proposed, accepted: self.accepted }.rate();
            self.chance = (OPTIONS.chance_per_acceptance * rate).clamp(OPTIONS.least_chance, 1.0);
        }
        if self.reference.is_empty() || !self.are_reliable() {
            (self.reference, self.known) = (position.to_vec(), Known::default());
        }
        (self.accepted, self.proposed) = (0, 0);
    }

    /// Laplace's approximation given the integers of `position`.
    fn given(
        &self,
        position: &[f64],
        target: &mut FreeDensity,
    ) -> Result<Option<Arc<Gaussian>>, Halt> {
        let (space, size) = (target.space, target.space.continuous());
        let [centred, home] = [position, &self.reference].map(|own| space.centred_integers(own));
        let key: Vec<u64> = centred[size..].iter().map(|own| own.to_bits()).collect();
        let Known(known) = &self.known;
        if let Some(found) = known.lock().ok().and_then(|known| known.get(&key).cloned()) {
            return Ok(found);
        }
        // The maximum given the reference's own integers is nearer to the others than a draw is.
        let near = if centred[size..] == home[size..] { None } else { self.given(&home, target)? };
        let (start, guesses) = match near {
            Some(near) => (near.centre.clone(), near.sds.clone()),
            None => (home[..size].to_vec(), vec![1.0; size]),
        };
        let [mut inner, mut outer] = [(); 2].map(|()| Usage::default());
        let whole = FreeDensity::new(&mut *target.model, space, &mut inner);
        let (mut given, flat) = (Given { whole, position: centred }, Space::unbounded(size));
        let mut density = Restricted::new(&mut given, &flat, &mut outer);
        let start = Point { log_density: density.log_density(&start)?, position: start };
        let found = match start.log_density.is_finite() {
            true => {
                Laplace::above(&mut density, start, &guesses)?.map(|own| Arc::new(own.gaussian))
            }
            false => None,
        };
        if let Some(mut known) =
            known.lock().ok().filter(|own| own.len() * size * size < OPTIONS.stored_numbers)
        {
            known.insert(key, found.clone());
        }
        Ok(found)
    }

    /// Returns whether the point has changed.
    fn make(
        &mut self,
        point: &mut Point,
        target: &mut FreeDensity,
        random: &mut impl Random,
    ) -> Result<bool, Halt> {
        let (space, size) = (target.space, target.space.continuous());
        if self.reference.len() != space.dimension() || random.uniform() >= self.chance {
            return Ok(false);
        }
        let (mut position, mut log_hastings, kind) =
            (point.position.clone(), 0.0, random.uniform());
        let changes = usize::from(kind > OPTIONS.unchanged_share)
            + usize::from(kind > 1.0 - OPTIONS.pair_share);
        for _ in 0..changes {
            let which = (random.uniform() * space.integers().count() as f64) as usize;
            let Some((j, integer)) = space.integers().nth(which) else { continue };
            let axis = &space.axes()[j];
            let to = integer.propose(axis, Integer::nearest(axis, axis.value(position[j])), random);
            if let Some(new) = Integer::coordinate_for(axis, to, random) {
                log_hastings += axis.log_jacobian(position[j]) - axis.log_jacobian(new);
                position[j] = new;
            }
        }
        self.proposed += u64::from(changes == 0);
        let (Some(here), Some(there)) =
            (self.given(&point.position, target)?, self.given(&position, target)?)
        else {
            return Ok(false);
        };
        let df = OPTIONS.least_df + OPTIONS.df_per_parameter * size as f64;
        let radius = (df / random.gamma(df / 2.0, 2.0)).sqrt();
        let white = (0..size).map(|_| radius * random.normal()).collect();
        position[..size].copy_from_slice(&there.displace(&there.centre, white));
        let log_proposal = |from: &Gaussian, at: &[f64]| {
            -from.log_volume()
                - 0.5 * (df + size as f64) * (from.distance(&at[..size]) / df).ln_1p()
        };
        log_hastings += log_proposal(&here, &point.position) - log_proposal(&there, &position);
        let log_density = target.log_density(&position)?;
        let is_accepted = accept(log_density - point.log_density + log_hastings, random);
        if is_accepted {
            *point = Point { position, log_density };
            self.accepted += u64::from(changes == 0);
        }
        Ok(is_accepted)
    }
}

/// The density of the continuous coordinates, with the integers where `position` has them.
struct Given<'a> {
    whole: FreeDensity<'a>,
    position: Vec<f64>,
}

impl Density for Given<'_> {
    fn log_density(&mut self, continuous: &[f64]) -> Result<f64, Halt> {
        self.position[..continuous.len()].copy_from_slice(continuous);
        self.whole.log_density(&self.position)
    }

    fn with_gradient(&mut self, continuous: &[f64], gradient: &mut [f64]) -> Result<f64, Halt> {
        self.position[..continuous.len()].copy_from_slice(continuous);
        self.whole.with_gradient(&self.position, gradient)
    }

    fn capabilities(&self) -> Capabilities {
        self.whole.capabilities()
    }
}

/// A step that begins with such a move, if the chain makes them.
pub struct WithJointMoves<'a, K> {
    pub kernel: K,
    pub moves: Option<&'a mut JointMoves>,
}

impl<'a, K: Step<FreeDensity<'a>>> Step<FreeDensity<'a>> for WithJointMoves<'a, K> {
    #[inline]
    fn step(
        &mut self,
        point: &mut Point,
        target: &mut FreeDensity<'a>,
        random: &mut impl Random,
    ) -> Result<Transition, Halt> {
        let mut has_moved = false;
        if let Some(moves) = &mut self.moves {
            target.look_through(None);
            for _ in target.space.integers().take(OPTIONS.most_tries) {
                has_moved |= moves.make(point, target, random)?;
            }
            if has_moved {
                self.kernel.resume_at(point, target)?;
            }
        }
        let step = self.kernel.step(point, target, random)?;
        Ok(Transition { accepted: step.accepted || has_moved, ..step })
    }

    fn resume_at(&mut self, point: &Point, target: &mut FreeDensity<'a>) -> Result<(), Halt> {
        self.kernel.resume_at(point, target)
    }

    fn report(&self) -> &[f64] {
        self.kernel.report()
    }
}
