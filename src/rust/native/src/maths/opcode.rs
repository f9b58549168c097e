//! The element-wise operations. All that is known of one is in its entry in `table/`, and the crate
//! compiles only if each has just one entry.

macro_rules! opcodes {
    ($($variant:ident,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Opcode {
            $($variant,)*
        }

        impl Opcode {
            pub(super) const COUNT: usize = [$(Self::$variant,)*].len();
        }
    };
}

opcodes! {
    // Operators, and the translator's own steps.
    Plus, Add, Negate, Subtract, Multiply, Divide, Power, Modulo, FloorDivide, Equal, NotEqual,
    Less, LessOrEqual, Greater, GreaterOrEqual, And, Or, Not, Xor, IsNa, IsFinite, IsInfinite,
    Select, Pmin, Pmax, MulAdd, MulSub, Remainder, Quotient, FiniteOrZero, Chain, ChainAdd,
    // R's Math group and special functions.
    Abs, Sign, Sqrt, Floor, Ceiling, Trunc, Round, RoundDigits, Signif, Exp, Expm1, Log, LogBase,
    Log2, Log10, Log1p, Cos, Sin, Tan, Cospi, Sinpi, Tanpi, Acos, Asin, Atan, Atan2, Cosh, Sinh,
    Tanh, Acosh, Asinh, Atanh, Gamma, Factorial, Lgamma, Lfactorial, Digamma, Trigamma, Beta, Lbeta,
    Choose, Lchoose,
    // Bessel functions.
    BesselI, BesselK, BesselJ, BesselY,
    // Continuous densities.
    Dnorm, Dlnorm, Dunif, Dexp, Dgamma, DgammaScale, Dchisq, Dbeta, Dt, Df, Dcauchy, Dlogis,
    Dweibull,
    // Probabilities of counts.
    Dbinom, Dpois, Dgeom, Dnbinom, DnbinomMu, Dhyper,
    // Distribution functions.
    Pnorm, Plnorm, Plogis, Pexp, Pweibull, Pgamma, PgammaScale, Pchisq, Pbeta, Pt, Pf, Pcauchy,
    Punif, Ppois, Pbinom, Pgeom, Pnbinom, PnbinomMu,
    // Quantile functions.
    Qnorm, Qlnorm, Qlogis, Qcauchy, Qunif, Qexp, Qweibull, Qgamma, QgammaScale, Qchisq, Qbeta, Qt,
    Qf, Qpois, Qbinom, Qnbinom, QnbinomMu, Qgeom,
    // Compositions that the optimiser puts in.
    Log1pExp, Log1pExpGiven, LogExp, LogDensity, ExpAdd, LogExpAdd, OverExpAdd, Logistic, LogDnorm,
    DpoisExp, DpoisLog, DbinomLogit, DnormLine,
    // Steps of partial derivatives.
    NormalHazard, GammaTailDerivative, GammaTailDerivativeInShape, DigammaDifference,
}
