//! A square sparse matrix whose values vary: its factors, and what follows from them.
//!
//! The factors of `A[order, order] = L t(U)` fill one vector: 1 if they are a Cholesky factor and
//! otherwise 0, then `L`, then `U`. `None` means "ask R".

use linalg::{Analysis, Ordering, Scratch, Triangle};

use crate::maths::table::chain;

/// A pivot below this share of its diagonal entry has lost half of its digits.
const LEAST_PIVOT: f64 = 1e-8;
/// Without pivoting, the factors may outgrow the matrix, and lose digits as they do.
const MOST_GROWTH: f64 = 1e4;
/// Mirror images may differ by this share of the diagonal. R allows six times as much.
const ASYMMETRY: f64 = 4e-15;

#[derive(Clone, Debug, Default)]
pub struct Workspace {
    scratch: Scratch,
    numbers: Vec<f64>,
}

/// Where one of the matrix's entries goes.
#[derive(Debug)]
struct Place {
    /// In the lower triangle of the symmetric pattern.
    in_matrix: u32,
    in_factor: u32,
    /// Whether it is above the diagonal once it is reordered.
    is_upper: bool,
}

#[derive(Debug)]
enum Form {
    /// It is its own factor, so that nothing fills in.
    Triangular(Triangle),
    General(Box<Analysis>),
}

#[derive(Debug)]
pub struct System {
    /// `[row, column]` for each value. No two are the same.
    pairs: Vec<[u32; 2]>,
    ordering: Ordering,
    form: Form,
    places: Vec<Place>,
}

impl System {
    /// `None` if a factor would have more than `most_entries`.
    pub fn new(
        size: usize,
        pairs: Vec<[u32; 2]>,
        ordering: Ordering,
        most_entries: usize,
    ) -> Option<Self> {
        let matrix = Triangle::new(size, pairs.iter().copied());
        let has = |is_on_side: fn(&[u32; 2]) -> bool| pairs.iter().any(is_on_side);
        let form = if has(|[i, j]| i < j) != has(|[i, j]| i > j) {
            Form::Triangular(matrix)
        } else {
            Form::General(Analysis::new(matrix, ordering, most_entries)?.into())
        };
        let place = |&pair: &[u32; 2]| {
            let (matrix, factor, [i, j]) = match &form {
                Form::Triangular(own) => (own, own, pair),
                Form::General(own) => (own.matrix(), own.factor(), own.permuted(pair)),
            };
            let (in_matrix, in_factor) = (matrix.place(pair)? as u32, factor.place([i, j])? as u32);
            Some(Place { in_matrix, in_factor, is_upper: i < j })
        };
        let places = pairs.iter().map(place).collect::<Option<_>>()?;
        Some(Self { pairs, ordering, form, places })
    }

    pub fn is_for(&self, size: usize, pairs: &[[u32; 2]], ordering: Ordering) -> bool {
        self.size() == size && self.ordering == ordering && self.pairs == pairs
    }

    pub fn pattern(&self) -> &Triangle {
        match &self.form {
            Form::Triangular(own) => own,
            Form::General(own) => own.factor(),
        }
    }

    fn analysis(&self) -> Option<&Analysis> {
        let Form::General(analysis) = &self.form else { return None };
        Some(analysis)
    }

    pub fn size(&self) -> usize {
        self.pattern().size()
    }

    pub fn entries(&self) -> usize {
        self.pairs.len()
    }

    pub fn factors_length(&self) -> usize {
        1 + 2 * self.pattern().entries()
    }

    pub fn multiplications(&self) -> u64 {
        self.analysis().map_or(0, |analysis| analysis.factor().multiplications())
    }

