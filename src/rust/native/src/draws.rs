//! Random variates, as a function of a key. A program adds 1 to its key at each call of a generator,
//! so that no two calls are alike to any pass, and R can make the same draws at a deferred point.

use rand::rngs::Xoshiro256PlusPlus;
use rand::{Rng, RngExt, SeedableRng};
use rand_distr::{Beta, Binomial, Distribution, Exp1, Gamma, Open01, Poisson, StandardNormal};

use crate::limits::may_grow_to;

type Generator = Xoshiro256PlusPlus;

/// What is drawn, from the two arguments `a` and `b`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Family {
    /// The arguments of these are recycled: `(min, max)`, `(mean, sd)`, `(scale)`, `(shape, scale)`,
    /// `(shape1, shape2)`, `(mean)` and `(size, prob)`.
    Uniform,
    Normal,
    Exponential,
    Gamma,
    Beta,
    Poisson,
    Binomial,
    /// `(size, prob)`: each draw is as many counts as `prob` has elements.
    Multinomial,
    /// `(items, weights)`: positions from 1 to `items`. With no weights, all are as likely.
    WithReplacement,
    WithoutReplacement,
}

/// Why there are no draws, or some are NaN. R warns or stops there.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Invalid;

/// Room for the tables that sampling by weights needs.
#[derive(Default)]
pub struct Scratch {
    ends: Vec<u64>,
    guide: Vec<u32>,
    arrivals: Vec<(f64, u32)>,
}

impl Family {
    pub fn named(name: &str) -> Option<Self> {
        Some(match name {
            "uniform" => Self::Uniform,
            "normal" => Self::Normal,
            "exponential" => Self::Exponential,
            "gamma" => Self::Gamma,
            "beta" => Self::Beta,
            "poisson" => Self::Poisson,
            "binomial" => Self::Binomial,
            "multinomial" => Self::Multinomial,
            "with_replacement" => Self::WithReplacement,
            "without_replacement" => Self::WithoutReplacement,
            _ => return None,
        })
    }

    pub fn is_whole(self) -> bool {
        !matches!(self, Self::Uniform | Self::Normal | Self::Exponential | Self::Gamma | Self::Beta)
    }

    /// How many numbers `count` draws have, where `b` has `outcomes` elements.
    pub fn length(self, count: f64, outcomes: usize) -> Option<usize> {
        let length = count.trunc() * if self == Self::Multinomial { outcomes as f64 } else { 1.0 };
        (count >= 0.0 && may_grow_to(length as usize, 0)).then_some(length as usize)
    }

    /// Fills `out`, which has that length.
    pub fn draw(
        self,
        key: f64,
        [a, b]: [&[f64]; 2],
        out: &mut [f64],
        scratch: &mut Scratch,
    ) -> Result<(), Invalid> {
        let random = &mut Generator::seed_from_u64(key as u64);
        match self {
            Self::Uniform => each([a, b], out, random, uniform, |random, &(min, width)| {
                min + width * random.sample::<f64, _>(Open01)
            }),
            Self::Normal => each([a, b], out, random, normal, |random, &(mean, sd)| {
                mean + sd * random.sample::<f64, _>(StandardNormal)
            }),
            Self::Exponential => each([a, b], out, random, exponential, |random, &scale| {
                scale * random.sample::<f64, _>(Exp1)
            }),
            Self::Gamma => each([a, b], out, random, gamma, Law::sample),
            Self::Beta => each([a, b], out, random, beta, Law::sample),
            Self::Poisson => each([a, b], out, random, poisson, Law::sample),
            Self::Binomial => each([a, b], out, random, binomial, Law::count),
            Self::Multinomial => multinomial(single(a)?, b, out, random),
            Self::WithReplacement => with_replacement(items(a, b)?, b, out, random, scratch),
            Self::WithoutReplacement => without_replacement(items(a, b)?, b, out, random, scratch),
        }
    }
}

/// Draws from the law that `of` makes of each pair of arguments, or NaN where it makes none.
#[inline(always)]
fn each<L>(
    [a, b]: [&[f64]; 2],
    out: &mut [f64],
    random: &mut Generator,
    of: impl Fn(f64, f64) -> Option<L>,
    sample: impl Fn(&mut Generator, &L) -> f64,
) -> Result<(), Invalid> {
    let mut is_valid = true;
    let mut draw = |law: Option<&L>| {
        is_valid &= law.is_some();
        law.map_or(f64::NAN, |law| sample(random, law))
    };
    match (a, b) {
        (&[a], &[b]) => {
            let law = of(a, b);
            out.iter_mut().for_each(|x| *x = draw(law.as_ref()));
        }
        ([], _) | (_, []) => out.fill_with(|| draw(None)),
        _ => {
            let pairs = a.iter().cycle().zip(b.iter().cycle());
            out.iter_mut().zip(pairs).for_each(|(x, (&a, &b))| *x = draw(of(a, b).as_ref()));
        }
    }
    is_valid.then_some(()).ok_or(Invalid)
}

