//! The notation of the table. See `formula` for what its parts mean.

/// A loop of at most four turns, unrolled so that its index is a constant.
macro_rules! each {
    ($index:ident in 0..$count:expr => $body:expr) => {
        each!(@turns $index, $count, $body, 0 1 2 3)
    };
    (@turns $index:ident, $count:expr, $body:expr, $($turn:literal)*) => {$({
        const $index: usize = $turn;
        #[allow(unconditional_panic, clippy::out_of_bounds_indexing, clippy::len_zero)]
        if const { $index < $count } {
            $body;
        }
    })*};
}

/// The `specialise` function of one formula, given as one of
///
/// - `total { lanes }`
/// - `exact { scalar }`
/// - `exact { scalar } terms { name(parameters) = lanes; } fast { lanes } factor { lanes }
///   addend { lanes }`, where `terms`, `factor` and `addend` are optional
macro_rules! formula {
    ($family:ident, ($($p:ident),+) $(|$flags:ident|)? total $total:block) => {
        formula!(@implement $family, Total, ($($p),+), {
            #[inline(always)]
            fn exact(arguments: [f64; MAX_PARAMETERS], flags: Flags) -> f64 {
                Self::fast(singles(arguments), [0.0.into(); MAX_TERMS], flags).get()
            }
            formula!(@fast [$($p),+, ..] [..] [$($flags)?] $total);
        })
    };
    ($family:ident, ($($p:ident),+) $(|$flags:ident|)? exact $exact:block) => {
        formula!(@implement $family, Exact, ($($p),+), {
            formula!(@exact [$($p),+, ..] [$($flags)?] $exact);
        })
    };
    (
        $family:ident, ($($p:ident),+) $(|$flags:ident|)? exact $exact:block
        $(terms { $($term:ident($($read:ident),+) = $value:expr;)+ })?
        fast $fast:block $(factor $factor:block $(addend $addend:block)?)?
    ) => {
        formula!(@implement $family, ExactAndFast, ($($p),+), {
            formula!(@exact [$($p),+, ..] [$($flags)?] $exact);
            formula!(@fast [$($p),+, ..] [$($($term,)+)? ..] [$($flags)?] $fast);
            formula!(@terms [$($p),+, ..] $($($term($($read),+) = $value;)+)?);
            formula!(
                @factor [$($p),+, ..] [$($($term,)+)? ..] [$($flags)?] $($factor $($addend)?)?
            );
        })
    };
    (@implement $family:ident, $forms:ident, ($($p:ident),+), { $($items:tt)* }) => {{
        use $crate::maths::formula::*;
        #[allow(unused_imports)]
        use $crate::maths::{Flags, simd::*};
        struct This;
        impl Formula for This {
            const FAMILY: Family = $family;
            const ARITY: usize = [$(stringify!($p)),+].len();
            const FORMS: Forms = Forms::$forms;
            $($items)*
        }
        $crate::maths::specialise::specialise::<This>
    }};
    (@exact $parameters:tt [$($flags:ident)?] $body:block) => {
        #[inline]
        #[allow(unused_variables)]
        fn exact($parameters: [f64; MAX_PARAMETERS], flags: Flags) -> f64 {
            $(let $flags = flags;)?
            $body
        }
    };
    (@fast $parameters:tt $terms:tt [$($flags:ident)?] $body:block) => {
        #[inline(always)]
        #[allow(unused_variables)]
        fn fast<R: Simd>(
            $parameters: [Lanes<R>; MAX_PARAMETERS],
            $terms: [Lanes<R>; MAX_TERMS],
            flags: Flags,
        ) -> Lanes<R> {
            $(let $flags = flags;)?
            $body
        }
    };
    (@factor $parameters:tt $terms:tt $flags:tt) => {};
    (@factor $parameters:tt $terms:tt [$($flags:ident)?] $body:block $($addend:block)?) => {
        const HAS_FACTOR: bool = true;

        #[inline(always)]
        #[allow(unused_variables)]
        fn factor<R: Simd>(
            $parameters: [Lanes<R>; MAX_PARAMETERS],
            $terms: [Lanes<R>; MAX_TERMS],
            flags: Flags,
        ) -> (Lanes<R>, Option<Lanes<R>>) {
            $(let $flags = Flags { log: false, ..flags };)?
            ($body, None $(.or(Some($addend)))?)
        }
    };
    (@terms $parameters:tt) => {};
    (@terms $parameters:tt $($term:ident($($read:ident),+) = $value:expr;)+) => {
        #[allow(unused_variables)]
        const TERMS: &[usize] = &{
            let $parameters = [1, 2, 4, 8];
            [$($($read)|+),+]
        };

        #[inline(always)]
        #[allow(unused_variables)]
        fn term<R: Simd>(index: usize, $parameters: [Lanes<R>; MAX_PARAMETERS]) -> Lanes<R> {
            let [$($term,)+ ..] = [0, 1, 2];
            $(if index == $term { return $value; })+
            unreachable!()
        }
    };
}

