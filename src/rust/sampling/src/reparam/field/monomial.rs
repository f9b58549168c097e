//! The functions of the scales that a precision may be linear in: products of their powers.

use crate::space::{Block, Map, Shape, Space};

/// How a free coordinate `y` enters a logarithm.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Form {
    /// `rate * y`, for a scale or its log.
    Linear,
    /// `log(plogis(rate * y))`, for the distance of a correlation or a share from one of its bounds.
    Logistic,
    /// `exp(rate * y)`, for a gap between ordered logs.
    Gap,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Power {
    pub parameter: usize,
    pub form: Form,
    pub rate: f64,
    pub exponent: f64,
}

impl Power {
    /// Its logarithm, and the derivative of that.
    #[inline]
    pub fn log(&self, position: &[f64]) -> (f64, f64) {
        let y = self.rate * position[self.parameter];
        let (value, slope) = match self.form {
            Form::Linear => (y, 1.0),
            Form::Logistic => (y.min(0.0) - (-y.abs()).exp().ln_1p(), (1.0 + y.exp()).recip()),
            Form::Gap => (y.exp(), y.exp()),
        };
        (self.exponent * value, self.exponent * self.rate * slope)
    }
}

pub type Monomial = Vec<Power>;

/// The log of a monomial, relative to its value at `centre`.
#[inline]
pub fn log_ratio(monomial: &[Power], position: &[f64], centre: &[f64]) -> f64 {
    let log_at = |point| monomial.iter().map(|own| own.log(point)).map(|(log, _)| log).sum::<f64>();
    log_at(position) - log_at(centre)
}

pub fn block_of(space: &Space, parameter: usize) -> Option<&Block> {
    let mut blocks = space.constraints().iter().flat_map(|all| &all.blocks);
    blocks.find(|own| (own.coordinate..own.coordinate + own.dimension()).contains(&parameter))
}

/// The powers of each positive quantity that a scale may stand for.
pub fn powers_of(space: &Space, parameter: usize) -> Vec<Vec<Monomial>> {
    const EXPONENTS: [f64; 6] = [-2.0, 1.0, -1.0, 2.0, 4.0, -4.0];
    let alone = |form, rate| vec![Power { parameter, form, rate, exponent: 1.0 }];
    let sides = |rate: f64| [rate, -rate].map(|rate| alone(Form::Logistic, rate));
    let quantities = match (block_of(space, parameter), space.axes()[parameter].map) {
        (Some(&Block { shape: Shape::Ordered, coordinate: first, .. }), _) => {
            let form = |j| if j == first { Form::Linear } else { Form::Gap };
            let part = |j| Power { parameter: j, form: form(j), rate: 1.0, exponent: 1.0 };
            vec![(first..=parameter).map(part).collect()]
        }
        (_, Map::Above | Map::Below) => vec![alone(Form::Linear, 1.0)],
        (_, Map::Between) => sides(1.0).into(),
        // The user's own `exp()`, `plogis()` or `tanh()`.
        (_, Map::Same) => [&[alone(Form::Linear, 1.0)][..], &sides(1.0), &sides(2.0)].concat(),
    };
    let raised = |quantity: &Monomial| {
        let to = |exponent| quantity.iter().map(|&own| Power { exponent, ..own }).collect();
        EXPONENTS.map(to).into()
    };
    quantities.iter().map(raised).collect()
}
