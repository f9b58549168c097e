//! The negative Hessian at a point, by differences of gradients.

use linalg::Triangle;

use super::setting::Setting;
use super::straighten::{self, Straightened};
use crate::core::{Halt, add_multiple};
use crate::density::Density;
use crate::space::FreeDensity;

/// In conditional standard deviations. A quadratic's error is then all rounding.
const STEP: f64 = 1e-3;

/// Why a fit ended early.
pub enum Unfitted {
    Halted(Halt),
    /// The density has no such structure, or no gradient where it was asked.
    Unsuited,
}

pub type Fitted<T> = Result<T, Unfitted>;

pub fn require(holds: bool) -> Fitted<()> {
    holds.then_some(()).ok_or(Unfitted::Unsuited)
}

/// The density around one point.
pub struct Curvature<'a, 'b> {
    pub target: &'a mut FreeDensity<'b>,
    /// About the conditional standard deviation of each parameter.
    pub units: &'a [f64],
    straightened: &'a [Straightened],
    /// With the whole numbers, which stay as they are.
    position: Vec<f64>,
    pub gradient: Vec<f64>,
}

impl<'a, 'b> Curvature<'a, 'b> {
    pub fn new(target: &'a mut FreeDensity<'b>, setting: &'a Setting, position: &[f64]) -> Self {
        let Setting { units, straightened, .. } = setting;
        Self { target, units, straightened, position: position.to_vec(), gradient: Vec::new() }
    }

    pub fn move_to(&mut self, point: &[f64]) -> Fitted<()> {
        self.position[..point.len()].copy_from_slice(point);
        self.gradient = self.gradient_here()?;
        Ok(())
    }

    fn gradient_here(&mut self) -> Fitted<Vec<f64>> {
        let mut gradient = vec![f64::NAN; self.units.len()];
        let (mut free, mut slopes) = (self.position.clone(), Vec::new());
        straighten::to_free(self.straightened, &mut free, &mut slopes);
        let value = self.target.with_gradient(&free, &mut gradient);
        straighten::pull_back(self.straightened, &slopes, &mut gradient);
        let is_finite = value.map_err(Unfitted::Halted)?.is_finite();
        require(gradient.iter().fold(is_finite, |all, entry| all & entry.is_finite()))?;
        Ok(gradient)
    }

    /// The product with a vector, given as its parameters and its entries there.
    pub fn times(&mut self, direction: &[(usize, f64)]) -> Fitted<Vec<f64>> {
        let old: Vec<f64> = direction.iter().map(|&(j, _)| self.position[j]).collect();
        direction.iter().for_each(|&(j, entry)| self.position[j] += STEP * entry);
        let moved = self.gradient_here();
        direction.iter().zip(old).for_each(|(&(j, _), old)| self.position[j] = old);
        let mut change = moved?;
        add_multiple(&mut change, -1.0, &self.gradient);
        change.iter_mut().for_each(|entry| *entry *= -STEP.recip());
        Ok(change)
    }

    /// A column, with every parameter in its unit, so that the diagonal is near 1.
    pub fn column(&mut self, j: usize) -> Fitted<Vec<f64>> {
        let mut column = self.times(&[(j, self.units[j])])?;
        column.iter_mut().zip(self.units).for_each(|(entry, unit)| *entry *= unit);
        Ok(column)
    }

    /// As [`Term::shifts`](super::map::Term::shifts).
    pub fn shifts(&mut self, latents: &[usize], parents: &[usize]) -> Fitted<Vec<f64>> {
        let mut shifts: Vec<f64> = latents.iter().map(|&i| self.gradient[i]).collect();
        for &j in parents {
            let column = self.times(&[(j, self.units[j])])?;
            shifts.extend(latents.iter().map(|&i| -column[i] / self.units[j]));
        }
        Ok(shifts)
    }
}

/// Groups of columns that share no row, so that one gradient measures all of a group (Curtis,
/// Powell and Reid 1974).
pub struct Colouring {
    /// For each latent: the rows of its column, each with its place in the lower triangle.
    neighbours: Vec<Vec<(usize, usize)>>,
    groups: Vec<Vec<usize>>,
    entries: usize,
}

impl Colouring {
    pub fn new(pattern: &Triangle) -> Self {
        let mut neighbours = vec![Vec::new(); pattern.size()];
        for (place, [i, j]) in pattern.pairs().map(|pair| pair.map(|k| k as usize)).enumerate() {
            neighbours[j].push((i, place));
            neighbours[i].extend((i != j).then_some((j, place)));
        }
        let (mut colours, mut groups) = (Vec::<usize>::new(), Vec::<Vec<usize>>::new());
        // For each colour, the last column that may not have it.
        let mut barred = vec![usize::MAX; pattern.size()];
        for (j, own) in neighbours.iter().enumerate() {
            for &(other, _) in own.iter().flat_map(|&(i, _)| &neighbours[i]) {
                colours.get(other).inspect(|&&colour| barred[colour] = j);
            }
            let colour = barred.iter().position(|&last| last != j).expect("one is unused");
            groups.resize(groups.len().max(colour + 1), Vec::new());
            groups[colour].push(j);
            colours.push(colour);
        }
        Self { neighbours, groups, entries: pattern.entries() }
    }

    /// The entries on the pattern, each the mean of its two mirror images.
    pub fn measure(&self, curvature: &mut Curvature, latents: &[usize]) -> Fitted<Vec<f64>> {
        let (mut values, units) = (vec![0.0; self.entries], curvature.units);
        for group in &self.groups {
            let step = |&j: &usize| (latents[j], units[latents[j]]);
            let change = curvature.times(&group.iter().map(step).collect::<Vec<_>>())?;
            for &j in group {
                for &(i, place) in &self.neighbours[j] {
                    let share = if i == j { 1.0 } else { 0.5 };
                    values[place] += share * change[latents[i]] / units[latents[j]];
                }
            }
        }
        Ok(values)
    }
}