/// One row of the table: a family, an opcode, R's name and parameters, and then
///
/// - `partials(parameters) |site| { array }`: its derivatives, unless it is a step function
/// - `by function,` if a function may pick a better implementation
/// - what [`formula!`] takes.
macro_rules! entry {
    (
        $family:ident, $opcode:ident $name:literal $parameters:tt
        partials $smooth:tt $(|$site:ident|)? $partials:block $($rest:tt)+
    ) => {
        entry!(@choose $family, $opcode $name $parameters [$smooth [$($site)?] $partials] $($rest)+)
    };
    ($family:ident, $opcode:ident $name:literal $parameters:tt $($rest:tt)+) => {
        entry!(@choose $family, $opcode $name $parameters [() [] { [] }] $($rest)+)
    };
    (
        @choose $family:ident, $opcode:ident $name:literal($($p:ident $(= $default:expr)?),+)
        $partials:tt
        by $choose:expr, $($formula:tt)+
    ) => {
        entry!(@row $family, $opcode $name($($p $(= $default)?),+) $partials, |flags, known| {
            $choose(flags, known, formula!($family, ($($p),+) $($formula)+))
        })
    };
    (
        @choose $family:ident, $opcode:ident $name:literal($($p:ident $(= $default:expr)?),+)
        $partials:tt
        $($formula:tt)+
    ) => {
        entry!(@row $family, $opcode $name($($p $(= $default)?),+) $partials, {
            formula!($family, ($($p),+) $($formula)+)
        })
    };
    (
        @row $family:ident, $opcode:ident $name:literal($($p:ident $(= $default:expr)?),+)
        [($($smooth:ident),*) [$($site:ident)?] $partials:block], $specialise:expr
    ) => {
        $crate::maths::Function {
            opcode: $crate::maths::Opcode::$opcode,
            package: $family.package,
            name: $name,
            parameters: &[$($crate::maths::Parameter {
                name: entry!(@name $p),
                default: entry!(@default $($default)?),
            }),+],
            options: $family.options,
            returns: $family.returns,
            style: $family.style,
            may_defer: $family.may_defer,
            cost: $family.cost,
            regularity: $family.regularity,
            specialise: $specialise,
            smooth: &[$(entry!(@name $smooth)),*],
            derivatives: |site| {
                #[allow(unused_variables)]
                let [$($p),+] = std::array::from_fn(|place| site.argument(place));
                $(let $site = site;)?
                const COUNT: usize = <[&str]>::len(&[$(stringify!($smooth)),*]);
                let partials: [$crate::maths::partials::Symbol; COUNT] = $partials;
                partials.map(|partial| partial.node).into()
            },
        }
    };
    (@name expon_scaled) => { "expon.scaled" };
    (@name $parameter:ident) => { stringify!($parameter) };
    (@default) => { None };
    (@default $value:expr) => { Some($value) };
}