    /// `L` and `U`, which are the very same numbers for a Cholesky factor.
    fn split<'a>(&self, factors: &'a [f64]) -> [&'a [f64]; 2] {
        let (lower, upper) = factors[1..].split_at(self.pattern().entries());
        [lower, if factors[0] == 1.0 { lower } else { upper }]
    }

    /// Lays the matrix out as its factors are, with its diagonal in `lower` alone.
    fn spread(&self, values: &[f64], [lower, upper]: [&mut [f64]; 2]) {
        lower.fill(0.0);
        upper.fill(0.0);
        for (place, &value) in self.places.iter().zip(values) {
            (if place.is_upper { &mut *upper } else { &mut *lower })[place.in_factor as usize] =
                value;
        }
    }

    pub fn factor(&self, values: &[f64], out: &mut [f64], room: &mut Workspace) -> Option<()> {
        values.iter().fold(true, |all, value| all & value.is_finite()).then_some(())?;
        let (is_cholesky, both) = out.split_first_mut()?;
        let (lower, upper) = both.split_at_mut(self.pattern().entries());
        *is_cholesky = 0.0;
        let Some(analysis) = self.analysis() else {
            return self.own_factor(values, [lower, upper]);
        };
        let matrix = analysis.matrix();
        room.numbers.clear();
        room.numbers.resize(2 * matrix.entries(), 0.0);
        let (below, above) = room.numbers.split_at_mut(matrix.entries());
        for ((place, &[i, j]), &value) in self.places.iter().zip(&self.pairs).zip(values) {
            (if i < j { &mut *above } else { &mut *below })[place.in_matrix as usize] = value;
        }
        let diagonal = |j: u32| below[matrix.column(j as usize).start].abs();
        let is_mirrored = |(place, [i, j]): (usize, [u32; 2])| {
            let gap = below[place] - above[place];
            gap == 0.0 || i == j || gap.abs() <= ASYMMETRY * diagonal(i).sqrt() * diagonal(j).sqrt()
        };
        let own = |j: usize| diagonal(analysis.order()[j]);
        if matrix.pairs().enumerate().all(is_mirrored)
            && analysis.cholesky(below, lower, &mut room.scratch).is_some()
        {
            *is_cholesky = 1.0;
        } else {
            self.spread(values, [lower, upper]);
            analysis.eliminate(lower, upper)?;
            let is_moderate = |(place, &i): (usize, &u32)| {
                lower[place].powi(2) + upper[place].powi(2) < MOST_GROWTH * own(i as usize)
            };
            analysis.factor().rows().iter().enumerate().all(is_moderate).then_some(())?;
        }
        let mut pivots = analysis.factor().diagonal().map(|place| lower[place].powi(2)).enumerate();
        pivots.all(|(j, pivot)| pivot > LEAST_PIVOT * own(j)).then_some(())
    }

    /// For a triangular matrix, the other factor is the identity.
    fn own_factor(&self, values: &[f64], [lower, upper]: [&mut [f64]; 2]) -> Option<()> {
        self.spread(values, [lower, upper]);
        let is_upper = self.places.iter().any(|place| place.is_upper);
        for place in self.pattern().diagonal() {
            let own = Some(lower[place]).filter(|own| own.is_normal())?;
            (lower[place], upper[place]) = if is_upper { (1.0, own) } else { (own, 1.0) };
        }
        Some(())
    }

    /// The log of the modulus, then the sign.
    pub fn log_determinant(&self, factors: &[f64]) -> [f64; 2] {
        let [lower, upper] = self.split(factors);
        let pivots = || self.pattern().diagonal().map(|place| lower[place] * upper[place]);
        [pivots().map(|pivot| pivot.abs().ln()).sum(), pivots().map(f64::signum).product()]
    }

    /// Solves for each column of `b`, with the matrix or its transpose.
    pub fn solve(
        &self,
        factors: &[f64],
        b: &[f64],
        transpose: bool,
        out: &mut [f64],
        Workspace { numbers: x, .. }: &mut Workspace,
    ) -> Option<()> {
        let [mut first, mut second] = self.split(factors);
        if transpose {
            (first, second) = (second, first);
        }
        let from = |k: usize| self.analysis().map_or(k, |analysis| analysis.order()[k] as usize);
        for (b, out) in b.chunks_exact(self.size()).zip(out.chunks_exact_mut(self.size())) {
            x.clear();
            x.extend((0..b.len()).map(|k| b[from(k)]));
            self.pattern().solve(first, x);
            self.pattern().solve_transposed(second, x);
            x.iter().enumerate().for_each(|(k, &value)| out[from(k)] = value);
        }
        out.iter().fold(true, |all, value| all & value.is_finite()).then_some(())
    }

    /// The entries of the inverse's transpose, which are the derivatives of the log determinant.
    pub fn inverse(&self, factors: &[f64], out: &mut [f64], room: &mut Workspace) {
        let (both @ [lower, upper], entries) = (self.split(factors), self.pattern().entries());
        room.numbers.resize(2 * entries, 0.0);
        let (below, above) = room.numbers.split_at_mut(entries);
        let is_cholesky = factors[0] == 1.0;
        match self.analysis() {
            Some(own) if is_cholesky => own.symmetric_inverse(lower, below, &mut room.scratch),
            Some(own) => own.inverse(both, [below, above], &mut room.scratch),
            None => {
                below.fill(0.0);
                above.fill(0.0);
                self.pattern()
                    .diagonal()
                    .for_each(|at| above[at] = (lower[at] * upper[at]).recip());
            }
        }
        for (place, entry) in self.places.iter().zip(out) {
            let mirrored = if place.is_upper || is_cholesky { &*below } else { &*above };
            *entry = mirrored[place.in_factor as usize];
        }
    }

    /// The lower Cholesky factor.
    pub fn root<'a>(&self, factors: &'a [f64]) -> Option<&'a [f64]> {
        let [lower, _] = self.split(factors);
        (factors[0] == 1.0).then_some(lower)
    }

    /// From the adjoint of [`Self::root`] to that of the values.
    pub fn root_adjoint(
        &self,
        factors: &[f64],
        adjoint: &[f64],
        out: &mut [f64],
        Workspace { scratch, numbers }: &mut Workspace,
    ) -> Option<()> {
        adjoint.clone_into(numbers);
        self.analysis()?.cholesky_adjoint(self.root(factors)?, numbers, scratch);
        self.places.iter().zip(out).for_each(|(at, entry)| *entry = numbers[at.in_factor as usize]);
        Some(())
    }

    /// The entries of `left %*% t(right)` on the matrix's pattern.
    pub fn outer(&self, left: &[f64], right: &[f64], out: &mut [f64]) {
        out.fill(0.0);
        for (left, right) in left.chunks_exact(self.size()).zip(right.chunks_exact(self.size())) {
            for (&[i, j], entry) in self.pairs.iter().zip(&mut *out) {
                *entry += chain(left[i as usize], right[j as usize]);
            }
        }
    }
}