/// A distribution, or the limit that it has at an extreme argument.
enum Law<D> {
    Certain(f64),
    /// 1 with this chance, and else 0.
    Coin(f64),
    Of(D),
}

impl<D> Law<D> {
    #[inline(always)]
    fn or_else(&self, random: &mut Generator, of: impl Fn(&D, &mut Generator) -> f64) -> f64 {
        match self {
            Self::Certain(value) => *value,
            Self::Coin(chance) => f64::from(random.random::<f64>() < *chance),
            Self::Of(distribution) => of(distribution, random),
        }
    }

    #[inline(always)]
    fn sample(random: &mut Generator, law: &Self) -> f64
    where
        D: Distribution<f64>,
    {
        law.or_else(random, D::sample)
    }

    #[inline(always)]
    fn count(random: &mut Generator, law: &Self) -> f64
    where
        D: Distribution<u64>,
    {
        law.or_else(random, |own, random| own.sample(random) as f64)
    }
}

fn uniform(min: f64, max: f64) -> Option<(f64, f64)> {
    (min.is_finite() && max.is_finite() && min <= max).then_some((min, max - min))
}

fn normal(mean: f64, sd: f64) -> Option<(f64, f64)> {
    (!mean.is_nan() && sd.is_finite() && sd >= 0.0).then_some((mean, sd))
}

fn exponential(scale: f64, _: f64) -> Option<f64> {
    (scale.is_finite() && scale >= 0.0).then_some(scale)
}

fn gamma(shape: f64, scale: f64) -> Option<Law<Gamma<f64>>> {
    match (shape, scale) {
        _ if shape.is_nan() || scale.is_nan() => None,
        (0.0, _) | (_, 0.0) => Some(Law::Certain(0.0)),
        (f64::INFINITY, 0.0..) | (0.0.., f64::INFINITY) => Some(Law::Certain(f64::INFINITY)),
        _ => Gamma::new(shape, scale).ok().map(Law::Of),
    }
}

fn beta(first: f64, second: f64) -> Option<Law<Beta<f64>>> {
    match (first, second) {
        _ if !(first >= 0.0 && second >= 0.0) => None,
        (f64::INFINITY, f64::INFINITY) => Some(Law::Certain(0.5)),
        (0.0, 0.0) => Some(Law::Coin(0.5)),
        (f64::INFINITY, _) | (_, 0.0) => Some(Law::Certain(1.0)),
        (_, f64::INFINITY) | (0.0, _) => Some(Law::Certain(0.0)),
        _ => Beta::new(first, second).ok().map(Law::Of),
    }
}

fn poisson(mean: f64, _: f64) -> Option<Law<Poisson<f64>>> {
    /// Past this the variation is lost in rounding a sum of any two draws.
    const SHARP: f64 = 1e19;
    match mean {
        0.0 | SHARP..f64::INFINITY => Some(Law::Certain(mean)),
        _ => Poisson::new(mean).ok().map(Law::Of),
    }
}

fn binomial(size: f64, chance: f64) -> Option<Law<Binomial>> {
    /// Whole numbers beyond this are not all doubles.
    const LARGEST: f64 = (1u64 << 53) as f64;
    let is_count = (0.0..=LARGEST).contains(&size) && size as u64 as f64 == size;
    match size {
        _ if !(is_count && (0.0..=1.0).contains(&chance)) => None,
        0.0 => Some(Law::Certain(0.0)),
        1.0 => Some(Law::Coin(chance)),
        _ => Binomial::new(size as u64, chance).ok().map(Law::Of),
    }
}

fn single(values: &[f64]) -> Result<f64, Invalid> {
    <[f64; 1]>::try_from(values).map(|[value]| value).map_err(|_| Invalid)
}

/// The number of items to sample from.
fn items(count: &[f64], weights: &[f64]) -> Result<usize, Invalid> {
    let count = single(count)?;
    let is_fit = (0.0..=f64::from(i32::MAX)).contains(&count)
        && (weights.is_empty() || weights.len() == count as usize);
    is_fit.then_some(count as usize).ok_or(Invalid)
}

/// The sum of some weights, if they are fit to sample by.
fn total_of(weights: &[f64]) -> Result<f64, Invalid> {
    let are_fit = weights.iter().fold(true, |all, &weight| all & (weight >= 0.0));
    crate::maths::sum(weights)
        .filter(|total| are_fit && total.is_finite() && *total > 0.0)
        .ok_or(Invalid)
}

/// Each count is binomial, given those before it.
fn multinomial(
    size: f64,
    weights: &[f64],
    out: &mut [f64],
    random: &mut Generator,
) -> Result<(), Invalid> {
    let total = total_of(weights)?;
    let last = weights.iter().rposition(|&weight| weight > 0.0).ok_or(Invalid)?;
    for counts in out.chunks_exact_mut(weights.len()) {
        let (mut left, mut rest) = (size.trunc(), total);
        for (place, (count, &weight)) in counts.iter_mut().zip(weights).enumerate() {
            let chance = if place >= last { 1.0 } else { (weight / rest.max(weight)).max(0.0) };
            *count = Law::count(random, &binomial(left, chance).ok_or(Invalid)?);
            (left, rest) = (left - *count, rest - weight);
        }
    }
    Ok(())
}

