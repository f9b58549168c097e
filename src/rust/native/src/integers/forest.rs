//! Sums over integers that are independent, or are tied in pairs with no cycle, by passing messages
//! to the root of each tree. On a chain this is the forward algorithm, and a draw is backward
//! sampling (Carter and Kohn 1994).

use super::terms::Terms;

/// An integer, with the factor that ties it to one that comes before it.
#[derive(Clone, Copy)]
pub struct Node {
    pub integer: usize,
    pub parent: Option<Tie>,
    /// Whether it is an odd number of ties from its root. No factor has two integers alike in this.
    pub is_odd: bool,
}

#[derive(Clone, Copy)]
pub struct Tie {
    pub integer: usize,
    pub factor: usize,
}

/// Each parent before its children. `None` if a factor has more than two integers, or the ties
/// form a cycle.
pub fn forest_of(terms: &Terms) -> Option<Vec<Node>> {
    let count = terms.integers.len();
    let mut ties = vec![Vec::new(); count];
    for (factor, members) in terms.factors.iter().enumerate().skip(count + 1) {
        let [a, b] = <[u32; 2]>::try_from(&members[..]).ok()?.map(|own| own as usize);
        ties[a].push(Tie { integer: b, factor });
        ties[b].push(Tie { integer: a, factor });
    }
    let (mut nodes, mut is_placed, mut next) = (Vec::<Node>::new(), vec![false; count], 0);
    for root in 0..count {
        if !std::mem::replace(&mut is_placed[root], true) {
            nodes.push(Node { integer: root, parent: None, is_odd: false });
        }
        while let Some(&Node { integer, parent, is_odd }) = nodes.get(next) {
            for tie in
                ties[integer].iter().filter(|tie| parent.is_none_or(|own| own.factor != tie.factor))
            {
                (!std::mem::replace(&mut is_placed[tie.integer], true)).then_some(())?;
                let parent = Some(Tie { integer, factor: tie.factor });
                nodes.push(Node { integer: tie.integer, parent, is_odd: !is_odd });
            }
            next += 1;
        }
    }
    Some(nodes)
}

/// The log factors at each level, and what follows from them.
#[derive(Clone, Default)]
pub struct Table {
    /// A row of factors for each level.
    pub rows: Vec<f64>,
    pub width: usize,
    /// For each integer: how many of its values are in the rows, and the levels between two.
    pub ranges: Vec<usize>,
    pub strides: Vec<usize>,
    /// For each integer and value, `widest` apart: the log of the sum over its descendants.
    beliefs: Vec<f64>,
    widest: usize,
    work: Vec<f64>,
}

/// Makes chances of log weights, and returns the log of their sum.
fn normalise(weights: &mut [f64]) -> f64 {
    /// A term so far below the largest is lost in rounding.
    const LOST: f64 = -37.0;
    let top = weights.iter().fold(f64::NEG_INFINITY, |top, &own| if own > top { own } else { top });
    if top.is_infinite() {
        weights.fill(0.0);
        return top;
    }
    weights
        .iter_mut()
        .for_each(|own| *own = if *own - top > LOST { (*own - top).exp() } else { 0.0 });
    let total: f64 = weights.iter().sum();
    weights.iter_mut().for_each(|own| *own *= total.recip());
    top + total.ln()
}

impl Table {
    /// Where a tie's factor is, for these numbers of the values of its integer and of the child.
    fn tie_at(&self, tie: Tie, of_parent: usize, child: usize, of_child: usize) -> usize {
        (of_parent * self.strides[tie.integer] + of_child * self.strides[child]) * self.width
            + tie.factor
    }

    fn own_at(&self, integer: usize, value: usize) -> usize {
        value * self.strides[integer] * self.width + 1 + integer
    }

    /// Fills `self.work` with the chance of each value of a node, given its parent's, and returns the
    /// log of the sum that they were of.
    fn condition(&mut self, Node { integer, parent, .. }: Node, of_parent: usize) -> f64 {
        let mut work = std::mem::take(&mut self.work);
        self.beliefs[integer * self.widest..][..self.ranges[integer]].clone_into(&mut work);
        if let Some(tie) = parent {
            for (value, own) in work.iter_mut().enumerate() {
                *own += self.rows[self.tie_at(tie, of_parent, integer, value)];
            }
        }
        let total = normalise(&mut work);
        self.work = work;
        total
    }

    /// The log of the sum over all the integers.
    pub fn sum(&mut self, nodes: &[Node]) -> f64 {
        self.widest = self.ranges.iter().copied().max().unwrap_or(0);
        self.beliefs.resize(nodes.len() * self.widest, 0.0);
        for (integer, &range) in self.ranges.iter().enumerate() {
            for value in 0..range {
                self.beliefs[integer * self.widest + value] =
                    self.rows[self.own_at(integer, value)];
            }
        }
        let mut total = self.rows[0];
        for &node in nodes.iter().rev() {
            let Some(Tie { integer: parent, .. }) = node.parent else {
                total += self.condition(node, 0);
                continue;
            };
            for value in 0..self.ranges[parent] {
                self.beliefs[parent * self.widest + value] += self.condition(node, value);
            }
        }
        total
    }

    /// After a finite sum: the chance of the state that each entry of the rows stands for.
    pub fn chances(&mut self, nodes: &[Node], out: &mut Vec<f64>) {
        out.clear();
        out.resize(self.rows.len(), 0.0);
        out[0] = 1.0;
        for &node in nodes {
            for of_parent in 0..node.parent.map_or(1, |tie| self.ranges[tie.integer]) {
                let share = node.parent.map_or(1.0, |tie| out[self.own_at(tie.integer, of_parent)]);
                self.condition(node, of_parent);
                for (value, chance) in self.work.iter().enumerate() {
                    out[self.own_at(node.integer, value)] += share * chance;
                    if let Some(tie) = node.parent {
                        out[self.tie_at(tie, of_parent, node.integer, value)] = share * chance;
                    }
                }
            }
        }
    }

    /// After a finite sum: draws the number of each integer's value.
    pub fn draw(&mut self, nodes: &[Node], uniform: &mut dyn FnMut() -> f64) -> Vec<usize> {
        let mut drawn = vec![0; nodes.len()];
        for &node in nodes {
            self.condition(node, node.parent.map_or(0, |tie| drawn[tie.integer]));
            let mut left = uniform();
            let is_drawn = |chance: &f64| {
                left -= chance;
                left < 0.0
            };
            let last = || self.work.iter().rposition(|&chance| chance > 0.0).unwrap_or(0);
            drawn[node.integer] = self.work.iter().position(is_drawn).unwrap_or_else(last);
        }
        drawn
    }
}
