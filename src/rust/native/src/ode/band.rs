//! A matrix that is banded once its rows and columns are put in a good order.

/// Its rows, each from `width` columns before the diagonal to `width` after.
#[derive(Clone, Debug, Default)]
pub struct Band {
    /// The state at each place.
    pub order: Vec<usize>,
    pub width: usize,
    pub entries: Vec<f64>,
    /// Rows as in `entries`, but `width` longer, for what pivoting fills in.
    factors: Vec<f64>,
    swaps: Vec<usize>,
    ordered: Vec<f64>,
}

impl Band {
    /// Takes the narrower of the states' own order and that of Cuthill and McKee (1969).
    pub fn arrange(&mut self, neighbours: &[Vec<usize>]) {
        let orders = [(0..neighbours.len()).collect(), breadth_first(neighbours)];
        let [own, new] = orders.map(|order| (width_of(&order, neighbours), order));
        let ((own_width, _), (new_width, _)) = (&own, &new);
        (self.width, self.order) = if new_width < own_width { new } else { own };
        self.entries.clear();
        self.entries.resize(neighbours.len() * (2 * self.width + 1), 0.0);
    }

    /// Where an entry is kept, by the places of its row and column.
    pub fn offset(&self, row: usize, column: usize) -> usize {
        2 * self.width * row + self.width + column
    }

    /// The places within the band of that one.
    pub fn near(&self, place: usize) -> std::ops::Range<usize> {
        place.saturating_sub(self.width)..(place + self.width + 1).min(self.order.len())
    }

    /// Factors `diagonal * I` less the matrix, with partial pivoting (Golub and Van Loan 2013,
    /// section 4.3), unless that is singular. Each pivot is kept as its reciprocal.
    pub fn factorise(&mut self, diagonal: f64) -> Option<()> {
        let (size, width, factors) = (self.order.len(), self.width, &mut self.factors);
        let at = |row: usize, column: usize| 3 * width * row + width + column;
        factors.clear();
        for (row, entries) in self.entries.chunks(2 * width + 1).enumerate() {
            factors.extend(entries.iter().map(|entry| -entry));
            factors.extend(std::iter::repeat_n(0.0, width));
            factors[at(row, row)] += diagonal;
        }
        self.swaps.clear();
        for k in 0..size {
            let below = k + 1..(k + width + 1).min(size);
            let best = below.clone().fold(k, |best, row| {
                if factors[at(row, k)].abs() > factors[at(best, k)].abs() { row } else { best }
            });
            self.swaps.push(best);
            if best != k {
                (k..=k + 2 * width)
                    .for_each(|column| factors.swap(at(k, column), at(best, column)));
            }
            let inverse = Some(factors[at(k, k)]).filter(|pivot| pivot.is_normal())?.recip();
            factors[at(k, k)] = inverse;
            for row in below {
                let (above, rest) = factors.split_at_mut(at(row, k));
                let multiplier = rest[0] * inverse;
                rest[0] = multiplier;
                let pivot_row = &above[at(k, k) + 1..][..2 * width];
                rest[1..].iter_mut().zip(pivot_row).for_each(|(to, x)| *to -= multiplier * x);
            }
        }
        Some(())
    }

    /// Solves in place, for a right side in the states' own order.
    pub fn substitute(&mut self, right: &mut [f64]) {
        let (size, width, factors, x) = (right.len(), self.width, &self.factors, &mut self.ordered);
        let at = |row: usize, column: usize| 3 * width * row + width + column;
        x.clear();
        x.extend(self.order.iter().map(|&state| right[state]));
        for (k, &swap) in self.swaps.iter().enumerate() {
            x.swap(k, swap);
            let known = x[k];
            (k + 1..(k + width + 1).min(size))
                .for_each(|row| x[row] -= factors[at(row, k)] * known);
        }
        for k in (0..size).rev() {
            let row = &factors[at(k, k)..][..=2 * width];
            // The element that was found last comes last, so that the rest need not wait for it.
            x[k] = row[0] * row[1..].iter().zip(&x[k + 1..]).rfold(x[k], |sum, (a, x)| sum - a * x);
            right[self.order[k]] = x[k];
        }
    }
}

fn width_of(order: &[usize], neighbours: &[Vec<usize>]) -> usize {
    let mut places = vec![0; order.len()];
    order.iter().enumerate().for_each(|(place, &state)| places[state] = place);
    let reach = |state: usize| {
        neighbours[state].iter().map(|&other| places[other].abs_diff(places[state])).max()
    };
    (0..order.len()).filter_map(reach).max().unwrap_or(0)
}

/// Each connected part is searched twice: the first search finds a far end to start from.
fn breadth_first(neighbours: &[Vec<usize>]) -> Vec<usize> {
    let (mut order, mut searches) = (Vec::new(), vec![0; neighbours.len()]);
    for mut root in 0..neighbours.len() {
        let first = order.len();
        for search in searches[root] + 1..=2 {
            order.truncate(first);
            order.push(root);
            searches[root] = search;
            let mut next = first;
            while let Some(&state) = order.get(next) {
                let known = order.len();
                order.extend(neighbours[state].iter().filter(|&&other| searches[other] < search));
                order[known..].iter().for_each(|&other| searches[other] = search);
                order[known..].sort_by_key(|&other| neighbours[other].len());
                (root, next) = (state, next + 1);
            }
        }
    }
    order
}