/// By inversion, from a table of where each share of the total begins (Chen and Asau 1974).
fn with_replacement(
    items: usize,
    weights: &[f64],
    out: &mut [f64],
    random: &mut Generator,
    scratch: &mut Scratch,
) -> Result<(), Invalid> {
    if weights.is_empty() {
        (items > 0 || out.is_empty()).then_some(()).ok_or(Invalid)?;
        out.fill_with(|| f64::from(random.random_range(1..=items as u32)));
        return Ok(());
    }
    let total = total_of(weights)?;
    let last = weights.iter().rposition(|&weight| weight > 0.0).ok_or(Invalid)?;
    // With so many cells for each item, most hold no boundary, and the search ends at once.
    const CELLS_PER_ITEM: usize = 3;
    // Shares of the total are whole numbers of so many bits.
    const BITS: u32 = 53;
    let cells = (CELLS_PER_ITEM * items.min(out.len())).next_power_of_two();
    let (Scratch { ends, guide, .. }, shift) = (scratch, BITS - cells.ilog2());
    guide.clear();
    guide.resize(cells + 1, 0);
    ends.clear();
    let mut sum = 0.0;
    ends.extend(weights[..last].iter().map(|weight| {
        sum += weight;
        (sum / total * (1u64 << BITS) as f64) as i64 as u64
    }));
    ends.iter().for_each(|end| guide[((end >> shift) as usize + 1).min(cells)] += 1);
    ends.push(u64::MAX);
    // Now each cell gets the number of items that end before it.
    guide.iter_mut().fold(0, |before, own| {
        *own += before;
        *own
    });
    for position in out {
        let at = random.next_u64() >> (u64::BITS - BITS);
        let mut item = guide[(at >> shift) as usize];
        item += u32::from(ends[item as usize] <= at);
        while ends[item as usize] <= at {
            item += 1;
        }
        *position = f64::from(item + 1);
    }
    Ok(())
}

/// The items in the order in which they arrive, each after an exponential time at the rate of its
/// weight (Efraimidis and Spirakis 2006), or by Fisher and Yates's shuffle.
fn without_replacement(
    items: usize,
    weights: &[f64],
    out: &mut [f64],
    random: &mut Generator,
    scratch: &mut Scratch,
) -> Result<(), Invalid> {
    let possible = weights.iter().filter(|&&weight| weight > 0.0).count();
    (out.len() <= if weights.is_empty() { items } else { possible })
        .then_some(())
        .ok_or(Invalid)?;
    if weights.is_empty() {
        let chosen = rand::seq::index::sample(random, items, out.len());
        out.iter_mut().zip(chosen).for_each(|(to, item)| *to = item as f64 + 1.0);
        return Ok(());
    }
    total_of(weights)?;
    let Scratch { arrivals, .. } = scratch;
    arrivals.clear();
    let time = |weight: &f64| random.sample::<f64, _>(Exp1).ln() - weight.ln();
    arrivals.extend(weights.iter().map(time).zip(1..));
    arrivals.sort_unstable_by(|(a, _), (b, _)| a.total_cmp(b));
    out.iter_mut().zip(arrivals).for_each(|(to, (_, item))| *to = f64::from(*item));
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn drawn(family: Family, key: u32, arguments: [&[f64]; 2], count: usize) -> Vec<f64> {
        let mut out = vec![0.0; count];
        family.draw(key.into(), arguments, &mut out, &mut Scratch::default()).unwrap();
        out
    }

    /// Within 4.5 standard errors.
    fn assert_share(count: usize, total: usize, chance: f64) {
        let error = (chance * (1.0 - chance) / total as f64).sqrt();
        let share = count as f64 / total as f64;
        assert!((share - chance).abs() <= 4.5 * error, "{share} for {chance}");
    }

    #[test]
    fn the_first_draws_of_neighbouring_keys_are_independent() {
        let signs: Vec<bool> = (0..40_000)
            .map(|key| drawn(Family::Normal, key, [&[0.0], &[1.0]], 1)[0] > 0.0)
            .collect();
        assert_share(signs.windows(2).filter(|two| two[0] == two[1]).count(), signs.len() - 1, 0.5);
    }

    #[test]
    fn an_item_is_first_in_proportion_to_its_weight_and_never_without_one() {
        let weights = [0.0, 5e-320, 0.0, 1e-320, 4e-320, 0.0];
        for (family, count) in [(Family::WithReplacement, 1), (Family::WithoutReplacement, 3)] {
            let firsts: Vec<f64> =
                (0..20_000).map(|key| drawn(family, key, [&[6.0], &weights], count)[0]).collect();
            for (item, weight) in (1..).zip(weights) {
                let count = firsts.iter().filter(|&&first| first == f64::from(item)).count();
                assert_share(count, firsts.len(), weight / weights.iter().sum::<f64>());
            }
        }
    }
}
